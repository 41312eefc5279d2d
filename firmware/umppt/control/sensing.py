"""Turn each tick's codes into readings, and sum them over a window for the slower logic."""

from ..settings.board_keys import SENSORS, scaling
from ..support.native import const, micropython, ptr32, words
from .units import power_shifts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..settings.schema import Settings

WINDOW_HZ = const(50)

# This tick's readings. They may be negative, so only Python reads them.
PV_MV = const(0)
PV_MA = const(1)
OUT_MV = const(2)
# The last window
MEAN_PV_MV = const(3)
MEAN_PV_MA = const(4)
MEAN_OUT_MV = const(5)
MEAN_DUTY = const(6)
MEAN_MW = const(7)
CHANGED = const(8)  # a bit for each sensor whose code moved
AT_RAIL = const(9)
FROZEN = const(10)  # a bit for each sensor
# How long ticks take
BUSY_SUM_US = const(11)
BUSY_TICKS = const(12)
BUSY_MAX_US = const(13)  # as it was a round ago, so that asking for it does not raise it

_SPANS = const(14)  # from here to _WITNESS_SPANS, a cell for each sensor
_OFFSETS = const(17)  # about _NO_OFFSET
_CODES = const(20)
_SUMS = const(23)
_STILL = const(26)  # windows without a change
_WITNESS_LOWS = const(29)
_WITNESS_HIGHS = const(32)
_WITNESS_SPANS = const(35)
_DUTY_SUM = const(38)
_POWER_SUM = const(39)
_COUNT = const(40)
_CHANGING = const(41)
_V_SHIFT = const(42)
_I_SHIFT = const(43)
_FLOOR_MA = const(44)
_PERIOD_US = const(45)
_ROUND_MW = const(46)  # over 8
_ROUND_WINDOWS = const(47)
_MAX_NOW_US = const(48)
_MAX_BEFORE_US = const(49)
_SIZE = const(50)
_NO_OFFSET = const(1 << 23)
_RAIL = const(0xFFC0)


def sensing_state(settings: "Settings") -> "array[int]":
    """Make the state from the sensors' scales and the limits."""
    s, limits = words(_SIZE), settings["controller"]["limits"]
    for k, (name, _) in enumerate(SENSORS):
        s[_SPANS + k], offset = scaling(settings, name)
        s[_OFFSETS + k] = offset + _NO_OFFSET
    s[_V_SHIFT], s[_I_SHIFT] = power_shifts(settings["controller"])
    s[_PERIOD_US] = 1_000_000 // settings["controller"]["tick_hz"]
    s[_FLOOR_MA] = limits["pv_max_ma"] // 100
    # A live sensor moves when its witness does: the duty, the panel's voltage, and the power.
    s[_WITNESS_SPANS] = 1000
    s[_WITNESS_SPANS + 1] = limits["pv_max_mv"] // 50
    s[_WITNESS_SPANS + 2] = limits["pv_max_mv"] // 1000 * limits["pv_max_ma"] // 25
    return s


@micropython.viper
def sense(
    s: ptr32, now: ptr32, pv_code: int, current_code: int, out_code: int, duty: int, busy_us: int
) -> int:
    """Take one tick's 16-bit codes, the duty in force, and the time that the last tick took.

    `now` is the board's time, as microseconds and as units of 256 ms, and moves on by a tick.
    """
    now[0] = us = now[0] + s[_PERIOD_US]
    if us >= 256_000:
        now[0] = us - 256_000
        now[1] = now[1] + 1
    # Each span is in two parts, because 16 bits of code times 21 of span is no small int.
    span = s[_SPANS]
    s[PV_MV] = pv_mv = (
        (pv_code * (span >> 8) + (pv_code * (span & 255) >> 8) >> 8) + s[_OFFSETS] - _NO_OFFSET
    )
    span = s[_SPANS + 1]
    s[PV_MA] = pv_ma = (
        (current_code * (span >> 8) + (current_code * (span & 255) >> 8) >> 8)
        + s[_OFFSETS + 1]
        - _NO_OFFSET
    )
    span = s[_SPANS + 2]
    s[OUT_MV] = out_mv = (
        (out_code * (span >> 8) + (out_code * (span & 255) >> 8) >> 8)
        + s[_OFFSETS + 2]
        - _NO_OFFSET
    )
    changing = s[_CHANGING]
    if changing != 7:
        changing |= 0 if pv_code == s[_CODES] else 1
        changing |= 0 if current_code == s[_CODES + 1] else 2
        s[_CHANGING] = changing if out_code == s[_CODES + 2] else changing | 4
    s[_CODES] = pv_code
    s[_CODES + 1] = current_code
    s[_CODES + 2] = out_code
    if pv_mv > 0:
        s[_SUMS] = s[_SUMS] + pv_mv
    if pv_ma > 0:
        s[_SUMS + 1] = s[_SUMS + 1] + pv_ma
        pv_mv >>= s[_V_SHIFT]
        pv_ma >>= s[_I_SHIFT]
        if not (pv_mv | pv_ma) >> 15:
            s[_POWER_SUM] = s[_POWER_SUM] + (pv_mv * pv_ma >> 6)
    if out_mv > 0:
        s[_SUMS + 2] = s[_SUMS + 2] + out_mv
    s[_DUTY_SUM] = s[_DUTY_SUM] + duty
    s[_COUNT] = s[_COUNT] + 1
    s[BUSY_SUM_US] = s[BUSY_SUM_US] + busy_us
    if busy_us > s[_MAX_NOW_US]:
        s[_MAX_NOW_US] = busy_us
    return 0


@micropython.viper
def close_window(s: ptr32) -> int:
    """Work out the window's means, and which sensors are stuck."""
    count = s[_COUNT]
    if not count:
        return 0
    s[MEAN_DUTY] = s[_DUTY_SUM] // count
    s[MEAN_MW] = (s[_POWER_SUM] // count << 3) // 125 << s[_V_SHIFT] + s[_I_SHIFT]
    s[_ROUND_MW] = s[_ROUND_MW] + (s[MEAN_MW] + 4 >> 3)
    s[_ROUND_WINDOWS] = s[_ROUND_WINDOWS] + 1
    s[CHANGED] = changed = s[_CHANGING]
    s[BUSY_TICKS] = s[BUSY_TICKS] + count
    if (s[BUSY_SUM_US] | s[BUSY_TICKS]) >> 28:
        s[BUSY_SUM_US] = s[BUSY_SUM_US] >> 1
        s[BUSY_TICKS] = s[BUSY_TICKS] >> 1
    s[_DUTY_SUM] = s[_POWER_SUM] = s[_COUNT] = s[_CHANGING] = s[AT_RAIL] = 0
    for k in range(3):
        s[MEAN_PV_MV + k] = s[_SUMS + k] // count
        s[_SUMS + k] = 0
    frozen = s[FROZEN] & (7 ^ changed)
    for k in range(3):
        witness = s[MEAN_DUTY] if k == 0 else s[MEAN_PV_MV] if k == 1 else s[MEAN_MW]
        if s[_CODES + k] >= _RAIL:
            s[AT_RAIL] = 1
        if changed >> k & 1 or s[MEAN_PV_MA] < s[_FLOOR_MA]:
            s[_STILL + k] = 0
            s[_WITNESS_LOWS + k] = s[_WITNESS_HIGHS + k] = witness
            continue
        if witness < s[_WITNESS_LOWS + k]:
            s[_WITNESS_LOWS + k] = witness
        elif witness > s[_WITNESS_HIGHS + k]:
            s[_WITNESS_HIGHS + k] = witness
        if s[_STILL + k] < 15:
            s[_STILL + k] = s[_STILL + k] + 1
        elif s[_WITNESS_HIGHS + k] - s[_WITNESS_LOWS + k] > s[_WITNESS_SPANS + k]:
            frozen |= 1 << k
    s[FROZEN] = frozen
    return 0


@micropython.viper
def close_round(s: ptr32) -> int:
    """Return the mean power of the windows since the last call."""
    s[BUSY_MAX_US] = s[_MAX_BEFORE_US]
    s[_MAX_BEFORE_US] = s[_MAX_NOW_US]
    mw = s[_ROUND_MW] // s[_ROUND_WINDOWS] << 3 if s[_ROUND_WINDOWS] else 0
    s[_ROUND_MW] = s[_ROUND_WINDOWS] = 0
    return mw
