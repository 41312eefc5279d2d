"""All that runs under one set of settings, and the jobs that join its parts."""

from .. import status, trackers
from ..charger import battery
from ..charger.history import watch
from ..charger.stages import Charger
from ..controller import Controller
from ..link import messages
from ..safety.protection import Protection
from ..safety.supervisor import RUNNING, Supervisor
from ..support.native import collect, const
from . import limiter
from .sensing import (
    MEAN_MW,
    MEAN_OUT_MV,
    MEAN_PV_MA,
    MEAN_PV_MV,
    close_round,
    close_window,
    sensing_state,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..charger.meter import Meter
    from ..drivers.board import Board
    from ..link.line import Line
    from ..settings.schema import Settings
    from ..trackers.base import Tracker

_STALL_US = const(40_000)  # well beyond what answering a command takes
_SHORT_TICK_US = const(390)
_ROOM_DC = const(250)  # stands in for a thermometer that is not fitted


class Station:
    """`supervise`, `count`, `feel`, `charge` and `cap` are for each round of five windows.

    Attributes:
        codes: The state's code plus 256 times the fault's, as last reported.
        round_us: The time that a round takes.
    """

    def __init__(
        self,
        board: "Board",
        settings: "Settings",
        line: "Line",
        meter: "Meter",
        custom: "type[Tracker] | None",
    ) -> None:
        config = settings["controller"]
        out_max_mv = config["limits"]["out_max_mv"]
        plan = battery.resolved(settings["battery"], out_max_mv)
        self.board, self.line, self.meter = board, line, meter
        self.controller = Controller(config, custom)
        self._frugal = config["tracker"] != trackers.CUSTOM
        self.sensed = sensing_state(settings)
        self._protection = Protection(settings, plan)
        self.supervisor = Supervisor(settings)
        self.charger = Charger(plan, battery.highest_mv(out_max_mv))
        self._max_ma: int = plan["max_ma"]
        self._soft_ms: int = settings["protection"]["soft_start_ms"]
        self._save_ms: int = settings["protection"]["save_min"] * 60_000
        self.heatsink_dc = self.battery_dc = _ROOM_DC
        self.running = self._was_running = self._ramping = False
        self.codes, self._told, self._patience = status.STARTING, -1, 2
        self.duty = self.round_us = self._owed_us = self._ms = self.mw = 0
        self._tripped = self._cause = self._manual_ms = self._curve_number = 0
        self.vedirect = None
        if board.write_uart:
            from ..link.vedirect import VeDirect

            self.vedirect = VeDirect(
                board.write_uart, settings["vedirect"]["product_id"], board.serial
            )
        self.feel()

    def switch(self, duty: int) -> None:
        """Write a duty that may turn the gate on or off."""
        self.board.gate.write(duty)
        if self.controller._fault:
            self.trip(self.controller._fault)

    def trip(self, fault: int) -> None:
        """Stop in this tick. `check` takes the fault up."""
        self._tripped, self.running = self._tripped or fault, False
        self.codes = status.FAULTED + (self._tripped << 8)

    def late(self, busy_us: int) -> None:
        """Make up for a tick that began late."""
        clock = self.board.clock
        self._pass(clock.skipped)
        if self.running and clock.skipped:
            # The duty stood still meanwhile, and so did the power.
            mw = (self.sensed[0] >> 4) * (self.sensed[1] >> 2) // 125 << 3
            self.meter.count(clock.skipped * clock.period_us // 1000, max(0, mw), False)
        if busy_us > _STALL_US + clock.period_us and self.running:
            self.trip(status.TICKS_MISSED)
        elif clock.skipped:
            limiter.forget_readings(self.controller._limiter)

    def pause(self) -> None:
        """Turn the gate off, to start again from zero. After something slow, `resume`."""
        self.board.gate.write(0)
        self.duty = 0
        self.controller._stop()

    def resume(self) -> None:
        """Collect the garbage while the gate is off, and take the ticks up with none missed."""
        collect()
        self._pass(self.board.clock.resume())

    def lock_heap(self) -> None:
        """Keep ticks off the heap, unless the tracker is a user's, which is free to allocate."""
        if self._frugal:
            self.line.heap.hold()

    def hold_duty(self, duty_u16: int, ms: int) -> None:
        """Ask for a fixed duty for the next `ms`, within every limit and protection."""
        self._manual_ms = ms
        self.controller._override(duty_u16)

    def out_ma(self) -> int:
        """Return the output current if there were no losses, which errs on the safe side."""
        return (self.mw << 3) // (self.sensed[MEAN_OUT_MV] // 125 + 1)

    def check(self) -> None:
        """Close the window, and stop for any fault."""
        close_window(self.sensed)
        self._cause = cause = self._protection.check(self.sensed, self._tripped)
        if cause:
            self.supervisor.stop(cause)
            if self.running or self._tripped:
                self._tripped, self.running = 0, False
                self.pause()

    def report(self) -> None:
        """Bring the state up to date."""
        if self.running:
            self.codes = status.MANUAL if self._manual_ms else self.controller._state_code()
        elif not self._tripped:
            self.codes = self.supervisor.state + (self.supervisor.fault << 8)

    def announce(self) -> None:
        """Tell the host one thing that is new, unless this tick is a long one already."""
        curve = self.controller._curve
        number = curve.number if curve else 0
        if self.codes == self._told and number == self._curve_number:
            return
        clock = self.board.clock
        if self.running and clock.left_us() < clock.period_us - _SHORT_TICK_US and self._patience:
            self._patience -= 1
            return
        self._patience = 2
        if self.codes != self._told:
            self._told = self.codes
            self.line.report(self.codes)
            if self.codes >> 8:
                self.meter.history.fault(self.codes >> 8, self.sensed)
        else:
            self._curve_number = number
            self.line.traced(number)

    def display(self) -> None:
        """Send a field of VE.Direct."""
        if self.vedirect:
            self.vedirect.send(self)

    def supervise(self) -> None:
        """Start or stop as the supervisor says."""
        self._ms = ms = (self._owed_us + self.round_us) // 1000
        self._owed_us += self.round_us - 1000 * ms
        supervisor, sensed = self.supervisor, self.sensed
        if self._manual_ms:
            self._expire(ms)
        if self.running:
            wanted = not (self._manual_ms or self.controller._held_back)
            supervisor.run(ms, sensed[MEAN_PV_MV], sensed[MEAN_PV_MA], sensed[MEAN_MW], wanted)
        elif not self._tripped:
            supervisor.rest(
                ms, sensed[MEAN_PV_MV], sensed[MEAN_OUT_MV], self._manual_ms > 0, self._cause
            )
            if supervisor.state == RUNNING:
                self.running, self._ramping = True, self._soft_ms > 0
                self.cap()
        if self.running and supervisor.state != RUNNING:
            self.running = False
            self.pause()

    def count(self) -> None:
        """Count the energy."""
        mw = close_round(self.sensed)
        # With the gate off all round, what the sensor shows is its own offset.
        self.mw = mw = mw if self.running or self._was_running else 0
        self._was_running = self.running
        self.meter.count(self.round_us // 1000, mw, self.supervisor.state == status.NIGHT)

    def feel(self) -> None:
        """Read the thermometers."""
        board = self.board
        if board.heatsink:
            self.heatsink_dc = board.heatsink.read_dc()
        if board.battery:
            self.battery_dc = board.battery.read_dc()
        self._protection.feel(self.heatsink_dc, self.battery_dc)

    def charge(self) -> None:
        """Step the charger, or at the end of each 15 minutes write their summary."""
        charger, meter = self.charger, self.meter
        if watch(meter.history.cells, self.line.outbox.cells, self.mw, self.sensed[MEAN_OUT_MV]):
            meter.history.summarise(meter.total_wh, meter.rest_mj)
        elif charger.staged and charger.update(
            self._ms, self.sensed[MEAN_OUT_MV], self.out_ma(), self.battery_dc
        ):
            self.line.outbox.event(messages.STAGE_CHANGED, charger.stage)

    def cap(self) -> None:
        """Hand the limiter its targets, feed the watchdog, and save the counts if due."""
        share = self._protection.current_share
        if self._ramping and self.running:
            run_ms = self.supervisor.run_ms + self._ms
            if run_ms <= self._soft_ms:
                share = share * run_ms // self._soft_ms
            else:
                self._ramping = False
                self.controller.search()
        out_mv = self.sensed[MEAN_OUT_MV]
        limiter.cap(self.controller._limiter, self.charger.target_mv, self._max_ma, out_mv, share)
        self.board.feed_watchdog()
        if self.meter.due(self.running, self._save_ms):
            self.pause()
            self.line.heap.release()
            self.meter.save()
            self.resume()
            self.lock_heap()

    def _expire(self, ms: int) -> None:
        self._manual_ms = max(0, self._manual_ms - ms)
        if not self._manual_ms:
            self.controller._override(-1)
            self.pause()
            if self.running and not self.supervisor.enabled:
                self.supervisor.state = status.OFF

    def _pass(self, ticks: int) -> None:
        us = ticks * self.board.clock.period_us
        self.line.outbox.advance(us)
        self._owed_us += us
