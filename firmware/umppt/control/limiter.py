"""Slew the duty, and ease it off before a voltage or current reaches its limit.

The margin is the smallest headroom left to any limit. The duty may rise by a step that goes with
the margin's square, and must fall by one when the margin is negative. Far from every limit that
is quick; at a limit the gain vanishes, which keeps the loop stable around an input filter that
resonates near the tick rate.

The equations L1 to L6 are those of docs/control.md. A name that ends in `_q8` is a ratio times
2**8, and a duty is a ratio times 2**16. Each call costs an RP2040 10 us of the tick and 300 bytes,
so `limit` has only two helpers, and paragraphs mark the rest of its ideas.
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

# The limits, as `loop` numbers them. Viper inlines only a module's own constants.
_BY_PV_CURRENT = const(0)
_BY_INDUCTOR_CURRENT = const(1)
_BY_CHARGE_CURRENT = const(2)
_BY_CHARGE_VOLTAGE = const(3)

_ONE_Q8 = const(256)
# Margins
_EASE_OFF_Q8 = const(243)  # 95 % of a current limit: the rest is for ripple and noise
_EASE_OFF_Q9 = const(2 * _EASE_OFF_Q8)
_OUT_NOISE_Q8 = const(5)  # 0.2 % of the output's limit; less would cut the power for noise alone
_OVERSHOOT_GAIN_SHIFT = const(4)  # 16 times: more holds a full battery tighter, but chatters
_OUT_MOVE_NOISE_Q8 = const(16)  # 0.16 % of the output's limit a tick; less lets noise slow a sweep
_HELD_BELOW_Q8 = const(6)  # a step cut short at a wider margin is only slewing
# Floors under the share of a period in which the inductor is joined to the input
_ESTIMATE_SHARE_MIN_Q8 = const(32)  # 1/8: lower would magnify the sensors' noise into a trip
_BATTERY_SHARE_MIN_Q8 = const(16)  # 1/16, and 1/2 for any other output: lower is gentler, but
_LOAD_SHARE_MIN_Q8 = const(128)  # the duty would be slow to leave zero
# Steps
_LINEAR_GAIN_Q8 = const(16)  # 1/16: more closes the last of a margin sooner, and rings more
_NEAR_LIMIT_Q8 = const(64)  # 1/4: above this margin the plain step is quick enough
_DISCONTINUOUS_GAIN = const(16)  # more holds a small current tighter, but hunts
_CONTINUOUS_CLEARANCE = const(1024)  # 1.6 % of duty, for errors in the sensors and the diode's drop

# Cells of the state `s` that are set once. `limiter_state` says what each holds.
_SERIES_IN = const(0)
_SERIES_OUT = const(1)
_DIODE_MV = const(2)
_CAPACITOR_Q8 = const(3)
_FALL_MAX_MV = const(4)
_PV_MAX_MV = const(5)
_PV_MAX_MA = const(6)
_INDUCTOR_MAX_MA = const(7)
_OUT_MAX_MV = const(8)
_OUT_BAND_MV = const(9)
_DUTY_MAX = const(10)
_SLEW = const(11)
_RING_MV = const(12)
_RAMP_MV = const(13)
_STIFF_MV = const(14)
_LINGER_TICKS = const(15)
_V_SHIFT = const(16)
_I_SHIFT = const(17)
# Cells that `cap` sets
_OUT_TARGET_MV = const(18)
_POWER_MAX = const(19)  # in the units of the shifted readings, or 0 for any
_CURRENT_SHARE_Q8 = const(20)
# Cells that each tick keeps
_DUTY = const(21)
_LAST_PV_MV = const(22)
_LAST_PV_MA = const(23)
_LAST_OUT_MV = const(24)
_PRIMED = const(25)  # whether those three are from the tick before
_FRESH = const(26)  # whether this is the first tick of a start
_BATTERY = const(27)  # whether the output had a voltage then
_LINGER = const(28)  # ticks for which the duty still counts as held back
_HELD = const(29)
_REST = const(30)  # ticks that `guard` has yet to refuse
# Cells that one part of `limit` leaves for the next
_STEP_SIZE_Q8 = const(31)
_PANEL_ROOM_Q8 = const(32)  # the panel's own margin during a rise, up to 1
_FULL_STEP = const(33)
HELD_BY = const(34)  # the limit whose margin was last the one to run out
_SIZE = const(35)


def limiter_state(config: "Config") -> "array[int]":
    """Size the steps from the converter's parts and ratings."""
    converter, limits, tick_hz = config["converter"], config["limits"], config["tick_hz"]
    rating_ma, pv_max_mv = limits["inductor_max_ma"], limits["pv_max_mv"]
    out_max_mv, capacitor_q8 = limits["out_max_mv"], capacitor_ma_per_mv_q8(config)
    s = words(_SIZE)
    s[_SERIES_IN], s[_SERIES_OUT] = in_series(converter["topology"])
    s[_DIODE_MV] = DIODE_MV
    s[_CAPACITOR_Q8] = capacitor_q8
    s[_FALL_MAX_MV] = (1 << 28) // capacitor_q8  # more would overflow the capacitor's current
    s[_PV_MAX_MV] = pv_max_mv
    s[_PV_MAX_MA] = limits["pv_max_ma"]
    s[_INDUCTOR_MAX_MA] = rating_ma
    s[_OUT_MAX_MV] = out_max_mv
    s[_OUT_BAND_MV] = out_max_mv // 20  # an output below this 5 % is empty
    s[_DUTY_MAX] = duty_from_pct(limits["duty_max_pct"])
    s[_SLEW] = max(1, duty_from_pct(min(25, limits["slew_pct_per_ms"] * 1000 / tick_hz)))
    # A step in the inductor's mean voltage rings a current of step / sqrt(L/C). One step may use
    # only 40 % of the rating, because the rings of successive ticks can add up in phase.
    impedance_ohm = sqrt(converter["inductance_uh"] / converter["input_capacitance_uf"])
    s[_RING_MV] = min(1_000_000, int(0.4 * impedance_ohm * rating_ma))
    # A steady ramp pulls the capacitor's charge through the inductor.
    s[_RAMP_MV] = min(1_000_000, (rating_ma << 8) // capacitor_q8)
    # Near open circuit, a few percent of voltage bring the panel's whole current.
    s[_STIFF_MV] = pv_max_mv // 30
    s[_LINGER_TICKS] = tick_hz // 10
    s[_V_SHIFT], s[_I_SHIFT] = power_shifts(config)
    s[_FRESH] = 1
    cap(s, out_max_mv - out_max_mv // 50, 0, 0, _ONE_Q8)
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
        return (RESTING << 16) if left else (RESUMED << 16)
    return (fault << 16) if fault else s[_DUTY]


def forget_readings(s: "array[int]") -> None:
    """Take no rate of change from the next reading, because ticks were missed before it."""
    s[_PRIMED] = 0


@micropython.viper
def cap(s: ptr32, target_mv: int, max_ma: int, out_mv: int, current_share: int) -> int:
    """Set the output's voltage, its current at `out_mv` (0 for any), and a derating out of 256."""
    s[_OUT_TARGET_MV] = target_mv
    s[_CURRENT_SHARE_Q8] = (_EASE_OFF_Q8 * current_share) >> 8
    # No sensor sees the output's current, so it is held as a power: P_max = I_charge V_out.
    if out_mv < s[_OUT_BAND_MV]:
        out_mv = s[_OUT_BAND_MV]  # an empty output counts as a low one
    voltage = out_mv >> s[_V_SHIFT]
    current = (max_ma >> s[_I_SHIFT]) + 1
    s[_POWER_MAX] = current * voltage if max_ma and current < (1 << 29) // (voltage + 1) else 0
    return 0


@micropython.viper
def _margin_q8(s: ptr32, inductor_ma: int, pv_mv: int, pv_ma: int, out_mv: int) -> int:
    """Return the smallest headroom left to any limit, and size this tick's step from it."""
    # L2. The margin m is the smallest of these:
    #     inductor   0.95 derating - I_L / I_L_max
    #     panel      2 (0.95 - I_pv / I_pv_max), or 1 - P / P_max
    #     output     (V_target - V_out) / (2 V_band)
    if inductor_ma > s[_INDUCTOR_MAX_MA]:
        inductor_ma = s[_INDUCTOR_MAX_MA]
    margin_q8 = s[_CURRENT_SHARE_Q8] - (inductor_ma << 8) // s[_INDUCTOR_MAX_MA]
    pv_margin_q8 = _EASE_OFF_Q9 - (pv_ma << 9) // s[_PV_MAX_MA]
    by = _BY_PV_CURRENT
    if s[_POWER_MAX]:
        power = (pv_mv >> s[_V_SHIFT]) * (pv_ma >> s[_I_SHIFT])
        power_margin_q8 = (s[_POWER_MAX] - power) // ((s[_POWER_MAX] >> 8) + 1)
        if power_margin_q8 < pv_margin_q8:
            pv_margin_q8 = power_margin_q8
            by = _BY_CHARGE_CURRENT
    out_margin_q8 = ((s[_OUT_TARGET_MV] - out_mv) << 7) // s[_OUT_BAND_MV]
    if out_margin_q8 + _OUT_NOISE_Q8 < 0 and s[_BATTERY]:
        # A full battery's voltage climbs for as long as a sweep's current lasts, so cut that short.
        out_margin_q8 = ((out_margin_q8 + _OUT_NOISE_Q8) << _OVERSHOOT_GAIN_SHIFT) - _OUT_NOISE_Q8
    if pv_margin_q8 < margin_q8:
        margin_q8 = pv_margin_q8
    else:
        by = _BY_INDUCTOR_CURRENT
    if out_margin_q8 < margin_q8:
        margin_q8 = out_margin_q8
        by = _BY_CHARGE_VOLTAGE
    if margin_q8 < _HELD_BELOW_Q8:
        s[HELD_BY] = by

    # L3. The step's size is x = |m|, from 0 to 1. A reading on the move is taken where it will be,
    # a tick on for the panel and four for the output. That shortens a rise but never reverses it,
    # which would feed the ring.
    s[_PANEL_ROOM_Q8] = _ONE_Q8
    if margin_q8 <= 0:
        s[_STEP_SIZE_Q8] = 0 - margin_q8 if margin_q8 + _ONE_Q8 > 0 else _ONE_Q8
        return margin_q8
    if s[_PRIMED]:
        pv_margin_q8 -= ((pv_ma - s[_LAST_PV_MA]) << 9) // s[_PV_MAX_MA]
        move_mv = out_mv - s[_LAST_OUT_MV]
        if move_mv < 0:
            move_mv = 0 - move_mv
        move_q8 = (move_mv << 9) // s[_OUT_BAND_MV] - _OUT_MOVE_NOISE_Q8
        if move_q8 > 0:
            out_margin_q8 -= move_q8
    size_q8 = margin_q8
    if pv_margin_q8 < size_q8:
        size_q8 = pv_margin_q8
    if out_margin_q8 < size_q8:
        size_q8 = out_margin_q8
    if size_q8 < 0:
        size_q8 = 0
    elif pv_margin_q8 < _ONE_Q8:
        s[_PANEL_ROOM_Q8] = pv_margin_q8
    s[_STEP_SIZE_Q8] = size_q8
    return margin_q8


@micropython.viper
def _duty_step(s: ptr32, margin_q8: int, pv_mv: int, out_mv: int) -> int:
    """Return the step of the duty that the margin allows, and keep the full step beside it."""
    # L4. The full step in the inductor's mean voltage is V_full = min(V_ring, k^2 V_ramp).
    # The inductor sees the input capacitor through k. An output that was empty at the start is a
    # small capacitor in series, which stiffens the ring; on a battery V_ring shrinks with k too.
    span_mv = pv_mv * (1 - s[_SERIES_IN]) + out_mv * (1 - s[_SERIES_OUT]) + s[_DIODE_MV]
    span_256mv = span_mv >> 8  # V_on + V_off, which turns a voltage into a duty
    ring_mv = s[_RING_MV]
    if s[_SERIES_IN]:
        share_q8 = _ONE_Q8
    elif s[_BATTERY]:
        share_q8 = out_mv // span_256mv
        if share_q8 > _ONE_Q8:
            share_q8 = _ONE_Q8
        if share_q8 < _BATTERY_SHARE_MIN_Q8:
            share_q8 = _BATTERY_SHARE_MIN_Q8
        ring_mv = (ring_mv * share_q8) >> 8
    else:
        share_q8 = s[_DUTY] >> 8
        if share_q8 < _LOAD_SHARE_MIN_Q8:
            share_q8 = _LOAD_SHARE_MIN_Q8
    full_mv = (((s[_RAMP_MV] * share_q8) >> 8) * share_q8) >> 8
    if full_mv > ring_mv:
        full_mv = ring_mv
    full_step = (full_mv << 8) // span_256mv
    s[_FULL_STEP] = full_step if full_step < s[_SLEW] else s[_SLEW]

    # L5. This tick's step is min(V_full x (x + 1/16), k V_stiff room) / (V_on + V_off).
    size_q8 = s[_STEP_SIZE_Q8]
    step_mv = (((full_mv * size_q8) >> 8) * (size_q8 + _LINEAR_GAIN_Q8)) >> 8
    stiff_mv = (((s[_STIFF_MV] * share_q8) >> 8) * s[_PANEL_ROOM_Q8]) >> 8
    if step_mv > stiff_mv:
        step_mv = stiff_mv
    step = (step_mv << 8) // span_256mv
    if size_q8 < _NEAR_LIMIT_Q8 and s[_BATTERY]:
        # Below the duty of continuous conduction a step moves little current, and nothing rings.
        continuous_duty = ((out_mv - pv_mv * s[_SERIES_IN]) << 8) // span_256mv
        gap = continuous_duty - _CONTINUOUS_CLEARANCE - s[_DUTY]
        if gap > step:
            step *= _DISCONTINUOUS_GAIN
            if step > gap and margin_q8 >= 0:
                step = gap
    return step if step < s[_SLEW] else s[_SLEW]


@micropython.viper
def limit(s: ptr32, wanted: int, pv_mv: int, pv_ma: int, out_mv: int) -> int:
    """Return the duty nearest `wanted` that is safe, given readings within their hard limits."""
    if s[_FRESH]:
        s[_BATTERY] = int(out_mv > s[_OUT_BAND_MV])
        s[_FRESH] = 0

    # L1. No sensor sees the inductor. It carries the panel's current and the input capacitor's,
    # in the share k of each period that joins it to the input: I_L = (I_pv + C f_tick fall) / k
    fall_mv = (s[_LAST_PV_MV] - pv_mv) * s[_PRIMED]
    if fall_mv > s[_FALL_MAX_MV]:
        fall_mv = s[_FALL_MAX_MV]
    elif fall_mv < 0 and (s[_SERIES_IN] or fall_mv + s[_FALL_MAX_MV] < 0):
        fall_mv = 0
    share_q8 = _ONE_Q8 if s[_SERIES_IN] else (s[_DUTY] >> 8)
    if share_q8 < _ESTIMATE_SHARE_MIN_Q8:
        share_q8 = _ESTIMATE_SHARE_MIN_Q8
    drawn_ma_q8 = (pv_ma << 8) + fall_mv * s[_CAPACITOR_Q8]
    inductor_ma = drawn_ma_q8 // share_q8 if drawn_ma_q8 > 0 else 0

    margin_q8 = int(_margin_q8(s, inductor_ma, pv_mv, pv_ma, out_mv))
    s[_LAST_PV_MV] = pv_mv
    s[_LAST_PV_MA] = pv_ma
    s[_LAST_OUT_MV] = out_mv
    s[_PRIMED] = 1
    if inductor_ma > s[_INDUCTOR_MAX_MA] and s[_DUTY]:
        return TRIPPED

    # L6. The duty may rise by this tick's step, or with no margin must fall by it. It may always
    # fall by a full step, since that lowers the mean current and the diode clips its ring.
    step = int(_duty_step(s, margin_q8, pv_mv, out_mv))
    highest = s[_DUTY] + step if margin_q8 > 0 else s[_DUTY] - step - 1
    lowest = s[_DUTY] - s[_FULL_STEP] - 1
    if s[_LINGER]:
        s[_LINGER] = s[_LINGER] - 1
    if wanted < lowest:
        wanted = lowest
    if wanted > highest:
        wanted = highest
        if margin_q8 < _HELD_BELOW_Q8:
            s[_LINGER] = s[_LINGER_TICKS]
    if wanted > s[_DUTY_MAX]:
        wanted = s[_DUTY_MAX]
    if wanted < 0:
        wanted = 0
    s[_DUTY] = wanted

    # Tell the caller when a limit begins or ceases to hold the duty back.
    held = int(s[_LINGER] > 0)
    if held != s[_HELD]:
        s[_HELD] = held
        return wanted + _HOLD_CHANGED
    return wanted
