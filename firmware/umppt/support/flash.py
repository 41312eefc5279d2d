"""JSON files on flash that a power cut leaves either old or new.

A write can stall the processor for 170 ms, so the gate must be off first.
"""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NEW = ".new"


def save(path: str, content: object) -> None:
    """Replace the file at `path`."""
    with open(path + _NEW, "w") as file:
        file.write(json.dumps(content))
    os.rename(path + _NEW, path)


def load(path: str) -> "Any":
    """Return a file's content, or None if there is none. Raise ValueError if it is damaged."""
    try:
        with open(path) as file:
            return json.loads(file.read())
    except OSError:
        pass
    # On FAT a rename removes the old file first. A new one that is cut short was the first ever.
    try:
        with open(path + _NEW) as file:
            content = json.loads(file.read())
        os.rename(path + _NEW, path)
        return content
    except (OSError, ValueError):
        return None
