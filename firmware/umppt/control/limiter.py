"""Slew the duty, and ease it off before a voltage or current reaches its limit.

The margin is the smallest headroom left to any limit, as a share of 256. The duty may rise by
a step that goes with the margin's square, and must fall by one when the margin is negative.
Far from every limit that is quick; at a limit the gain vanishes, which keeps the loop stable
around an input filter that resonates near the tick rate.
"""

from math import sqrt

from ..status import OUT_OVER_VOLTAGE, PV_OVER_CURRENT, PV_OVER_VOLTAGE
from ..support.native import const, micropython, ptr32, words
from .topology import DIODE_MV, capacitor_ma_per_mv_q8, in_series
from .units import duty_from_pct, power_shifts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..settings.schema import Config

# Added to the duty that `limit` returns
_HOLD_CHANGED = const(0x10000)  # a limit has begun or ceased to hold the duty back
TRIPPED = const(0x20000)
# What `guard` may return in place of a duty, times 65536: one of these, or a fault's code
NEGATIVE = const(100)
RESTING = const(101)
RESUMED = const(102)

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
_OUT_TARGET_MV = const(21)
_POWER_MAX = const(22)
_CURRENT_SHARE = const(23)
_V_SHIFT = const(24)
_I_SHIFT = const(25)
_FRESH = const(26)
_PV_MAX_MV = const(27)
_OUT_MAX_MV = const(28)
_REST = const(29)
_HELD = const(30)
_SIZE = const(31)
_NOISE_MARGIN = const(5)  # 0.2 % of the output's limit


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
    s[_V_SHIFT], s[_I_SHIFT] = power_shifts(config)
    s[_FRESH], s[_PV_MAX_MV], s[_OUT_MAX_MV] = 1, limits["pv_max_mv"], limits["out_max_mv"]
    cap(s, limits["out_max_mv"] - limits["out_max_mv"] // 50, 0, 0, 256)
    return s


def stop(s: "array[int]") -> None:
    """Start again from a duty of zero."""
    s[_DUTY] = s[_LINGER] = s[_PRIMED] = s[_REST] = s[_HELD] = 0
    s[_FRESH] = 1


def rest(s: "array[int]") -> None:
    """Have `guard` refuse the next 100 ms."""
    s[_REST] = s[_LINGER_TICKS]


@micropython.viper
def guard(s: ptr32, pv_mv: int, pv_ma: int, out_mv: int) -> int:
    """Return the duty in force if the readings are within the hard limits, and else why not."""
    if pv_mv < 0 or pv_ma < 0 or out_mv < 0:
        return NEGATIVE << 16
    fault = 0
    if out_mv > s[_OUT_MAX_MV]:
        fault = int(OUT_OVER_VOLTAGE)
    elif pv_ma > s[_PV_MAX_MA]:
        fault = int(PV_OVER_CURRENT)
    elif pv_mv > s[_PV_MAX_MV]:
        fault = int(PV_OVER_VOLTAGE)
    if s[_REST]:
        s[_REST] = left = s[_LINGER_TICKS] if fault else s[_REST] - 1
        return (RESTING if left else RESUMED) << 16
    return fault << 16 if fault else s[_DUTY]


def forget_readings(s: "array[int]") -> None:
    """Take no rate of change from the next reading, because ticks were missed before it."""
    s[_PRIMED] = 0


@micropython.viper
def cap(s: ptr32, target_mv: int, max_ma: int, out_mv: int, current_share: int) -> int:
    """Set the output's voltage, its current at `out_mv` (0 for any), and a derating out of 256."""
    s[_OUT_TARGET_MV] = target_mv
    s[_CURRENT_SHARE] = 243 * current_share >> 8
    # As a power, in the units of the shifted readings. An empty output counts as a low one.
    out_mv = (out_mv if out_mv > s[_OUT_BAND_MV] else s[_OUT_BAND_MV]) >> s[_V_SHIFT]
    most = (max_ma >> s[_I_SHIFT]) + 1
    s[_POWER_MAX] = most * out_mv if max_ma and most < (1 << 29) // (out_mv + 1) else 0
    return 0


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
    s[_PRIMED] = 1
    if s[_FRESH]:
        s[_BATTERY] = 1 if out_mv > s[_OUT_BAND_MV] else 0
        s[_FRESH] = 0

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

    # The margins vanish at 95 % of each current limit, and at the output's own targets.
    margin = s[_CURRENT_SHARE] - (inductor_ma << 8) // s[_INDUCTOR_MAX_MA]
    pv_margin = 486 - (pv_ma << 9) // s[_PV_MAX_MA]
    most = s[_POWER_MAX]
    if most:
        power = (pv_mv >> s[_V_SHIFT]) * (pv_ma >> s[_I_SHIFT])
        power_margin = (most - power) // ((most >> 8) + 1)
        if power_margin < pv_margin:
            pv_margin = power_margin
    out_margin = (s[_OUT_TARGET_MV] - out_mv << 7) // s[_OUT_BAND_MV]
    if out_margin < -_NOISE_MARGIN and s[_BATTERY]:
        # A full battery's voltage climbs for as long as a sweep's current lasts, so cut that short.
        out_margin = (out_margin + _NOISE_MARGIN << 4) - _NOISE_MARGIN
    if pv_margin < margin:
        margin = pv_margin
    if out_margin < margin:
        margin = out_margin
    # A reading on the move shortens the step too, but never reverses it: that would feed the ring.
    size = margin if margin > 0 else 0 - margin if margin > -256 else 256
    if margin > 0:
        pv_margin -= (pv_rise_ma << 9) // s[_PV_MAX_MA]
        moved = ((out_rise_mv if out_rise_mv > 0 else 0 - out_rise_mv) << 9) // s[_OUT_BAND_MV]
        if moved > 16:  # less is noise
            out_margin -= moved - 16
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
    if size < 64 and s[_BATTERY]:
        # Below the duty of continuous conduction a step moves little current, and nothing rings.
        gap = ((out_mv - pv_mv * s[_SERIES_IN] << 8) // span) - 1024 - duty
        if gap > rise:
            rise = 16 * rise if 16 * rise < gap or margin < 0 else gap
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
        if margin < 6:
            s[_LINGER] = s[_LINGER_TICKS]
    if wanted > s[_DUTY_MAX]:
        wanted = s[_DUTY_MAX]
    elif wanted < 0:
        wanted = 0
    s[_DUTY] = wanted
    held = 1 if s[_LINGER] else 0
    if held != s[_HELD]:
        s[_HELD] = held
        return wanted + _HOLD_CHANGED
    return wanted
