"""A simulated USB serial console for the `cpython` target."""

import sys
from types import SimpleNamespace

from .base import Wire

_FIFO_BYTES = 1024


class Console:
    """Stands in for MicroPython's stdin and stdout, and for the modules that reach them."""

    def __init__(self, port: str = "rp2") -> None:
        self.port = port
        self._to_host = bytearray()
        self._from_host = bytearray()
        stream = SimpleNamespace(buffer=self)
        self.modules = {
            "sys": SimpleNamespace(stdin=stream, stdout=stream, implementation=sys.implementation),
            "select": SimpleNamespace(poll=_Poll, POLLIN=self._readable, POLLOUT=self._writable),
            "micropython": SimpleNamespace(kbd_intr=lambda character: None),
        }

    def serve(self, wire: Wire) -> None:
        """Move bytes both ways between the console's buffers and the host."""
        taken, received = wire.exchange(bytes(self._to_host))
        del self._to_host[:taken]
        self._from_host += received

    def readinto(self, buffer: bytearray) -> int:
        """Read one byte, which is all that the firmware asks for."""
        buffer[0] = self._from_host.pop(0)
        return 1

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """Write part of a buffer, as MicroPython's streams can."""
        self._to_host += buffer[start : start + size]
        return size

    def _readable(self) -> tuple[int, ...]:
        return (1,) if self._from_host else ()

    def _writable(self) -> tuple[int, ...]:
        return (1,) if len(self._to_host) < _FIFO_BYTES else ()


class _Poll:
    def register(self, stream: Console, ready: object) -> None:
        self.ipoll = lambda timeout: ready()  # type: ignore[operator]
