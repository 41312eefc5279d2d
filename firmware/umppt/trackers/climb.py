"""The frame that the hill climbers share: one fixed step of the duty each period."""

from ..control.topology import continuous_duty, in_series
from ..control.units import duty_from_pct, power_shifts, ticks_from_ms
from .base import Tracker
from .dwell import Dwell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config


class Climber(Tracker):
    """Climb the nearest peak. A subclass supplies `direction`.

    Attributes:
        duty: Where the climb stands, or -1 before it starts. A subclass may move it.
        duty_max: The highest duty that the limits allow.
        heading: What `direction` last returned.
        dwell: The mean readings of the last period.
    """

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        ticks = ticks_from_ms(config, config["climb"]["period_ms"])
        self.dwell = Dwell(config, ticks, ticks // 2)
        self._step = duty_from_pct(config["climb"]["step_pct"])
        self.duty_max = duty_from_pct(config["limits"]["duty_max_pct"])
        self._series_in, self._series_out = in_series(config["converter"]["topology"])
        self._no_current = (config["limits"]["pv_max_ma"] // 400) >> power_shifts(config)[1]
        self.restart()

    def direction(self, voltage_change: int, current_change: int, power_change: int) -> int:
        """Return +1 to raise the duty (and lower the voltage), -1 to lower it, or 0 to stay."""
        raise NotImplementedError

    def restart(self) -> None:
        """Begin again from the next reading."""
        self.duty = -1
        self.heading = 1
        self._voltage = self._current = 0
        self.dwell.restart()

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Move the duty by one step at the end of each period."""
        if self.duty < 0:
            # From open circuit, skip the duties at which a battery would take no current.
            # An empty output counts as a low battery.
            self.duty = duty_u16 or continuous_duty(
                self._series_in, self._series_out, pv_mv - (pv_mv >> 3), max(out_mv, pv_mv >> 2)
            )
        dwell = self.dwell
        if dwell.ends(pv_mv, pv_ma):
            if self.limited:
                self.duty = duty_u16 + self._step
            if self.duty >= self.duty_max:
                self.heading = -1
            elif self.duty <= 0 or dwell.current <= self._no_current:
                self.heading = 1
            else:
                self.heading = self.direction(
                    dwell.voltage - self._voltage,
                    dwell.current - self._current,
                    dwell.power - self._voltage * self._current,
                )
            self._voltage, self._current = dwell.voltage, dwell.current
            self.duty = min(self.duty_max, max(0, self.duty + self.heading * self._step))
        return self.duty
