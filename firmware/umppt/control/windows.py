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
_SKIPPED_TICKS = const(7)
_SKIPPED_POWER = const(8)  # in the tick that ended the gap
_WINDOW_SIZE = const(9)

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

    The first window is only `first_ticks` long, so that a start need not wait for a whole one.

    Attributes:
        changed: A bit for each sensor whose code moved: pv_mv, pv_ma and out_mv.
        at_rail: Whether a sensor ended the window at the top of its range.
        us: The time that the means cover.
        skipped_us: Time besides, in which no tick ran.
        skipped_mw: The power that the panel was found to give after that time.
    """

    def __init__(self, config: "Config", first_ticks: int) -> None:
        self.ring = ring = words(_WINDOWS_AT + _WINDOW_SIZE * _RING_WINDOWS)
        ring[_TICKS_LEFT], ring[_WINDOW_TICKS] = first_ticks, config["tick_hz"] // WINDOW_HZ
        ring[_V_SHIFT], ring[_I_SHIFT] = power_shifts(config)
        self._period_us: int = 1_000_000 // config["tick_hz"]
        self.pv_mv = self.pv_ma = self.out_mv = self.duty = self.mw = self.changed = 0
        self.us = self.skipped_us = self.skipped_mw = 0
        self.at_rail = False

    def take(self) -> bool:
        """Work out the means of the oldest closed window. Return False if there is none."""
        ring = self.ring
        if ring[_OLDEST] == ring[_OPEN]:
            return False
        at = _WINDOWS_AT + _WINDOW_SIZE * ring[_OLDEST]
        ticks = ring[at + _TICKS]
        self.pv_mv = max(0, ring[at + _PV_MV_SUM] // ticks - _READING_BIAS)
        self.pv_ma = max(0, ring[at + _PV_MA_SUM] // ticks - _READING_BIAS)
        self.out_mv = max(0, ring[at + _OUT_MV_SUM] // ticks - _READING_BIAS)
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
        return True

    def _milliwatts(self, power: int) -> int:
        shifted_mw = (power << _POWER_SHIFT) // 1000
        return shifted_mw << (self.ring[_V_SHIFT] + self.ring[_I_SHIFT])
