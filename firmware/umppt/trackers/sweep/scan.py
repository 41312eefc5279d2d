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

from ...native import const, micropython, ptr16, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_RISE = const(0)
_FALL = const(1)
_REFINE = const(2)
DONE = const(4)

# How far a sweep goes beyond what the bounds ask
PRUNED = const(0)
SURVEY = const(1)  # up to open circuit, if that is near
WHOLE = const(2)  # from open circuit to the lowest voltage, slowly

MAX_POINTS = const(256)
PASS_ENDED = const(0x10000)

# Cells that are set before a sweep
NOISE = const(0)  # of the current
V_BOUND = const(1)
I_BOUND = const(2)
REACH = const(3)
# Cells that hold its findings
TOP_V = const(4)  # the open-circuit voltage, as far as it is known
BEST_POWER = const(5)
BEST_V = const(6)
MOST_I = const(7)
POINTS = const(8)
FROM_OPEN = const(9)
TICKS = const(10)
POWER_SUM = const(11)  # over 256
SHARP = const(12)  # whether there is a cliff just right of the peak
RIVAL_POWER = const(13)  # the best away from the peak
NEAR_V = const(14)  # the highest voltage and current at which the power came near the best
NEAR_I = const(15)

_PHASE = const(16)
_TARGET = const(17)
_MEAN_POWER = const(18)
_MEAN_V = const(19)
_FURTHEST_V = const(20)
_STALLED = const(21)
_PAST_BOUND = const(22)
_ROUGH_POWER = const(23)  # the best of the fall
_LAST_V = const(24)  # the ends of the highest stretch of the fall that could hold the peak
_LAST_LOW_V = const(25)
_PACE = const(26)  # times 256
_DUTY_MAX = const(27)
_SIZE = const(28)


def scan_state(pace_pct: int, duty_max: int) -> "array[int]":
    """Make the state of a sweep that moves at `pace_pct` of the usual rate."""
    s = words(_SIZE)
    s[_PACE], s[_DUTY_MAX] = pace_pct * 256 // 100, duty_max
    return s


def begin(s: "array[int]") -> None:
    """Start a sweep from wherever the next reading is."""
    s[BEST_POWER] = s[MOST_I] = s[POINTS] = s[FROM_OPEN] = s[TICKS] = s[POWER_SUM] = 0
    s[_STALLED] = s[_PAST_BOUND] = s[_ROUGH_POWER] = 0
    s[_PHASE] = _RISE


@micropython.viper
def observe(s: ptr32, v: int, i: int) -> int:
    """Take a reading into the sweep's findings, and return its power."""
    power = v * i >> 6
    if not s[TICKS]:
        s[_TARGET] = s[_MEAN_V] = s[_FURTHEST_V] = s[BEST_V] = v
        s[_MEAN_POWER] = power
    if s[TICKS] < 10_000:
        s[TICKS] = s[TICKS] + 1
        s[POWER_SUM] = s[POWER_SUM] + (power >> 8)
    if v > s[TOP_V]:
        s[TOP_V] = v
    if i > s[MOST_I]:
        s[MOST_I] = i

    # The weaker the current and the slower the move, the more readings are averaged.
    noise = s[NOISE]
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
    """Return the voltage to aim for next, plus PASS_ENDED if `turn` is due."""
    phase = s[_PHASE]
    target = s[_TARGET]
    best = s[BEST_POWER]
    noise = s[NOISE]
    whole = 1 if s[REACH] == WHOLE else 0
    top = s[TOP_V] if s[TOP_V] > 2048 else 2048
    step = top * 10 >> 8
    heading = 1
    ended = 0

    if phase == _RISE:
        if i <= (s[MOST_I] >> 4) + 3 * noise and (not duty or v > top - (top >> 3)):
            s[TOP_V] = v
            s[FROM_OPEN] = 1
            if not whole or i <= 2 * noise:
                ended = 1
        elif (i + 2 * noise) * (s[V_BOUND] >> 1) >> 5 < best and not whole:
            s[_PAST_BOUND] = s[_PAST_BOUND] + 1
            if s[REACH] == PRUNED or s[_PAST_BOUND] > 30:
                ended = 1
    elif phase == _FALL:
        heading = -1
        step = top >> (8 if whole else 5)
        count = s[POINTS]
        if count < MAX_POINTS and (not count or points[2 * count - 2] - v > top >> 8):
            points[2 * count] = v
            points[2 * count + 1] = i
            s[POINTS] = count + 1
        if power - (v * noise >> 6) > s[_ROUGH_POWER]:
            s[_ROUGH_POWER] = power - (v * noise >> 6)
        if duty >= s[_DUTY_MAX] or v < top >> 4 + whole:
            ended = 1
        if v * s[I_BOUND] >> 6 < s[_ROUGH_POWER] and not whole:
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
    return target + ended * PASS_ENDED


@micropython.viper
def turn(s: ptr32, points: ptr16, v: int) -> int:
    """Draw the conclusions of the pass that has ended at `v`. Return the next, or DONE."""
    phase = s[_PHASE]
    s[_PHASE] = phase + 1
    s[_STALLED] = 0
    s[_FURTHEST_V] = v
    if phase < _REFINE or v < s[_TARGET]:
        s[_TARGET] = v
    last = 2 * s[POINTS] - 2
    if phase == _FALL:
        # Between two points, the power is at most the higher voltage times the higher current.
        rough = s[_ROUGH_POWER]
        k = 0
        while k < last and points[k] * ((points[k + 3] >> 1) + s[NOISE]) >> 5 < rough:
            k += 2
        s[_LAST_V] = points[k]
        s[_LAST_LOW_V] = points[k + 2 if k < last else k]
        s[BEST_POWER] = rough - (rough >> 3)
    elif phase == _REFINE:
        best = s[BEST_POWER]
        peak_v = s[BEST_V]
        s[RIVAL_POWER] = s[NEAR_I] = s[NEAR_V] = s[SHARP] = 0
        for point in range(s[POINTS]):
            v = points[2 * point]
            i = points[2 * point + 1]
            power = v * i >> 6
            if v > peak_v + (peak_v >> 5):
                lost = (best - power) // ((best >> 8) + 1)
                s[SHARP] = 1 if lost > 0 and lost * peak_v > (v - peak_v) * 700 else 0
            if power > s[RIVAL_POWER] and (v - peak_v if v > peak_v else peak_v - v) > peak_v >> 3:
                s[RIVAL_POWER] = power
            if power * 5 > best * 4:
                if v > s[NEAR_V]:
                    s[NEAR_V] = v
                if i > s[NEAR_I]:
                    s[NEAR_I] = i
    return phase + 1
