"""A tracker behind the limits: three readings in, one duty out."""

from . import status, trackers
from .control import limiter
from .control.limiter import guard, limit
from .settings.controller_keys import complete
from .trackers.manual import Manual

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .control.curve import Curve
    from .settings.schema import Config
    from .trackers.base import Tracker


class Controller:
    """Track the panel's highest power peak within the converter's limits.

    `config` is a dict as JSON gives it; a wrong key or value raises ValueError naming it.
    `custom` is a subclass of `Tracker`, which runs when the config's tracker is "custom".
    """

    def __init__(self, config: "Config", custom: "type[Tracker] | None" = None) -> None:
        config = complete(config)
        self._tracker = self._chosen = trackers.create(config, custom)
        self._manual = Manual(config)
        self._sweep: Any = self._tracker if config["tracker"] == "sweep" else None
        self._curve: Curve | None = self._sweep.curve if self._sweep else None
        self._limiter = limiter.limiter_state(config)
        self._want = self._tracker.step
        self._fault = status.NO_FAULT
        self._held_back = False

    def step(self, pv_mv: int, pv_ma: int, out_mv: int) -> int:
        """Take one tick's readings and return the duty, 0 to 65535."""
        s = self._limiter
        duty = guard(s, pv_mv, pv_ma, out_mv)
        if duty > 0xFFFF:
            return self._refuse(duty >> 16, pv_mv, pv_ma, out_mv)
        duty = limit(s, self._want(pv_mv, pv_ma, out_mv, duty), pv_mv, pv_ma, out_mv)
        return self._heed(duty) if duty > 0xFFFF else duty

    def search(self) -> None:
        """Look for the highest peak again, from the next step."""
        self._tracker.restart()

    @property
    def state(self) -> str:
        """One of "searching", "tracking", "limited" and "fault"."""
        return status.STATES[self._state_code()]

    @property
    def fault(self) -> "str | None":
        """The name of the limit that holds the duty at zero, if one does."""
        return status.FAULTS[self._fault] if self._fault else None

    def _state_code(self) -> int:
        if self._fault:
            return status.FAULTED
        if self._held_back:
            return status.LIMITED
        return status.SEARCHING if self._tracker.searching else status.TRACKING

    def _refuse(self, code: int, pv_mv: int, pv_ma: int, out_mv: int) -> int:
        if code == limiter.NEGATIVE:
            return self.step(
                pv_mv if pv_mv > 0 else 0, pv_ma if pv_ma > 0 else 0, out_mv if out_mv > 0 else 0
            )
        if code == limiter.RESUMED:
            self._fault = status.NO_FAULT
        elif code != limiter.RESTING and not self._fault:
            self._stop()
            self._fault = code
            limiter.rest(self._limiter)
        return 0

    def _heed(self, flagged: int) -> int:
        if flagged & limiter.TRIPPED:
            return self._refuse(status.INDUCTOR_OVER_CURRENT, 0, 0, 0)
        self._held_back = self._tracker.limited = not self._held_back
        return flagged & 0xFFFF

    def _stop(self) -> None:
        """Begin again from a duty of zero, with no fault."""
        self._fault = status.NO_FAULT
        self._held_back = self._tracker.limited = False
        limiter.stop(self._limiter)
        self._tracker.restart()

    def _override(self, duty_u16: int) -> None:
        """Ask for a fixed duty in the tracker's place or, given -1, hand back to it."""
        self._manual.duty_u16 = duty_u16
        self._tracker = self._manual if duty_u16 >= 0 else self._chosen
        self._want = self._tracker.step
