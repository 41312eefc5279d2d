"""One tick of the application: control first, then whatever the link has time for."""

from . import commands, status
from .controller import Controller
from .link import curves, messages
from .link.inbox import Inbox
from .link.outbox import Outbox
from .native import const
from .settings import complete

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .curve import Curve
    from .drivers.board import Board
    from .settings import Settings
    from .trackers.base import Tracker

_BYTES_A_TICK = const(64)
_BYTE_US = const(150)  # a byte is read only while this much of the tick is left


class App:
    """Join a board, the controller and the link."""

    def __init__(
        self, board: "Board", settings: "Settings", custom: "type[Tracker] | None" = None
    ) -> None:
        self.board = board
        self.settings = settings
        self._custom = custom
        self._adopt(Controller(settings["controller"], custom))
        self._inbox = Inbox()
        self._outbox = Outbox(board.port, board.boot_id)
        self._tick_hz: int = settings["controller"]["tick_hz"]
        self._telemetry_hz: int = settings["telemetry_hz"]
        self._ticks = 0  # since the last whole second
        self._sample_due = 0
        self._state = status.OFF
        self._outbox.event(0, messages.BOOTED, 0)

    def tick(self) -> None:
        """Wait for the next tick, and do its work."""
        board = self.board
        elapsed = board.clock.wait()
        pv_mv, pv_ma, out_mv = board.read_pv_mv(), board.read_pv_ma(), board.read_out_mv()
        duty = self.controller.step(pv_mv, pv_ma, out_mv)
        board.gate.write(duty)

        outbox = self._outbox
        self._ticks += elapsed
        while self._ticks >= self._tick_hz:
            self._ticks -= self._tick_hz
            outbox.advance(1000)
        state = self.controller._state_code()
        if state != self._state:
            self._report(state)
        self._sample_due += self._telemetry_hz
        if self._sample_due >= self._tick_hz:
            self._sample_due -= self._tick_hz
            outbox.sample(self._ms(), pv_mv, pv_ma, out_mv, duty, state, self.controller._fault)
        if outbox.queued:
            outbox.flush()
            if outbox.queued:
                outbox.flush()
        if self._curve_at >= 0 and self.curve and not outbox.queued:
            self._curve_at = curves.send_part(outbox, self._ms(), self.curve, self._curve_at)
        self._listen()

    def configure(self, given: "Settings") -> None:
        """Check new settings and apply them. A new controller starts from a duty of zero."""
        settings = complete(given)
        if settings == self.settings:
            return
        for key in ("gate", "sensors"):
            if settings[key] != self.settings[key]:
                raise ValueError(f"{key}: the wiring cannot change while the firmware runs")
        config = settings["controller"]
        if config != self.settings["controller"]:
            # Making a controller takes many ticks, in which nothing would watch the converter.
            self.board.gate.write(0)
            self._adopt(Controller(config, self._custom))
            self._outbox.advance(self._ms())
            self._ticks = self._sample_due = 0
            self._tick_hz = config["tick_hz"]
            self.board.retime(config)
        self._telemetry_hz = settings["telemetry_hz"]
        self.settings = settings
        self._outbox.event(self._ms(), messages.CONFIG_CHANGED, 0)

    def status(self) -> "dict[str, Any]":
        """Return what the board is doing, and its counts of trouble."""
        return {
            "state": status.STATES[self._state],
            "fault": self.controller.fault,
            "tracker": self.settings["controller"]["tracker"],
            "frames_dropped": self._outbox.dropped,
            "ticks_missed": self.board.clock.missed,
        }

    def send_curve(self) -> None:
        """Start to send the kept I-V curve."""
        self._curve_at = 0

    def _adopt(self, controller: Controller) -> None:
        self.controller = controller
        builtin = controller._config["tracker"] == "sweep"
        self.sweep: Any = controller._tracker if builtin else None
        self.curve: Curve | None = self.sweep.curve if builtin else None
        self._curve_number, self._curve_at = 0, -1

    def _ms(self) -> int:
        return self._ticks * 1000 // self._tick_hz

    def _report(self, state: int) -> None:
        self._state = state
        curve = self.curve
        if curve and curve.number != self._curve_number:
            self._curve_number = curve.number
            if self._curve_at > 0:
                self._curve_at = 0
            self._outbox.event(self._ms(), messages.CURVE_TRACED, curve.number)
        if state == status.FAULTED:
            self._outbox.event(self._ms(), messages.FAULT_RAISED, self.controller._fault)
        else:
            self._outbox.event(self._ms(), messages.STATE_CHANGED, state)

    def _listen(self) -> None:
        for _ in range(_BYTES_A_TICK):
            byte = self.board.port.read()
            if byte < 0:
                return
            command = self._inbox.feed(byte)
            if command:
                self._outbox.reply(self._ms(), commands.answer(self, *command))
                return
            if self.board.clock.left_us() < _BYTE_US:
                return
