"""Write to an ESP32's console, which polls writable whether it is or not.

Its UART sleeps for 10 ms when the FIFO is full, and the builds with native USB copy their output to
the UART too. So no chip is given more than 115200 baud carries. Native USB also waits 500 ms in
each write once the host has stopped reading, and only the host can say that it still reads.
"""

import sys
from time import ticks_diff, ticks_us

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTE_US = const(88)  # ten bits at 115200 baud, and 1 % to spare
_BURST = const(96)  # bytes, of the 128 in the UART's FIFO
# What may follow a byte from the host. With one burst before it, that just fills USB's 256 bytes.
_CREDIT = const(160)
_STUCK_US = const(20_000)


class PacedWriter:
    """Keep to the UART's rate, and on native USB to what the host has shown that it reads.

    Attributes:
        receipts: Whether the host keeps speaking while it reads. If not, the first sign that it
            has gone is a write that sticks, and nothing more is written until it speaks.
        heard: Set when a byte comes from the host.
    """

    def __init__(self, output: "Any") -> None:
        self.receipts = self.heard = False
        self._output = output
        # Only the first ESP32, whose name has no suffix, is sure to have no USB of its own.
        self._usb = not getattr(sys.implementation, "_machine", "").endswith("ESP32")
        self._credit = _CREDIT
        self._backlog_us = 0  # what the UART had yet to send at `_written_at`
        self._written_at = ticks_us()

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """Write what there is room for, and return its size."""
        if self.heard:
            self.heard, self._credit = False, _CREDIT
        now = ticks_us()
        idle_us = ticks_diff(now, self._written_at)  # negative after a silence of many minutes
        backlog_us = self._backlog_us - idle_us if 0 <= idle_us < self._backlog_us else 0
        size = min(size, self._credit, (_BURST * _BYTE_US - backlog_us) // _BYTE_US)
        if size <= 0:
            return 0
        self._output.write(buffer, start, size)
        self._backlog_us, self._written_at = backlog_us + size * _BYTE_US, now
        if self._usb and ticks_diff(ticks_us(), now) > _STUCK_US:
            self._credit = 0
        elif self._usb and self.receipts:
            self._credit -= size
        return size
