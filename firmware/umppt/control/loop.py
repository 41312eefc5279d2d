"""The control loop: the hard limits, then the tracker, then the limiter."""

from .. import status, trackers
from ..support.native import const
from ..trackers.manual import Manual
from . import limiter
from .limiter import guard, limit
from .units import ticks_from_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..settings.schema import Config
    from ..trackers.base import Tracker
    from .curve import Curve

# What `ControlLoop.held_by` returns
BY_PV_CURRENT = const(0)
BY_INDUCTOR_CURRENT = const(1)  # which the soft start and a hot heatsink derate
BY_CHARGE_CURRENT = const(2)
BY_CHARGE_VOLTAGE = const(3)

NO_MANUAL_DUTY = const(-1)
_DOUBTED_TICKS = const(2)  # a reading that lasts longer is believed
_SETTLE_TICKS = const(3)  # for the input filter, between the duty's return and the tracker's
_RETURN_MS = const(100)  # a duty that has not returned by then is out of a limit's reach
_MAX_DUTY = const(0xFFFF)  # `guard` and `limit` put their news in the bits above a duty


class ControlLoop:
    """Turn readings into a duty. Once it is built, no method allocates.

    A hard limit costs 100 ms of rest and a search, unless the loop `rides_through`. Then it costs
    only that tick's duty, and the caller judges the fault and clears it. The tracker is paused, and
    sees neither such readings nor any that jump, until the duty is back where it was.

    Attributes:
        limiter: The limiter's state.
        curve: The last I-V curve, if the tracker traces them.
        fault: The code of the hard limit that holds the duty at zero, if one does.
        held_back: Whether a limit keeps the duty below the one asked for.
    """

    def __init__(
        self, config: "Config", custom: "type[Tracker] | None", rides_through: bool = False
    ) -> None:
        chosen: Any = trackers.create(config, custom)
        self._chosen, self._manual = chosen, Manual(config)
        # Taking a bound method allocates, so all are taken here.
        self._chosen_step, self._manual_step = chosen.step, self._manual.step
        self._paused_step = self._return_to_duty
        self._tracker: Tracker = chosen
        self._wanted_duty = self._chosen_step
        self.limiter = limiter.limiter_state(config)
        self.curve: Curve | None = chosen.curve if config["tracker"] == "sweep" else None
        self.fault = status.NO_FAULT
        self.held_back = False
        self.limiter[limiter.DOUBTS] = rides_through
        self._return_ticks = ticks_from_ms(config, _RETURN_MS)
        self._paused_duty = self._paused_ticks = self._doubted_ticks = 0
        if rides_through:
            self._pause()

    def step(self, pv_mv: int, pv_ma: int, out_mv: int) -> int:
        """Take one tick's readings and return the duty, 0 to 65535."""
        limits = self.limiter
        duty = guard(limits, pv_mv, pv_ma, out_mv)
        if duty > _MAX_DUTY:
            if duty >> 16 == limiter.NEGATIVE:
                return self.step(max(0, pv_mv), max(0, pv_ma), max(0, out_mv))
            if duty >> 16 != limiter.JUMPED:
                return self._refuse(duty >> 16)
            self._pause()
            duty = limits[limiter.DUTY]
        duty = limit(limits, self._wanted_duty(pv_mv, pv_ma, out_mv, duty), pv_mv, pv_ma, out_mv)
        if duty > _MAX_DUTY:
            if duty & limiter.TRIPPED:
                return self._refuse(status.INDUCTOR_OVER_CURRENT)
            self.held_back = self._tracker.limited = not self.held_back
            return duty & _MAX_DUTY
        return duty

    def state(self) -> int:
        """Return the code of what the loop does when there is no fault."""
        if self.held_back:
            return status.LIMITED
        return status.SEARCHING if self._tracker.searching else status.TRACKING

    def held_by(self) -> int:
        """Return which limit holds the duty back. It means something only while `held_back`."""
        return self.limiter[limiter.HELD_BY]

    def search(self) -> None:
        """Look for the highest peak again."""
        self._tracker.restart()

    def trace(self) -> None:
        """Sweep the whole curve. Only a loop with a `curve` can."""
        self._chosen.trace()

    def hold_duty(self, duty_u16: int) -> None:
        """Ask for a fixed duty in the tracker's place or, given NO_MANUAL_DUTY, hand back to it."""
        self._manual.duty_u16, self._paused_ticks = duty_u16, 0
        if duty_u16 == NO_MANUAL_DUTY:
            self._tracker, self._wanted_duty = self._chosen, self._chosen_step
        else:
            self._tracker, self._wanted_duty = self._manual, self._manual_step

    def stop(self) -> None:
        """Begin again from a duty of zero, with no fault."""
        self.fault = status.NO_FAULT
        self.held_back = self._tracker.limited = False
        limiter.stop(self.limiter)
        self._tracker.restart()
        if self.limiter[limiter.DOUBTS]:
            self._paused_ticks = 0
            self._pause()  # the first readings have none before them to be compared with

    def cut(self) -> None:
        """Take note that this tick's duty is zero, and return from there to the one before."""
        self._pause()
        limiter.cut(self.limiter)

    def _pause(self) -> None:
        if not self._paused_ticks:
            self._paused_duty = self.limiter[limiter.DUTY]
        self._paused_ticks, self._doubted_ticks = self._return_ticks, _DOUBTED_TICKS
        self._wanted_duty = self._paused_step

    def _return_to_duty(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Stand in for the paused tracker."""
        if duty_u16 >= self._paused_duty and self._paused_ticks > _SETTLE_TICKS:
            self._paused_ticks = _SETTLE_TICKS
        self._paused_ticks -= 1
        if not self._paused_ticks:
            chosen = self._tracker is self._chosen
            self._wanted_duty = self._chosen_step if chosen else self._manual_step
        if self._doubted_ticks:
            self._doubted_ticks -= 1
            return duty_u16
        return self._paused_duty

    def _refuse(self, reason: int) -> int:
        if self.limiter[limiter.DOUBTS]:
            self.fault = reason
            self.cut()
        elif reason == limiter.RESUMED:
            self.fault = status.NO_FAULT
        elif reason != limiter.RESTING and not self.fault:
            self.stop()
            self.fault = reason
            limiter.rest(self.limiter)
        return 0
