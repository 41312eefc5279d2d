"""A tracker behind the limits: three readings in, one duty out."""

from . import limiter, status, trackers
from .config import complete
from .limiter import limit
from .native import const
from .units import ticks_from_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .config import Config
    from .trackers.base import Tracker

_RESUME_MS = const(100)


class Controller:
    """Track the panel's highest power peak within the converter's limits.

    `config` is a dict as JSON gives it; a wrong key or value raises ValueError naming it.
    `custom` is a subclass of `Tracker`, which runs when the config's tracker is "custom".
    """

    def __init__(self, config: "Config", custom: "type[Tracker] | None" = None) -> None:
        self._config = config = complete(config)
        limits = config["limits"]
        self._pv_max_mv: int = limits["pv_max_mv"]
        self._pv_max_ma: int = limits["pv_max_ma"]
        self._out_max_mv: int = limits["out_max_mv"]
        self._tracker = trackers.create(config, custom)
        self._limiter = limiter.limiter_state(config)
        self._resume_ticks = ticks_from_ms(config, _RESUME_MS)
        self._off_ticks = 0
        self._fault = status.NO_FAULT
        self._duty = 0
        self._held_back = 0

    def step(self, pv_mv: int, pv_ma: int, out_mv: int) -> int:
        """Take one tick's readings and return the duty, 0 to 65535."""
        if pv_mv | pv_ma | out_mv < 0:
            pv_mv = pv_mv if pv_mv > 0 else 0
            pv_ma = pv_ma if pv_ma > 0 else 0
            out_mv = out_mv if out_mv > 0 else 0
        if out_mv > self._out_max_mv:
            return self._trip(status.OUT_OVER_VOLTAGE)
        if pv_ma > self._pv_max_ma:
            return self._trip(status.PV_OVER_CURRENT)
        if pv_mv > self._pv_max_mv:
            return self._trip(status.PV_OVER_VOLTAGE)
        if self._off_ticks:
            self._off_ticks -= 1
            if not self._off_ticks:
                self._fault = status.NO_FAULT
            return 0
        wanted = self._tracker.step(pv_mv, pv_ma, out_mv, self._duty)
        duty = limit(self._limiter, wanted, pv_mv, pv_ma, out_mv)
        if duty >> 16 != self._held_back:
            if duty & limiter.TRIPPED:
                return self._trip(status.INDUCTOR_OVER_CURRENT)
            self._held_back = duty >> 16
            self._tracker.limited = bool(self._held_back)
        self._duty = duty = duty & 0xFFFF
        return duty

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

    def _trip(self, fault: int) -> int:
        if not self._fault:
            self._fault = fault
            self._duty = self._held_back = 0
            limiter.stop(self._limiter)
            self._tracker.limited = False
            self._tracker.restart()
        self._off_ticks = self._resume_ticks
        return 0
