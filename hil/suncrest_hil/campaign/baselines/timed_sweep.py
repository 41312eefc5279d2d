"""Fast P&O with 16 points every 5 s, as Open-SEC has with its sweep on.

Open-SEC settles each point with a 20 kHz inner loop. Here a point is held for the time that the
plant needs, which is taken from `swarm.dwell_ms`.
"""

from typing import Any

from umppt.control.topology import continuous_duty, in_series
from umppt.control.units import ticks_from_ms
from umppt.trackers.dwell import Dwell
from umppt.trackers.po import Po

_POINTS = 16
_EVERY_S = 5


class TimedSweep(Po):
    """Visit duties meant to spread evenly over the voltage, and climb from the best."""

    def __init__(self, config: dict[str, Any]) -> None:
        ticks = ticks_from_ms(config, config["swarm"]["dwell_ms"])
        self._point = Dwell(config, ticks, ticks // 4)
        self._every: int = _EVERY_S * config["tick_hz"]
        self._in_series = in_series(config["converter"]["topology"])
        self._open_mv = 0
        super().__init__(config)

    def restart(self) -> None:
        """Sweep now."""
        super().restart()
        self._visited = self._best_power = self._best_duty = self._ticks = self._out_mv = 0
        self.searching = True
        self._point.restart()

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Sweep or climb."""
        self._open_mv = max(self._open_mv, pv_mv)
        if not self.searching:
            self._ticks += 1
            if self._ticks < self._every:
                return super().step(pv_mv, pv_ma, out_mv, duty_u16)
            self.restart()
        # An empty output counts as a low battery.
        self._out_mv = self._out_mv or max(out_mv, self._open_mv // 2)
        if self._point.ends(pv_mv, pv_ma):
            if self._point.power > self._best_power:
                self._best_power, self._best_duty = self._point.power, duty_u16
            self._visited += 1
            if self._visited == _POINTS:
                self.searching = False
                self.duty = self._best_duty
                return self.duty
        aim_mv = self._open_mv * (90 - 5 * self._visited) // 100
        return continuous_duty(*self._in_series, aim_mv, self._out_mv)
