"""A board with no pins, for lockstep: its readings are handed to it, and its duty is a number."""

from time import ticks_diff, ticks_us

from .thermometer import thermometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ..settings.schema import Settings

    Exchange = Callable[[int, int], Sequence[int]]


class StandIn:
    """A `Board`, its `Gate` and its `Clock` in one.

    `exchange` takes a tick's duty and the time that it took, and returns the next codes: those of
    the three sensors and the two thermometers.
    """

    write_uart = None

    def __init__(self, settings: "Settings", codes: "Sequence[int]", exchange: "Exchange") -> None:
        self._codes, self._exchange = codes, exchange
        self._duty_u16, self._began_us = 0, ticks_us()
        self.period_us: int = 1_000_000 // settings["controller"]["tick_hz"]
        self.gate = self.clock = self
        self.set_duty = self.write
        self.read_codes = (lambda: self._codes[0], lambda: self._codes[1], lambda: self._codes[2])
        parts = settings["thermometers"]
        self.heatsink = thermometer(parts["heatsink"], lambda: self._codes[3])
        self.battery = thermometer(parts["battery"], lambda: self._codes[4])

    def write(self, duty_u16: int) -> None:
        """Keep the duty for the host."""
        self._duty_u16 = duty_u16

    def wait(self) -> int:
        """Wait for the host. Time stands still for the plant, so no tick is ever late."""
        busy_us = ticks_diff(ticks_us(), self._began_us)
        self._codes = self._exchange(self._duty_u16, busy_us)
        self._began_us = ticks_us()
        return 0

    def left_us(self) -> int:
        """Return what would be left of this tick."""
        return self.period_us - ticks_diff(ticks_us(), self._began_us)

    def resume(self) -> int:
        """Give up no tick for a pause."""
        return 0

    def feed_watchdog(self) -> None:
        """Leave the watchdog to `exchange`."""
