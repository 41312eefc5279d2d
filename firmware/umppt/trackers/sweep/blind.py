"""Hold a share of the open-circuit voltage while the current is too small for the ADC to see.

Some ADCs give one reading for everything in the lowest few percent of their range. Taken for a
current, that reading would put the peak at open circuit.

The rules B1 and B2 are those of docs/trackers.md, and the units are those of `scan`.
"""

from ...support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# What `guess` returns in place of a voltage
OPEN_CIRCUIT = const(0x10000)
SWEEP_DUE = const(0x20000)

_FLOOR_MAX = const(2048)  # 6 % of the current's limit; a higher reading is taken to be true
_FLOOR_MARGIN = const(8)  # one step of a 12-bit ADC
_SHARE_Q8 = const(213)  # 83 %: silicon's peak in dim light is at 80 to 86 %, and steeper above
_RISING_SHIFT = const(8)  # a voltage that gains less than 0.4 %
_RISING_TICKS = const(32)  # in this time has reached open circuit
_MEAN_SHIFT = const(3)  # 8 ticks
_TRIM_SHIFT = const(7)  # 128 ticks, well behind the voltage loop
_HOLD_S = const(20)  # between looks at open circuit, each of which loses about 50 ms
_HOLDS = const(3)  # between sweeps, which may find a current that shows at a lower voltage

_FLOOR = const(0)  # the lowest current ever read
_HOLD_TICKS = const(1)
_NOISE = const(2)
_HOLDS_LEFT = const(3)
_TICKS_LEFT = const(4)
_HIGHEST_V = const(5)
_WANTED_V = const(6)  # zero while the circuit is open
_TARGET_Q8 = const(7)
_MEAN_Q8 = const(8)  # of the voltage while the circuit is open, and else of the current
_SIZE = const(9)


def blind_state(tick_hz: int) -> "array[int]":
    """Make the state, with the floor still to be found."""
    s = words(_SIZE)
    s[_FLOOR], s[_HOLD_TICKS] = _FLOOR_MAX, _HOLD_S * tick_hz
    return s


@micropython.viper
def visible(s: ptr32, i: int) -> int:
    """Return as much of a current's reading as can be relied on: none, at the floor (B1)."""
    if i < s[_FLOOR]:
        s[_FLOOR] = i
    return i if i > s[_FLOOR] + _FLOOR_MARGIN else 0


def start_if_blind(s: "array[int]", peak_i: int, noise: int) -> int:
    """Start to guess, and return 1, if a sweep's peak is too near the floor to be one (B1)."""
    s[_NOISE] = noise
    s[_HOLDS_LEFT] = _HOLDS
    s[_TICKS_LEFT] = _RISING_TICKS
    s[_WANTED_V] = s[_HIGHEST_V] = s[_MEAN_Q8] = 0
    return int(peak_i <= s[_FLOOR] + (s[_FLOOR] >> 4) + 2 * noise)


def guess(s: "array[int]", v: int, i: int) -> int:
    """Take a reading, and return the voltage to aim for, OPEN_CIRCUIT or SWEEP_DUE (B2)."""
    visible(s, i)
    wanted = s[_WANTED_V]
    s[_MEAN_Q8] = s[_MEAN_Q8] + ((((i if wanted else v) << 8) - s[_MEAN_Q8]) >> _MEAN_SHIFT)
    mean = s[_MEAN_Q8] >> 8
    s[_TICKS_LEFT] = s[_TICKS_LEFT] - 1

    if not wanted:
        if mean > s[_HIGHEST_V] + (mean >> _RISING_SHIFT):
            s[_HIGHEST_V] = mean
            s[_TICKS_LEFT] = _RISING_TICKS
        if not s[_TICKS_LEFT]:
            s[_TARGET_Q8] = mean * _SHARE_Q8
            s[_WANTED_V] = (s[_TARGET_Q8] >> 8) + 1
            s[_TICKS_LEFT] = s[_HOLD_TICKS]
            s[_MEAN_Q8] = 0
        return OPEN_CIRCUIT

    if mean > s[_FLOOR] + (s[_FLOOR] >> 3) + 4 * s[_NOISE]:
        return SWEEP_DUE
    if not s[_TICKS_LEFT]:
        s[_HOLDS_LEFT] = s[_HOLDS_LEFT] - 1
        s[_TICKS_LEFT] = _RISING_TICKS
        s[_WANTED_V] = s[_HIGHEST_V] = 0
        return OPEN_CIRCUIT if s[_HOLDS_LEFT] else SWEEP_DUE

    # The voltage loop feeds a false current forward, so its target is trimmed, by up to a fifth.
    trim_q8 = s[_TARGET_Q8] - (wanted << 8) + ((wanted - v) << (8 - _TRIM_SHIFT))
    most_q8 = (wanted << 8) // 5
    s[_TARGET_Q8] = (wanted << 8) + max(-most_q8, min(trim_q8, most_q8))
    return s[_TARGET_Q8] >> 8
