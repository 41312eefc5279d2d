"""P&O with a slow sweep of the duty at the start and every half hour, as fl4p's fugu has."""

from typing import Any

from umppt.trackers.po import Po

SWEEP_S = 10
_EVERY_S = 1800


class SlowSweep(Po):
    """Raise the duty from zero in ten seconds, and climb from the best place seen."""

    def __init__(self, config: dict[str, Any]) -> None:
        self._tick_hz: int = config["tick_hz"]
        super().__init__(config)

    def restart(self) -> None:
        """Sweep from zero."""
        super().restart()
        self._ticks = self._best_power = self._best_duty = 0

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Sweep or climb."""
        self._ticks += 1
        sweep_ticks = SWEEP_S * self._tick_hz
        self.searching = self._ticks <= sweep_ticks
        if self.searching:
            if self.dwell.ends(pv_mv, pv_ma) and self.dwell.power > self._best_power:
                self._best_power, self._best_duty = self.dwell.power, duty_u16
            self.duty = self._best_duty
            return self.duty_max * self._ticks // sweep_ticks
        if self._ticks > _EVERY_S * self._tick_hz:
            self.restart()
        return super().step(pv_mv, pv_ma, out_mv, duty_u16)
