"""Incremental conductance."""

from .climb import Climber


class Inc(Climber):
    """Steer by dI/dV + I/V, which is positive left of a peak and negative right of it."""

    def direction(self, voltage_change: int, current_change: int, power_change: int) -> int:
        """Raise the voltage left of the peak, and lower it to the right."""
        voltage, current = self.dwell.voltage, self.dwell.current
        # dI/dV + I/V, times V dV / 2 so that nothing is divided and nothing overflows.
        slope = ((current_change * voltage) >> 1) + ((voltage_change * current) >> 1)
        if slope == 0:
            return 0
        if self.heading and abs(voltage_change) < (voltage >> 9):
            # Near open circuit a step moves the voltage by less than its noise.
            voltage_change = -self.heading
        return -1 if (slope > 0) == (voltage_change >= 0) else 1
