"""Slew the duty, and ease it off before a voltage or current reaches its limit.

The margin is the smallest headroom left to any limit, as a share of 256. The duty may rise by
a step that goes with the margin's square, and must fall by one when the margin is negative.
Far from every limit that is quick; at a limit the gain vanishes, which keeps the loop stable
around an input filter that resonates near the tick rate.
"""

from math import sqrt

from .native import const, micropython, ptr32, words
from .stage import DIODE_MV, capacitor_ma_per_mv_q8, in_series
from .units import duty_from_pct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .config import Config

# Added to the duty that `limit` returns.
HELD_BACK = const(0x10000)
TRIPPED = const(0x20000)

_SERIES_IN = const(0)
_SERIES_OUT = const(1)
_DIODE_MV = const(2)
_CAPACITOR = const(3)
_SWING_MAX_MV = const(4)
_PV_MAX_MA = const(5)
_INDUCTOR_MAX_MA = const(6)
_OUT_BAND_MV = const(7)
_DUTY_MAX = const(8)
_SLEW = const(9)
_RING_MV = const(10)
_RAMP_MV = const(11)
_LINGER_TICKS = const(12)
_DUTY = const(13)
_LAST_PV_MV = const(14)
_LAST_OUT_MV = const(15)
_LINGER = const(16)
_PRIMED = const(17)
_LAST_PV_MA = const(18)
_STIFF_MV = const(19)
_BATTERY = const(20)
_SIZE = const(21)


def limiter_state(config: "Config") -> "array[int]":
    """Size the steps from the converter's parts and ratings."""
    converter, limits, tick_hz = config["converter"], config["limits"], config["tick_hz"]
    rating_ma = limits["inductor_max_ma"]
    s = words(_SIZE)
    s[_SERIES_IN], s[_SERIES_OUT] = in_series(converter["topology"])
    s[_DIODE_MV] = DIODE_MV
    s[_CAPACITOR] = capacitor_ma_per_mv_q8(config)
    s[_SWING_MAX_MV] = (1 << 28) // s[_CAPACITOR]
    s[_PV_MAX_MA] = limits["pv_max_ma"]
    s[_INDUCTOR_MAX_MA] = rating_ma
    s[_OUT_BAND_MV] = limits["out_max_mv"] // 20
    s[_DUTY_MAX] = duty_from_pct(limits["duty_max_pct"])
    s[_SLEW] = max(1, duty_from_pct(min(25, limits["slew_pct_per_ms"] * 1000 / tick_hz)))
    # A step in the inductor's mean voltage rings a current of step / sqrt(L/C), and the rings
    # of successive ticks can add up in phase.
    impedance_ohm = sqrt(converter["inductance_uh"] / converter["input_capacitance_uf"])
    s[_RING_MV] = min(1_000_000, int(0.4 * impedance_ohm * rating_ma))
    # Near open circuit, a few percent of voltage bring the panel's whole current.
    s[_STIFF_MV] = limits["pv_max_mv"] // 30
    # A steady ramp pulls the capacitor's charge through the inductor.
    s[_RAMP_MV] = min(1_000_000, (rating_ma << 8) // s[_CAPACITOR])
    s[_LINGER_TICKS] = tick_hz // 10
    return s


def stop(s: "array[int]") -> None:
    """Start again from a duty of zero."""
    s[_DUTY] = s[_LINGER] = s[_PRIMED] = 0


@micropython.viper
def limit(s: ptr32, wanted: int, pv_mv: int, pv_ma: int, out_mv: int) -> int:
    """Return the duty nearest `wanted` that is safe, given readings within their hard limits."""
    duty = s[_DUTY]
    fall_mv = (s[_LAST_PV_MV] - pv_mv) * s[_PRIMED]
    out_rise_mv = (out_mv - s[_LAST_OUT_MV]) * s[_PRIMED]
    pv_rise_ma = (pv_ma - s[_LAST_PV_MA]) * s[_PRIMED]
    s[_LAST_PV_MV] = pv_mv
    s[_LAST_PV_MA] = pv_ma
    s[_LAST_OUT_MV] = out_mv
    if not s[_PRIMED]:
        s[_BATTERY] = 1 if out_mv > s[_OUT_BAND_MV] else 0
        s[_PRIMED] = 1

    # No sensor sees the inductor. It carries the panel's current and the capacitor's, for the
    # share of each period in which it is joined to the input.
    if fall_mv > s[_SWING_MAX_MV]:
        fall_mv = s[_SWING_MAX_MV]
    elif fall_mv < 0 and (s[_SERIES_IN] or fall_mv + s[_SWING_MAX_MV] < 0):
        fall_mv = 0
    share = 256 if s[_SERIES_IN] else duty >> 8
    if share < 32:
        share = 32
    drawn = (pv_ma << 8) + fall_mv * s[_CAPACITOR]
    inductor_ma = drawn // share if drawn > 0 else 0
    if inductor_ma > s[_INDUCTOR_MAX_MA]:
        if duty:
            return TRIPPED
        inductor_ma = s[_INDUCTOR_MAX_MA]

    # The margins vanish at 95 % of each current limit and 98 % of the output's.
    margin = 243 - (inductor_ma << 8) // s[_INDUCTOR_MAX_MA]
    pv_margin = 486 - (pv_ma << 9) // s[_PV_MAX_MA]
    out_margin = 2509 - (out_mv << 7) // s[_OUT_BAND_MV]
    if pv_margin < margin:
        margin = pv_margin
    if out_margin < margin:
        margin = out_margin
    # A reading on the move shortens the step too, but never reverses it: that would feed the ring.
    size = margin if margin > 0 else 0 - margin
    if margin > 0:
        pv_margin -= (pv_rise_ma << 9) // s[_PV_MAX_MA]
        out_margin -= ((out_rise_mv if out_rise_mv > 0 else 0 - out_rise_mv) << 9) // s[
            _OUT_BAND_MV
        ]
        if pv_margin < size:
            size = pv_margin
        if out_margin < size:
            size = out_margin
        if size < 0:
            size = 0

    # The inductor sees the input capacitor through the duty. An output that was empty at the
    # start is a small capacitor in series, which stiffens the ring; a battery is not.
    span = pv_mv * (1 - s[_SERIES_IN]) + out_mv * (1 - s[_SERIES_OUT]) + s[_DIODE_MV] >> 8
    ring_mv = s[_RING_MV]
    if s[_BATTERY] and not s[_SERIES_IN]:
        share = out_mv // span if out_mv < span << 8 else 256
        if share < 16:
            share = 16
        ring_mv = ring_mv * share >> 8
    elif share < 128:
        share = 128
    step_mv = (s[_RAMP_MV] * share >> 8) * share >> 8
    if step_mv > ring_mv:
        step_mv = ring_mv
    rise_mv = (step_mv * size >> 8) * (size + 16) >> 8
    stiff_mv = s[_STIFF_MV] * share >> 8
    if margin > 0 and pv_margin < 256:
        stiff_mv = stiff_mv * (pv_margin if pv_margin > 0 else 0) >> 8
    if rise_mv > stiff_mv:
        rise_mv = stiff_mv
    rise = (rise_mv << 8) // span
    if rise > s[_SLEW]:
        rise = s[_SLEW]
    highest = duty + rise if margin > 0 else duty - rise - 1
    full_step = (step_mv << 8) // span
    # A falling duty lowers the mean current, and the diode clips its ring.
    lowest = duty - (full_step if full_step < s[_SLEW] else s[_SLEW]) - 1

    if wanted < lowest:
        wanted = lowest
    if s[_LINGER]:
        s[_LINGER] = s[_LINGER] - 1
    if wanted > highest:
        wanted = highest
        if margin < 24:
            s[_LINGER] = s[_LINGER_TICKS]
    if wanted > s[_DUTY_MAX]:
        wanted = s[_DUTY_MAX]
    elif wanted < 0:
        wanted = 0
    s[_DUTY] = wanted
    return wanted + HELD_BACK if s[_LINGER] else wanted
