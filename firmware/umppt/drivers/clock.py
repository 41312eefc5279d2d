"""Pace the loop by the microsecond counter. Neither rp2 nor ESP32 has a hard timer."""

from time import sleep_us, ticks_add, ticks_diff, ticks_us


class Clock:
    """Ticks on a fixed grid. `missed` counts those that went by while the loop was busy."""

    def __init__(self, tick_hz: int) -> None:
        self.set_rate(tick_hz)
        self._due = ticks_add(ticks_us(), self._period_us)
        self.missed = 0

    def set_rate(self, tick_hz: int) -> None:
        """Change the rate, from the tick after next."""
        self._period_us = 1_000_000 // tick_hz

    def left_us(self) -> int:
        """Return the time until the next tick."""
        return ticks_diff(self._due, ticks_us())

    def wait(self) -> int:
        """Sleep until the next tick. Return the ticks gone by: 1, unless some were missed."""
        left_us = ticks_diff(self._due, ticks_us())
        if left_us > 0:
            sleep_us(left_us)
            self._due = ticks_add(self._due, self._period_us)
            return 1
        missed = -left_us // self._period_us
        self.missed = self.missed + missed & 0x3FFFFFFF
        self._due = ticks_add(self._due, (missed + 1) * self._period_us)
        return missed + 1
