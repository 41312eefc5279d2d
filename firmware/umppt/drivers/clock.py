"""Pace the loop by the microsecond counter. Neither rp2 nor ESP32 has a hard timer."""

from time import sleep_us, ticks_add, ticks_diff, ticks_us

from .gate import Gate


class Clock:
    """Ticks on a fixed grid.

    Attributes:
        missed: All the ticks that have gone by while the loop was busy.
        skipped: Those that did so before the last late tick.
    """

    def __init__(self, tick_hz: int, gate: "Gate | None" = None) -> None:
        self._gate = gate
        self.period_us = 1_000_000 // tick_hz
        self._due = ticks_add(ticks_us(), self.period_us)
        self.missed = self.skipped = 0

    def left_us(self) -> int:
        """Return the time until the next tick."""
        return ticks_diff(self._due, ticks_us())

    def wait(self) -> int:
        """Sleep until the next tick, and return how long the loop was busy with the last."""
        due, period_us = self._due, self.period_us
        self._due = ticks_add(due, period_us)
        left_us = ticks_diff(due, ticks_us())
        if left_us >= 0:
            sleep_us(left_us)
        else:
            if self._gate and self._gate.timed_out():
                self._gate.write(0)
            self.skipped = -left_us // period_us
            self.missed = self.missed + self.skipped & 0x3FFFFFFF
            self._due = ticks_add(self._due, self.skipped * period_us)
        return period_us - left_us

    def resume(self) -> int:
        """After a deliberate pause, sleep until a tick begins. Return the ticks given up."""
        left_us = self.left_us()
        if left_us >= self.period_us // 2:
            return 0
        ticks = -left_us // self.period_us + 2
        self._due = ticks_add(self._due, ticks * self.period_us)
        sleep_us(self.left_us() - self.period_us)
        return ticks
