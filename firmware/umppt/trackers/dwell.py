"""Average the readings over the end of a wait, when the converter has settled."""

from ..control.units import power_shifts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config


class Dwell:
    """Count `ticks` readings, and average the last `averaged` of them.

    `voltage` and `current` are the means, scaled so that `power`, their product, is a small int.
    `units_a_watt` of it make a watt.
    """

    def __init__(self, config: "Config", ticks: int, averaged: int) -> None:
        self._v_shift, self._i_shift = power_shifts(config)
        self.units_a_watt = 1_000_000 >> (self._v_shift + self._i_shift)
        self._ticks = ticks
        self._averaged = min(1000, max(1, averaged))  # more would overflow the sums
        self.voltage = self.current = self.power = 0
        self.restart()

    def restart(self) -> None:
        """Begin the wait again."""
        self._left = self._ticks
        self._mv_sum = self._ma_sum = 0

    def ends(self, pv_mv: int, pv_ma: int) -> bool:
        """Take a reading; at the wait's end, update the means and begin the next."""
        self._left = left = self._left - 1
        if left >= self._averaged:
            return False
        self._mv_sum += pv_mv
        self._ma_sum += pv_ma
        if left:
            return False
        self.voltage = (self._mv_sum // self._averaged) >> self._v_shift
        self.current = (self._ma_sum // self._averaged) >> self._i_shift
        self.power = self.voltage * self.current
        self.restart()
        return True
