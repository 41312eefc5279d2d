"""Write to a console that says truly whether it has room.

A poll promises room for only one byte, and a longer write can wait for 500 ms. But USB empties its
buffer 64 bytes at a time, so if every write is one chunk of 32, any room is room for a chunk.
"""

import select

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHUNK = const(32)
_MAX_WRITE = const(256)  # bounds the time that one call takes


class PolledWriter:
    """Write whole chunks, each after a poll. It has no use for `receipts` or `heard`."""

    def __init__(self, output: "Any") -> None:
        self.receipts = self.heard = False
        self._output = output
        self._writable = select.poll()
        self._writable.register(output, select.POLLOUT)
        self._writable.ipoll(0)  # the first call allocates its result
        self._chunk = bytearray(_CHUNK)
        self._gathered = 0

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """Take what there is room for, and return its size."""
        at, end = start, start + min(size, _MAX_WRITE)
        while at < end and self.has_room():
            if self._gathered or end - at < _CHUNK:
                at = self._gather(buffer, at, end)
            else:
                self._output.write(buffer, at, _CHUNK)
                at += _CHUNK
        return at - start

    def has_room(self) -> bool:
        """Say whether a chunk would go at once."""
        for _ in self._writable.ipoll(0):
            return True
        return False

    def _gather(self, buffer: bytearray, at: int, end: int) -> int:
        """Add to a part of a chunk, and return where in `buffer` that stopped.

        The chunk goes once it is full, or padded if it ends between frames.
        """
        chunk, gathered = self._chunk, self._gathered
        while at < end and gathered < _CHUNK:
            chunk[gathered] = buffer[at]
            at += 1
            gathered += 1
        if gathered == _CHUNK or chunk[gathered - 1] == 0:
            for padding in range(gathered, _CHUNK):
                chunk[padding] = 0
            self._output.write(chunk, 0, _CHUNK)
            gathered = 0
        self._gathered = gathered
        return at
