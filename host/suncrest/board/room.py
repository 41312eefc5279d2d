"""Whether the firmware fits a board's heap and its flash."""

from collections.abc import Iterable, Mapping
from math import ceil
from pathlib import PurePosixPath
from typing import NamedTuple

from umppt.settings.files import CHANGES_FILE

MIN_HEAP_BYTES = 160_000  # every command works in this much, a restore included
PACKAGE_FOLDER = "umppt/"

# What the firmware writes as it runs: how the names begin, how many files, and each one's bytes.
# The counters and the settings are each there twice while they are being saved.
DATA_FILES = (
    ("summaries.", 25, 3072),
    ("faults.", 4, 3072),
    ("energy.json", 2, 256),
    (CHANGES_FILE, 2, 3072),
)
_FILE_OVERHEAD_BYTES = 64  # a file's name in its folder, and littlefs's links between its blocks
_FOLDER_BLOCKS = 2  # littlefs keeps a folder in a pair of blocks
_WORKING_BLOCKS = 4  # littlefs copies a block to append to it, and splits a folder that has grown
_INLINE_SHARE = 8  # littlefs may keep a file of up to an eighth of a block inside its folder


class Flash(NamedTuple):
    """A file system. `files` holds the size in bytes of each file, by its path."""

    block_bytes: int
    total_blocks: int
    free_blocks: int
    files: Mapping[str, int]

    def blocks_for(self, size: int) -> int:
        """Return the blocks that a new file may take, at worst."""
        return ceil((size + _FILE_OVERHEAD_BYTES) / self.block_bytes)

    def blocks_held(self, paths: Iterable[str]) -> int:
        """Return the blocks that removing these files is sure to free."""
        sizes = (self.files.get(path, 0) for path in paths)
        inline_bytes = self.block_bytes // _INLINE_SHARE
        return sum(ceil(size / self.block_bytes) for size in sizes if size > inline_bytes)


def obsolete(flash: Flash, payload: Mapping[str, bytes]) -> list[str]:
    """List the files of an earlier firmware that have no successor in `payload`."""
    return [path for path in flash.files if path.startswith(PACKAGE_FOLDER) and path not in payload]


def blocks_needed(flash: Flash, payload: Mapping[str, bytes]) -> int:
    """Return the free blocks that it takes to copy `payload`, and then to run it for good."""
    growth = sum(
        max(0, flash.blocks_for(len(content)) - flash.blocks_held([path]))
        for path, content in payload.items()
        if flash.files.get(path) != len(content)
    )
    folders = _FOLDER_BLOCKS * len(_folders(payload) - _folders(flash.files))
    # A file arrives whole, under another name, before it replaces the old one.
    in_transit = flash.blocks_for(max(map(len, payload.values())))
    freed = flash.blocks_held(obsolete(flash, payload))
    return growth + folders - freed + max(in_transit, _data_blocks(flash)) + _WORKING_BLOCKS


def flash_shortfall(flash: Flash, payload: Mapping[str, bytes]) -> str | None:
    """Say by how much the flash is too small and what to do, unless it is large enough."""
    needed = blocks_needed(flash, payload)
    if needed <= flash.free_blocks:
        return None
    block = flash.block_bytes
    empty = flash._replace(files={})
    if blocks_needed(empty, payload) + _FOLDER_BLOCKS > flash.total_blocks:
        cure = "Use a board with more flash, such as a Pico."
    else:
        cure = f"Remove {_kb((needed - flash.free_blocks) * block)} of other files from the board."
    return (
        f"The firmware and the history that it keeps need {_kb(needed * block)} of free flash,"
        f" and {_kb(flash.free_blocks * block)} of {_kb(flash.total_blocks * block)} is free."
        f" {cure}"
    )


def heap_shortfall(total_bytes: int, held_bytes: int) -> str | None:
    """Say the same of a heap of `total_bytes`, of which `boot.py` keeps `held_bytes`."""
    if total_bytes - held_bytes >= MIN_HEAP_BYTES:
        return None
    # Rounded down, so that a heap that is just too small does not read as enough.
    seen = f"The firmware needs {_kb(MIN_HEAP_BYTES)} of heap, and has {total_bytes // 1000} kB"
    if total_bytes < MIN_HEAP_BYTES:
        return f"{seen} here. Use a board with more RAM, such as a Pico."
    return f"{seen} here, less {_kb(held_bytes)} that boot.py keeps. Remove boot.py, or trim it."


def _data_blocks(flash: Flash) -> int:
    """Return the blocks by which the history, the counters and the settings can still grow."""
    blocks = 0
    for prefix, count, size in DATA_FILES:
        held = flash.blocks_held(path for path in flash.files if path.startswith(prefix))
        blocks += max(0, count * flash.blocks_for(size) - held)
    return blocks


def _folders(paths: Iterable[str]) -> set[PurePosixPath]:
    return {folder for path in paths for folder in PurePosixPath(path).parents[:-1]}


def _kb(size: int) -> str:
    return f"{ceil(size / 1000)} kB"
