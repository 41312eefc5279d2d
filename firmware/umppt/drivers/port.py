"""The console's serial port (USB or UART), taken over as a binary link."""

import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Port:
    """Read and write without waiting or allocating."""

    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self._readable = select.poll()
        self._readable.register(self._input, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(self._output, select.POLLOUT)
        self._byte = bytearray(1)
        self._receipts = False
        for poll in (self._readable, self._writable):
            poll.ipoll(0)  # the first call allocates its result

    def use_receipts(self, wanted: bool) -> None:
        """Note whether the host has promised a receipt for what it reads."""
        self._receipts = wanted

    def read(self) -> int:
        """Return the next byte, or -1 if none is waiting."""
        for _ in self._readable.ipoll(0):
            if self._input.readinto(self._byte):
                return self._byte[0]
        return -1

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """Write as much of `size` as the port has room for, and return that count."""
        for _ in self._writable.ipoll(0):
            size = min(size, 32)
            self._output.write(buffer, start, size)
            return size
        return 0
