"""The console's serial port (USB or UART), taken over as a binary link."""

import select
import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Port:
    """Read and write without waiting or allocating.

    MicroPython's console has no write that never waits, so each kind of chip has a writer that
    knows how much is safe.
    """

    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._readable = select.poll()
        self._readable.register(self._input, select.POLLIN)
        self._readable.ipoll(0)  # the first call allocates its result
        self._byte = bytearray(1)
        self._writer = _writer(sys.stdout.buffer)

    def use_receipts(self, wanted: bool) -> None:
        """Note whether the host has promised to keep sending receipts while it reads."""
        self._writer.receipts = wanted

    def read(self) -> int:
        """Return the next byte, or -1 if none is waiting."""
        for _ in self._readable.ipoll(0):
            if self._input.readinto(self._byte):
                self._writer.heard = True
                return self._byte[0]
        return -1

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """Take as much of `size` as surely goes without waiting, and return that count.

        The bytes must be frames, or parts of them: more zeros may be sent after a zero.
        """
        taken: int = self._writer.write(buffer, start, size)
        return taken


def _writer(output: "Any") -> "Any":
    """Load the one writer that this chip needs."""
    if sys.platform == "esp32":
        from .port_esp32 import PacedWriter

        return PacedWriter(output)
    if sys.platform == "rp2" and hasattr(machine, "mem16"):
        from .port_rp2 import Rp2Writer

        return Rp2Writer(output)
    from .port_polled import PolledWriter

    return PolledWriter(output)
