"""One sweep of the panel's voltage, in four passes.

The sensors are on the panel's side of the input capacitor, so every reading taken on the move
lies on the I-V curve. Current never rises with voltage, which bounds the power of what has not
been seen (Boztepe et al., 2014):

    RISE    until this current, at the highest possible voltage, gives less than the best power
    FALL    until this voltage, at the highest possible current, does; the points are recorded
    REFINE  up again through all that could hold the peak, slowly where the power is near the best
    RETURN  to the best voltage

Voltages and currents are in the units of `Scale`, and a power is their product over 64.
"""

from ...support.native import const, micropython, ptr16, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_RISE = const(0)
_FALL = const(1)
_REFINE = const(2)
_RETURN = const(3)

# The kinds of sweep. The second, between these two, is deep: the limits are its only bounds.
_QUICK = const(1)  # of only what came near the best last time
SURVEY = const(3)  # deep, and up to open circuit if that is near
WHOLE = const(4)  # from open circuit to the lowest voltage, slowly

MAX_POINTS = const(256)
_PASS_ENDED = const(0x10000)

# Cells that hold a sweep's findings
BEST_POWER = const(0)
BEST_V = const(1)
RIVAL_POWER = const(2)  # the best away from the peak
SHARP = const(3)  # whether there is a cliff just right of the peak
SHADED = const(4)
LOST_TICKS = const(5)
KEPT_POINTS = const(6)  # how many, if they are a curve worth keeping

_KIND = const(7)
_NOISE = const(8)  # of the current
_V_BOUND = const(9)
_I_BOUND = const(10)
_TOP_V = const(11)  # the open-circuit voltage, as far as it is known
_MAX_I = const(12)
_POINTS = const(13)
_FROM_OPEN = const(14)
_TICKS = const(15)
_POWER_SUM = const(16)  # over 256
_NEAR_V = const(17)  # the highest voltage and current at which the power came near the best
_NEAR_I = const(18)
_PHASE = const(19)
_TARGET = const(20)
_MEAN_POWER = const(21)
_MEAN_V = const(22)
_FURTHEST_V = const(23)
_STALLED = const(24)
_PAST_BOUND = const(25)
_ROUGH_POWER = const(26)  # the best of the fall
_LAST_V = const(27)  # the ends of the highest stretch of the fall that could hold the peak
_LAST_LOW_V = const(28)
_PACE = const(29)  # times 256
_DUTY_MAX = const(30)
_V_MAX = const(31)
_STIFFNESS = const(32)
_SIZE = const(33)


def scan_state(pace_pct: int, duty_max: int, v_max: int, stiffness: int) -> "array[int]":
    """Make the state of a sweep that moves at `pace_pct` of the usual rate."""
    s = words(_SIZE)
    s[_PACE], s[_DUTY_MAX] = pace_pct * 256 // 100, duty_max
    s[_V_MAX], s[_STIFFNESS] = v_max, stiffness
    return s


@micropython.viper
def start_scan(s: ptr32, kind: int, noise_q8: int) -> int:
    """Start a sweep from wherever the next reading is."""
    s[_KIND] = kind
    s[_NOISE] = (noise_q8 >> 8) + 1
    if kind != _QUICK:
        s[_V_BOUND] = s[_V_MAX]
        s[_I_BOUND] = 32767
    s[BEST_POWER] = s[_MAX_I] = s[_POINTS] = s[_FROM_OPEN] = s[_TICKS] = s[_POWER_SUM] = 0
    s[_STALLED] = s[_PAST_BOUND] = s[_ROUGH_POWER] = 0
    s[_PHASE] = _RISE
    return 0


@micropython.viper
def observe(s: ptr32, v: int, i: int) -> int:
    """Take a reading into the sweep's findings, and return its power."""
    power = v * i >> 6
    if not s[_TICKS]:
        s[_TARGET] = s[_MEAN_V] = s[_FURTHEST_V] = s[BEST_V] = v
        s[_MEAN_POWER] = power
    if s[_TICKS] < 10_000:
        s[_TICKS] = s[_TICKS] + 1
        s[_POWER_SUM] = s[_POWER_SUM] + (power >> 8)
    if v > s[_TOP_V]:
        s[_TOP_V] = v
    if i > s[_MAX_I]:
        s[_MAX_I] = i

    # The weaker the current and the slower the move, the more readings are averaged.
    noise = s[_NOISE]
    refining = 1 if s[_PHASE] == _REFINE else 0
    shift = 1 if i < noise * 500 else 0
    if refining and i < noise * 250 and v - s[_MEAN_V] < v >> 6:
        shift = 3 if i < noise * 100 else 2
    s[_MEAN_POWER] = mean_power = s[_MEAN_POWER] + (power - s[_MEAN_POWER] >> shift)
    s[_MEAN_V] = mean_v = s[_MEAN_V] + (v - s[_MEAN_V] >> shift)
    if s[_PHASE] <= _REFINE:
        # Within the noise the later reading wins, since power climbs up to a cliff's very edge.
        if mean_power + refining * (v * noise * 3 >> 9) > s[BEST_POWER]:
            s[BEST_V] = mean_v
        if mean_power > s[BEST_POWER]:
            s[BEST_POWER] = mean_power
    return power


@micropython.viper
def advance(s: ptr32, points: ptr16, v: int, i: int, power: int, duty: int) -> int:
    """Return the voltage to aim for next, plus a flag if `turn` is due."""
    phase = s[_PHASE]
    target = s[_TARGET]
    best = s[BEST_POWER]
    noise = s[_NOISE]
    whole = 1 if s[_KIND] == WHOLE else 0
    top = s[_TOP_V] if s[_TOP_V] > 2048 else 2048
    step = top * 10 >> 8
    heading = 1
    ended = 0

    if phase == _RISE:
        if i <= (s[_MAX_I] >> 4) + 3 * noise and (not duty or v > top - (top >> 3)):
            s[_TOP_V] = v
            s[_FROM_OPEN] = 1
            if not whole or i <= 2 * noise:
                ended = 1
        elif (i + 2 * noise) * (s[_V_BOUND] >> 1) >> 5 < best and not whole:
            s[_PAST_BOUND] = s[_PAST_BOUND] + 1
            if s[_KIND] < SURVEY or s[_PAST_BOUND] > 30:
                ended = 1
    elif phase == _FALL:
        heading = -1
        step = top >> (8 if whole else 5)
        count = s[_POINTS]
        if count < MAX_POINTS and (not count or points[2 * count - 2] - v > top >> 8):
            points[2 * count] = v
            points[2 * count + 1] = i
            s[_POINTS] = count + 1
        if power - (v * noise >> 6) > s[_ROUGH_POWER]:
            s[_ROUGH_POWER] = power - (v * noise >> 6)
        if duty >= s[_DUTY_MAX] or v < top >> 4 + whole:
            ended = 1
        if v * s[_I_BOUND] >> 6 < s[_ROUGH_POWER] and not whole:
            ended = 1
    elif phase == _REFINE:
        # Power rises no faster than voltage, so a shortfall is a distance that is safe to skip.
        aim = best if best > s[_ROUGH_POWER] else s[_ROUGH_POWER]
        short = aim - (v * noise >> 7) - (power if power > s[_MEAN_POWER] else s[_MEAN_POWER])
        short //= (aim >> 10) + 1
        skip = v * (short if short > 16 else 16) // 3800
        if skip < step:
            step = skip
        if v >= s[_LAST_V] or ((i >> 1) + noise) * s[_LAST_V] >> 5 < best:
            ended = 1
        if (
            v > s[_LAST_LOW_V]
            and v > s[BEST_V]
            and power + (v * noise * 3 >> 6) < best - (best >> 8)
        ):
            ended = 1
    else:
        heading = -1 if s[BEST_V] < v else 1
        if (s[BEST_V] - v) * heading < v >> 5:
            ended = 1

    # A limit, the battery or open circuit can stop the voltage short.
    if (v - s[_FURTHEST_V]) * heading > top >> 8:
        s[_FURTHEST_V] = v
        s[_STALLED] = 0
    elif s[_STALLED] > 40 << 8:
        ended = 1
    else:
        s[_STALLED] = s[_STALLED] + s[_PACE]

    step = (step * s[_PACE] >> 8) + 1
    if phase > _REFINE:
        gap = s[BEST_V] - target
        target += step if gap > step else 0 - step if gap + step < 0 else gap
    else:
        # The target waits for a voltage that lags.
        lead = (top >> 5) + 2 * step
        target += heading * step
        if (target - v) * heading > lead:
            target = v + heading * lead
    s[_TARGET] = target = 0 if target < 0 else 32767 if target > 32767 else target
    return target + ended * _PASS_ENDED


@micropython.viper
def turn(s: ptr32, points: ptr16, v: int) -> int:
    """Draw the conclusions of the pass that has ended at `v`. Return 1 if it was the last."""
    phase = s[_PHASE]
    s[_PHASE] = phase + 1
    s[_STALLED] = 0
    s[_FURTHEST_V] = v
    if phase < _REFINE or v < s[_TARGET]:
        s[_TARGET] = v
    last = 2 * s[_POINTS] - 2
    if phase == _FALL:
        # Between two points, the power is at most the higher voltage times the higher current.
        rough = s[_ROUGH_POWER]
        k = 0
        while k < last and points[k] * ((points[k + 3] >> 1) + s[_NOISE]) >> 5 < rough:
            k += 2
        s[_LAST_V] = points[k]
        s[_LAST_LOW_V] = points[k + 2 if k < last else k]
        s[BEST_POWER] = rough - (rough >> 3)
    elif phase == _REFINE:
        best = s[BEST_POWER]
        peak_v = s[BEST_V]
        s[RIVAL_POWER] = s[_NEAR_I] = s[_NEAR_V] = s[SHARP] = 0
        for point in range(s[_POINTS]):
            v = points[2 * point]
            i = points[2 * point + 1]
            power = v * i >> 6
            if v > peak_v + (peak_v >> 5):
                lost = (best - power) // ((best >> 8) + 1)
                s[SHARP] = 1 if lost > 0 and lost * peak_v > (v - peak_v) * 700 else 0
            if power > s[RIVAL_POWER] and (v - peak_v if v > peak_v else peak_v - v) > peak_v >> 3:
                s[RIVAL_POWER] = power
            if power * 5 > best * 4:
                if v > s[_NEAR_V]:
                    s[_NEAR_V] = v
                if i > s[_NEAR_I]:
                    s[_NEAR_I] = i
    return 1 if phase == _RETURN else 0


@micropython.viper
def conclude(s: ptr32) -> int:
    """Complete the findings. Return how many times the dither's slots must be doubled."""
    best = s[BEST_POWER]
    v = s[BEST_V]
    if s[_KIND] != _QUICK:
        bound = s[_NEAR_V] * 51 // 50
        s[_V_BOUND] = bound if bound < s[_V_MAX] else s[_V_MAX]
        bound = s[_NEAR_I] * 27 // 25
        s[_I_BOUND] = bound if bound < 32767 else 32767
    # In even light the peak is near open circuit, and has nearly the whole current.
    most = (s[_MAX_I] - 4 * s[_NOISE]) * v >> 6
    s[SHADED] = 1 if 4 * v < 3 * s[_TOP_V] or most > best + best // 7 else 0
    lost = s[_TICKS] - s[_POWER_SUM] // ((best >> 8) + 1)
    s[LOST_TICKS] = lost if lost > 0 else 0
    s[KEPT_POINTS] = s[_POINTS] if s[_KIND] == WHOLE or s[_FROM_OPEN] else 0
    # A weak current needs longer slots to move the input capacitor, and so does a slow pace.
    needed = (v >> 4) * (s[_STIFFNESS] >> 4) >> 6
    current = (best << 6) // (v + 1)
    stretch = 0
    while stretch < 3 and (needed > current << stretch or s[_PACE] << stretch < 128):
        stretch += 1
    return stretch
