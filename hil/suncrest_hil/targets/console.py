"""A simulated console for the `cpython` target, which blocks and overflows as the real ones do.

The figures are from MicroPython 1.25's `shared/tinyusb/mp_usbd_cdc.c` and `ports/esp32/uart.c`.
"""

import sys
from types import SimpleNamespace
from typing import Any

from .base import Wire

_USB_FIFO_BYTES = 256
_USB_TIMEOUT_MS = 500
_UART_FIFO_BYTES = 128
_UART_BYTE_US = 10 * 1e6 / 115200
_UART_SLEEP_US = 10_000
_RING_BYTES = 259  # a ring of 260 keeps one place empty
_TICKS_PERIOD = 1 << 30
_INTE_CLEAR, _DEV_SUSPEND = 0x50113090, 1 << 14
_SOF_RD = 0x50110048


class Console:
    """Stands in for MicroPython's stdin and stdout, and for the modules that reach them.

    `port` is "rp2", "esp32" (on its UART) or "esp32-s3" (on native USB, with a copy to its UART).
    Waiting and baud rates need a clock, so a console has neither until it is attached to a chip.

    Attributes:
        blocked_us: How long writes have kept the firmware waiting.
    """

    def __init__(self, port: str = "rp2") -> None:
        self.blocked_us = 0
        self._chip: Any = None
        self._esp32, self._usb = port.startswith("esp32"), port != "esp32"
        self._fifo, self._to_host = bytearray(), bytearray()  # in the chip; in the host's system
        self._ring, self._from_host = bytearray(), bytearray()  # in the chip; still on the line
        self._uart_backlog = self._arrivals = 0.0  # in bytes
        self._clocked_at = self._frame_number = 0
        self._plugged, self._suspended, self._hears_suspend = True, False, True
        implementation = SimpleNamespace(**vars(sys.implementation))
        if self._esp32:
            implementation._machine = "Module with " + port.upper().replace("-", "")
        stream = SimpleNamespace(buffer=self)
        self.modules = {
            "sys": SimpleNamespace(
                stdin=stream,
                stdout=stream,
                implementation=implementation,
                platform=port.partition("-")[0],
            ),
            "select": SimpleNamespace(poll=_Poll, POLLIN=self._readable, POLLOUT=self._writable),
            "micropython": SimpleNamespace(kbd_intr=lambda character: None),
        }

    def attach(self, chip: Any) -> None:
        """Keep the time of `chip`, and give an rp2's `machine` its USB registers."""
        self._chip, self._clocked_at = chip, chip.ticks_us()
        if not self._esp32:
            others = getattr(chip.machine, "mem32", {})
            chip.machine.mem16 = chip.machine.mem32 = _Registers(self, others)

    def serve(self, wire: Wire) -> None:
        """Move bytes both ways between the console's buffers and the host."""
        plugged = getattr(wire, "plugged", True)
        if plugged != self._plugged:
            self._plugged, self._suspended = plugged, self._hears_suspend and not plugged
        self._frame_number += plugged
        self._run_uart()
        if not self._usb:  # a UART sends whether anybody listens or not
            sent = len(self._fifo) - int(self._uart_backlog)
            self._to_host = self._fifo[:sent]
            del self._fifo[:sent]
        elif plugged and not self._to_host:
            self._to_host, self._fifo = self._fifo, bytearray()
        taken, received = wire.exchange(bytes(self._to_host))
        del self._to_host[:taken]
        # USB holds back what the ring has no room for.
        (self._ring if self._usb or not self._chip else self._from_host).extend(received)

    def readinto(self, buffer: bytearray) -> int:
        """Read one byte, which is all that the firmware asks for."""
        buffer[0] = self._ring.pop(0)
        return 1

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """Write part of a buffer, as MicroPython's streams can, however long that takes."""
        if self._chip and self._esp32:
            self._run_uart()
            self._uart_backlog += size
            while self._uart_backlog > _UART_FIFO_BYTES:
                self._block(_UART_SLEEP_US)
                self._run_uart()
        data, waited_ms = buffer[start : start + size], 0
        while self._chip and self._usb and len(data) > (room := _USB_FIFO_BYTES - len(self._fifo)):
            self._fifo += data[:room]
            del data[:room]
            if waited_ms >= _USB_TIMEOUT_MS and not self._suspended:
                return size - len(data)
            self._block(1000)
            waited_ms += 1
        self._fifo += data
        return size

    def read_register(self, address: int) -> int:
        """Return one of an rp2's USB registers, of which only the frame number moves."""
        return self._frame_number & 0x7FF if address == _SOF_RD else 0

    def write_register(self, address: int, value: int) -> None:
        """Set one of an rp2's USB registers."""
        if address == _INTE_CLEAR and value & _DEV_SUSPEND:
            self._hears_suspend = False

    def _block(self, us: int) -> None:
        self.blocked_us += us
        self._chip.sleep_us(us)

    def _run_uart(self) -> None:
        """Move the bytes that the baud rate has carried since the last call."""
        if not (self._chip and self._esp32):
            return
        now = self._chip.ticks_us()
        carried = (now - self._clocked_at) % _TICKS_PERIOD / _UART_BYTE_US
        self._clocked_at = now
        self._uart_backlog = max(0, self._uart_backlog - carried)
        self._arrivals = min(len(self._from_host), self._arrivals + carried)
        arrived = int(self._arrivals)
        self._ring += self._from_host[: max(0, min(arrived, _RING_BYTES - len(self._ring)))]
        del self._from_host[:arrived]
        self._arrivals -= arrived

    def _readable(self) -> tuple[int, ...]:
        self._run_uart()
        return (1,) if self._ring else ()

    def _writable(self) -> tuple[int, ...]:
        always = self._esp32 or (self._suspended and self._chip)
        return (1,) if always or len(self._fifo) < _USB_FIFO_BYTES else ()


class _Registers:
    """`machine.mem32`, with the USB controller in front of the chip's `others`."""

    _USB = range(0x50100000, 0x50200000)

    def __init__(self, console: Console, others: Any) -> None:
        self._console, self._others = console, others

    def __getitem__(self, address: int) -> int:
        if address in self._USB:
            return self._console.read_register(address)
        return int(self._others[address])

    def __setitem__(self, address: int, value: int) -> None:
        if address in self._USB:
            self._console.write_register(address, value)
        else:
            self._others[address] = value


class _Poll:
    def register(self, stream: Console, ready: object) -> None:
        self.ipoll = lambda timeout: ready()  # type: ignore[operator]
