"""Run the control loop on readings from a host, a tick at a time, with no hardware behind it.

The regulator here is given a stand-in for its board, which holds no pin. It is made for one run
and dropped after it, so nothing that it has read or decided can reach a converter.
"""

import struct

from ..charger.meter import Meter
from ..control.regulator import Regulator
from ..support.native import const
from . import frame, messages
from .line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..app import App
    from ..drivers.port import Port
    from ..settings.schema import Settings

_SILENCE_US = const(30_000_000)
_POLL_HZ = const(4000)
_BYTES_A_POLL = const(64)


class _EndedError(Exception):
    pass


class Lockstep:
    """Trade each tick's duty for the next readings. `codes` are those before the first tick."""

    def __init__(self, app: "App", settings: "Settings", codes: "Sequence[int]") -> None:
        self._app, self._telemetry_hz = app, settings["telemetry_hz"]
        self._waited_us = 0
        self._tick, self._answer, self._started, self._commanded = 0xFFFF, b"", False, False
        # Its telemetry has the run's own time, so it has a boot id of its own too.
        port: Any = _SendOnly(app.system.port)
        line = Line(port, app.system.boot_id ^ 1, app.line)
        self._outbox, self._inbox, self._heap = line.outbox, line.inbox, line.heap
        board: Any = app.system.stand_in(settings, codes, self._exchange)
        self._regulator = Regulator(board, settings, line, _Unsaved(app.folder, 0), app.custom)
        self._regulator.schedule(settings["controller"]["tick_hz"])

    def run(self) -> bool:
        """Run until the host has long been silent, or return True once it sends any command."""
        self._clock = self._app.system.clock(_POLL_HZ)
        kinds = self._inbox.kinds
        try:
            # The reply must be gone before its buffers are borrowed.
            while self._app.line.outbox.flush():
                self._idle()
            self._inbox.kinds = kinds + (messages.READINGS,)
            self._regulator.run(self._telemetry_hz)
        except (_EndedError, MemoryError):
            pass
        finally:
            self._heap.release()
            self._inbox.kinds = kinds
        return self._commanded

    def _exchange(self, duty_u16: int, busy_us: int) -> "Sequence[int]":
        self._heap.release()
        if self._started:
            self._answer = struct.pack(messages.DUTY_FORM, self._tick, duty_u16, busy_us)
            self._send()
        self._waited_us = 0
        while True:
            self._outbox.flush()
            self._idle()
            received = self._receive()
            if not received:
                continue
            if self._inbox.kind == messages.COMMAND:
                self._app.line.command, self._commanded = received, True
                raise _EndedError
            tick, payload = received
            if tick == self._tick + 1 & 0xFFFF and len(payload) >= messages.READINGS_SIZE:
                self._tick, self._started = tick, True
                codes = struct.unpack_from(messages.READINGS_FORM, payload)
                self._regulator.lock_heap()
                return codes
            if tick == self._tick and self._started:
                self._send()  # the host has not heard it; the tick itself never runs twice

    def _send(self) -> None:
        end = frame.HEADER_SIZE + len(self._answer)
        self._outbox.raw[frame.HEADER_SIZE : end] = self._answer
        self._outbox.put(messages.DUTY, end)

    def _idle(self) -> None:
        """Wait a moment, keeping the board's own time."""
        app, clock = self._app, self._clock
        late = clock.wait() > clock.period_us
        us = clock.period_us * (1 + clock.skipped * late)
        app.line.outbox.advance(us)
        app.system.feed_watchdog()
        self._waited_us += us
        if self._waited_us > _SILENCE_US:
            raise _EndedError

    def _receive(self) -> "tuple[int, bytes] | None":
        read, feed = self._app.system.port.read, self._inbox.feed
        for _ in range(_BYTES_A_POLL):
            byte = read()
            if byte < 0:
                break
            received = feed(byte)
            if received:
                return received
        return None


class _SendOnly:
    """A port as the regulator sees it. What comes in is for `Lockstep` alone."""

    def __init__(self, port: "Port") -> None:
        self.write = port.write

    def read(self) -> int:
        return -1


class _Unsaved(Meter):
    """A meter whose energy and faults are imaginary, and so stay off the flash."""

    def save(self) -> None:
        self._unsaved_ms, self._saved_wh = 0, self.total_wh
        self.history.summaries.waiting = self.history.faults.waiting = 0
