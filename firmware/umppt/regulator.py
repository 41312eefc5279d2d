"""The foreground under one set of settings: supervise, charge and count, from the tick's windows.

It is ordinary Python with no deadline shorter than 0.6 s. In the steady state it leaves no
garbage, because on a board with no tick interrupt a collection holds the tick up too.
"""

from . import status
from .charger.stages import Charger
from .control import limiter
from .control.loop import NO_MANUAL_DUTY
from .control.tick import COUNT_MASK, HOLD_DUTY, SEARCH, Tick
from .link import messages
from .link.telemetry import Telemetry
from .safety.protection import Protection
from .safety.supervisor import RUNNING, Supervisor
from .support.native import const
from .support.uptime import seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .charger.meter import Meter
    from .drivers.board import Board
    from .link.outbox import Outbox
    from .settings.schema import Settings
    from .trackers.base import Tracker

PASS_HZ = const(250)  # how often the foreground wakes; a UART's input ring fills in 22 ms
_WINDOWS_A_ROUND = const(5)
_ROUND_MS = const(100)
_ROOM_DC = const(250)  # stands in for a thermometer that is not fitted


class Regulator:
    """Run a board's tick, and have `work` called again and again.

    Protection looks at each window of 20 ms. The supervisor, the charger and the meter move once
    in each round of five.

    Attributes:
        running: Whether the supervisor wants the converter to run.
        mw: The panel's mean power in the last round.
    """

    def __init__(
        self,
        board: "Board",
        settings: "Settings",
        outbox: "Outbox",
        meter: "Meter",
        custom: "type[Tracker] | None",
    ) -> None:
        from .charger import battery  # with the checks, which `Runtime` then unloads

        config = settings["controller"]
        out_max_mv = config["limits"]["out_max_mv"]
        plan = battery.resolved(settings["battery"], out_max_mv)
        self.board, self._outbox, self._meter = board, outbox, meter
        self._ticks_a_pass: int = max(1, config["tick_hz"] // PASS_HZ)
        self.tick = Tick(board, settings, custom, self._ticks_a_pass)
        self._window = self.tick.windows
        self._telemetry = Telemetry(self.tick, outbox, meter.history)
        self._protection = Protection(settings, plan)
        self.supervisor = Supervisor(settings)
        self.charger = Charger(plan, battery.highest_mv(out_max_mv))
        self._max_ma: int = plan["max_ma"]
        self._soft_start_ms: int = settings["protection"]["soft_start_ms"]
        self._save_ms: int = settings["protection"]["save_min"] * 60_000
        self.heatsink_dc = self.battery_dc = _ROOM_DC
        self.running = self._ran_this_round = self._soft_starting = False
        self.mw = self._manual_ms = self._cause = 0
        self._round_us = self._round_windows = self._round_mw = self._skipped_us = 0
        self._windows_left = 1
        self._vedirect = None
        if board.write_uart:
            from .link.vedirect import VeDirect

            self._vedirect = VeDirect(board, settings, self._window, meter, self.charger)
        board.ticker.start(self.tick.run)

    def work(self) -> None:
        """Wait for the next pass, and catch up with the tick. Raise any exception that it met."""
        tick = self.tick
        self._await_ticks(self._ticks_a_pass - tick.count % self._ticks_a_pass)
        self._telemetry.send_samples()
        if self.board.gate.timed_out():
            tick.trip(status.TICKS_MISSED)
        while self._window.take():
            self._protect()
            self._add_to_round()
            self._report()
        tick.running = self.running

    def pause(self) -> None:
        """Return with the gate off. It starts again from zero after the next `work`."""
        self.tick.running = False
        self._await_ticks(1)

    def order(self, order: int) -> None:
        """Have the next tick carry out one of `tick`'s orders."""
        self.tick.orders |= order

    def hold_duty(self, duty_u16: int, ms: int) -> None:
        """Ask for a fixed duty for the next `ms`, within every limit and protection."""
        self._manual_ms, self.tick.manual_duty = ms, duty_u16
        self.order(HOLD_DUTY)

    def _await_ticks(self, ticks: int) -> None:
        # If the ticks have stopped, this waits for the watchdog, which only a round feeds.
        tick, ticker = self.tick, self.board.ticker
        first = tick.count
        while ((tick.count - first) & COUNT_MASK) < ticks and not tick.error:
            ticker.wait()
        if tick.error and ticker.interrupts:
            # With no heap, its text is in a buffer that the next exception writes over.
            raise RuntimeError(type(tick.error).__name__ + " in the tick's interrupt")
        if tick.error:
            raise tick.error

    def _protect(self) -> None:
        """Stop for any fault that the tick or the window shows."""
        board, tick = self.board, self.tick
        if board.heatsink:
            self.heatsink_dc = board.heatsink.read_dc()
        if board.battery:
            self.battery_dc = board.battery.read_dc()
        self._protection.feel(self.heatsink_dc, self.battery_dc)
        tripped = tick.fault
        self._cause = self._protection.check(self._window, tripped)
        if self._cause:
            self.supervisor.stop(self._cause)
            self._follow_supervisor()
        if tripped:
            tick.codes = self._codes()
            tick.fault = status.NO_FAULT

    def _add_to_round(self) -> None:
        window = self._window
        self._round_us += window.us
        self._round_mw += window.mw
        self._round_windows += 1
        if window.skipped_us:
            self._skipped_us += window.skipped_us
            self._count(window.skipped_us // 1000, window.skipped_mw)
        self._windows_left -= 1
        if not self._windows_left:
            self._windows_left = _WINDOWS_A_ROUND
            self._end_round()

    def _end_round(self) -> None:
        ms = self._round_us // 1000
        self.mw = self._count(ms, self._round_mw // self._round_windows)
        ms += self._skipped_us // 1000
        self._round_us %= 1000
        self._round_mw = self._round_windows = self._skipped_us = 0

        self._expire_manual_duty(ms)
        self._supervise(ms)
        self._ran_this_round = self.running
        self._charge(ms)
        self._set_limits()
        self.board.feed_watchdog()
        if self._meter.due(self.running, self._save_ms):
            self.pause()
            self._meter.save()

    def _count(self, ms: int, mw: int) -> int:
        """Count energy, and return the power that counted."""
        if not self._ran_this_round:
            mw = 0  # with the gate off, what the sensor shows is its own offset
        self._meter.count(ms, mw, self.supervisor.state == status.NIGHT)
        return mw

    def _expire_manual_duty(self, ms: int) -> None:
        if self._manual_ms > ms:
            self._manual_ms -= ms
        elif self._manual_ms:
            self.pause()
            self.hold_duty(NO_MANUAL_DUTY, 0)
            self.order(SEARCH)
            if self.running and not self.supervisor.enabled:
                self.supervisor.state = status.OFF

    def _supervise(self, ms: int) -> None:
        window = self._window
        if self.supervisor.state == RUNNING:
            wanted = not (self._manual_ms or self.tick.loop.held_back)
            self.supervisor.run(ms, window.pv_mv, window.pv_ma, window.mw, wanted)
        else:
            self.supervisor.rest(ms, window.pv_mv, window.out_mv, self._manual_ms > 0, self._cause)
        self._follow_supervisor()

    def _follow_supervisor(self) -> None:
        was_running, self.running = self.running, self.supervisor.state == RUNNING
        if self.running and not was_running:
            self._soft_starting = self._soft_start_ms > 0
        elif was_running and not self.running:
            self.pause()

    def _charge(self, ms: int) -> None:
        meter, charger, out_mv = self._meter, self.charger, self._window.out_mv
        if meter.history.watch(seconds(self._outbox.uptime), self.mw, out_mv):
            meter.history.summarise(meter.total_wh, meter.rest_mj)
        if charger.staged and charger.update(ms, out_mv, self._out_ma(), self.battery_dc):
            self._outbox.event(messages.STAGE_CHANGED, charger.stage)

    def _set_limits(self) -> None:
        """Hand the tick the voltage and the currents that it is not to pass."""
        share = self._protection.current_share
        if self._soft_starting and self.running:
            ramp_ms = self.supervisor.run_ms + _ROUND_MS
            if ramp_ms <= self._soft_start_ms:
                share = share * ramp_ms // self._soft_start_ms
            else:
                self._soft_starting = False
                self.order(SEARCH)  # the first search could not reach every peak
        limits, out_mv = self.tick.loop.limiter, self._window.out_mv
        limiter.cap(limits, self.charger.target_mv, self._max_ma, out_mv, share)

    def _out_ma(self) -> int:
        """Return the output current if there were no losses, which errs on the safe side."""
        # mA = 1000 * mW / mV, with 1000 split into 8 and 125 so that it stays a small int
        return 8 * self.mw // (self._window.out_mv // 125 + 1)

    def _codes(self) -> int:
        if not self.running:
            return self.supervisor.state + (self.supervisor.fault << 8)
        return status.MANUAL if self._manual_ms else self.tick.loop.state()

    def _report(self) -> None:
        self.tick.codes = codes = self._codes()
        self._telemetry.announce(codes)
        if self._vedirect:
            self._vedirect.send(codes, self.running, self.mw, self._out_ma())
