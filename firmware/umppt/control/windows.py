"""Sum the ticks over windows of 20 ms, and hand the foreground each window's means.

The tick fills a ring of windows and the foreground empties it. Each moves only its own counter,
so neither needs a lock.
"""

from ..support.native import const, micropython, ptr32, words
from .units import power_shifts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config

WINDOW_HZ = const(50)
ROUND_MS = const(100)  # a whole number of periods of an inverter's ripple, at 100 or 120 Hz
_WINDOWS_A_ROUND = const(5)
_RING_WINDOWS = const(32)  # so the foreground may be away for 0.6 s

# The ring's own cells
_OPEN = const(0)  # the window that the tick is filling
_OLDEST = const(1)  # the window that the foreground will take next
_TICKS_LEFT = const(2)
_WINDOW_TICKS = const(3)
_V_SHIFT = const(4)
_I_SHIFT = const(5)
_WINDOWS_AT = const(6)

# The cells of each window
_TICKS = const(0)
_PV_MV_SUM = const(1)
_PV_MA_SUM = const(2)
_OUT_MV_SUM = const(3)
_DUTY_SUM = const(4)
_POWER_SUM = const(5)
_FLAGS = const(6)
_OUT_PEAK_MV = const(7)
_SKIPPED_TICKS = const(8)
_SKIPPED_POWER = const(9)  # in the tick that ended the gap
_WINDOW_SIZE = const(10)

_READING_BIAS = const(1 << 22)  # added to each reading, so that a sum is never negative
_POWER_SHIFT = const(6)  # makes room for a window's sum of 30-bit products
_CHANGED_FLAGS = const(0b000111)
_RAIL_FLAGS = const(0b111000)


@micropython.viper
def accumulate(
    ring: ptr32, pv_mv: int, pv_ma: int, out_mv: int, duty: int, flags: int, skipped: int
) -> int:
    """Add a tick to the open window. Return 1 if the ring is full, and a window is lost."""
    at = _WINDOWS_AT + _WINDOW_SIZE * ring[_OPEN]
    ring[at + _TICKS] = ring[at + _TICKS] + 1
    ring[at + _PV_MV_SUM] = ring[at + _PV_MV_SUM] + pv_mv + _READING_BIAS
    ring[at + _PV_MA_SUM] = ring[at + _PV_MA_SUM] + pv_ma + _READING_BIAS
    ring[at + _OUT_MV_SUM] = ring[at + _OUT_MV_SUM] + out_mv + _READING_BIAS
    ring[at + _DUTY_SUM] = ring[at + _DUTY_SUM] + duty
    if out_mv > ring[at + _OUT_PEAK_MV]:
        ring[at + _OUT_PEAK_MV] = out_mv
    # A change counts wherever it falls in the window, and a rail only if it lasts to the end.
    ring[at + _FLAGS] = (ring[at + _FLAGS] & _CHANGED_FLAGS) | flags

    # The shifts leave 15 bits of any reading within the limits. Others give no power.
    volts = pv_mv >> ring[_V_SHIFT]
    amperes = pv_ma >> ring[_I_SHIFT]
    power = 0 if (volts | amperes) >> 15 else (volts * amperes) >> _POWER_SHIFT
    ring[at + _POWER_SUM] = ring[at + _POWER_SUM] + power
    if skipped:
        ring[at + _SKIPPED_TICKS] = ring[at + _SKIPPED_TICKS] + skipped
        ring[at + _SKIPPED_POWER] = power

    ring[_TICKS_LEFT] = ring[_TICKS_LEFT] - 1
    if ring[_TICKS_LEFT]:
        return 0
    ring[_TICKS_LEFT] = ring[_WINDOW_TICKS]
    following = (ring[_OPEN] + 1) & (_RING_WINDOWS - 1)
    if following != ring[_OLDEST]:
        ring[_OPEN] = following
        return 0
    # Start this window again, keeping only the time that it covered.
    ring[at + _SKIPPED_TICKS] = ring[at + _SKIPPED_TICKS] + ring[at + _TICKS]
    for cell in range(_SKIPPED_TICKS):
        ring[at + cell] = 0
    return 1


class Windows:
    """The ring, and the means of the window that was taken last.

    The first window has one tick, so that a start need not wait. The second has the rest.

    Attributes:
        signed_ma: The panel's current, where `pv_ma` is never below zero.
        mw: The panel's power, or 0 with the gate off, when a current is the sensor's own offset.
        ripple_mv: How far the output's highest reading was above its mean.
        is_newest: Whether no other window is waiting.
        changed: A bit for each sensor whose code moved: pv_mv, pv_ma and out_mv.
        at_rail: Whether a sensor ended the window at the top of its range.
        us: The time that the means cover.
        skipped_us: Time besides, in which no tick ran.
        skipped_mw: The power that the panel was found to give after that time.
    """

    def __init__(self, config: "Config") -> None:
        self.ring = ring = words(_WINDOWS_AT + _WINDOW_SIZE * _RING_WINDOWS)
        self._window_ticks: int = config["tick_hz"] // WINDOW_HZ
        ring[_TICKS_LEFT], ring[_WINDOW_TICKS] = 1, self._window_ticks - 1
        ring[_V_SHIFT], ring[_I_SHIFT] = power_shifts(config)
        self._period_us: int = 1_000_000 // config["tick_hz"]
        self.pv_mv = self.pv_ma = self.out_mv = self.duty = self.mw = self.changed = 0
        self.us = self.skipped_us = self.skipped_mw = self.signed_ma = self.ripple_mv = 0
        self.at_rail = self.is_newest = False

    def take(self) -> bool:
        """Work out the means of the oldest closed window. Return False if there is none."""
        ring = self.ring
        if ring[_OLDEST] == ring[_OPEN]:
            return False
        at = _WINDOWS_AT + _WINDOW_SIZE * ring[_OLDEST]
        ticks, ring[_WINDOW_TICKS] = ring[at + _TICKS], self._window_ticks
        self.pv_mv = max(0, ring[at + _PV_MV_SUM] // ticks - _READING_BIAS)
        self.signed_ma = ring[at + _PV_MA_SUM] // ticks - _READING_BIAS
        self.pv_ma = max(0, self.signed_ma)
        self.out_mv = max(0, ring[at + _OUT_MV_SUM] // ticks - _READING_BIAS)
        self.ripple_mv = ring[at + _OUT_PEAK_MV] - self.out_mv
        self.duty = ring[at + _DUTY_SUM] // ticks
        self.mw = self._milliwatts(ring[at + _POWER_SUM] // ticks)
        self.changed = ring[at + _FLAGS] & _CHANGED_FLAGS
        self.at_rail = bool(ring[at + _FLAGS] & _RAIL_FLAGS)
        self.us = ticks * self._period_us
        self.skipped_us = ring[at + _SKIPPED_TICKS] * self._period_us
        self.skipped_mw = self._milliwatts(ring[at + _SKIPPED_POWER])
        for cell in range(at, at + _WINDOW_SIZE):
            ring[cell] = 0
        ring[_OLDEST] = (ring[_OLDEST] + 1) % _RING_WINDOWS
        self.is_newest = ring[_OLDEST] == ring[_OPEN]
        return True

    def _milliwatts(self, power: int) -> int:
        if not self.duty:
            return 0
        shifted_mw = (power << _POWER_SHIFT) // 1000
        return shifted_mw << (self.ring[_V_SHIFT] + self.ring[_I_SHIFT])


class Round:
    """The means of the last five windows. The first round has one, so that a start need not wait.

    Attributes:
        out_ma: The output's current if there were no losses, which errs on the safe side.
        switched: Whether the gate was on at all.
        ripple_mv: The least of the windows' ripples, which a spike or a sweep does not raise.
        counted_ms: The time that the means cover.
        ms: That, and the time in which no tick ran.
    """

    def __init__(self) -> None:
        self.pv_mv = self.out_mv = self.out_ma = self.mw = self.ripple_mv = 0
        self.switched = self._switching = False
        self.ms = self.counted_ms = 0
        self._size, self._windows = 1, 0
        self._us = self._skipped_us = self._out_sum_mv = self._sum_mw = 0
        self._min_ripple_mv = 0

    def add(self, window: Windows) -> bool:
        """Take a window. Return whether it has ended the round."""
        if not self._windows or window.ripple_mv < self._min_ripple_mv:
            self._min_ripple_mv = window.ripple_mv
        self._switching |= window.duty > 0
        self._us += window.us
        self._skipped_us += window.skipped_us
        self._out_sum_mv += window.out_mv
        self._sum_mw += window.mw
        self._windows += 1
        if self._windows < self._size:
            return False
        self.pv_mv, self.ripple_mv = window.pv_mv, self._min_ripple_mv
        self.switched, self._switching = self._switching, False
        self.out_mv, self.mw = self._out_sum_mv // self._size, self._sum_mw // self._size
        # mA = 1000 mW / mV, with 1000 split into 8 and 125 so that it stays a small int
        self.out_ma = 8 * self.mw // max(1, (self.out_mv + 62) // 125)
        self.counted_ms = self._us // 1000
        self.ms = self.counted_ms + self._skipped_us // 1000
        self._size, self._us = _WINDOWS_A_ROUND, self._us % 1000
        self._windows = self._skipped_us = self._out_sum_mv = self._sum_mw = 0
        return True
