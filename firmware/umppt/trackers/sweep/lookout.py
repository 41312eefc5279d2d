"""Decide when to leave the peak and sweep again.

A higher peak can grow while the held one feels nothing, so waiting for a change is not enough.
A cloud moves every peak together, so sweeping at each change wastes energy. What the last sweep
saw tells the two apart.

The rules W1 to W6 are those of docs/trackers.md. Voltages and powers are in the units of `scan`.
A name that ends in `_q8` is its value times 2**8, and a `_SHIFT` of n is a share of 1 / 2**n.
"""

from ...support.native import const, micropython, ptr32, words
from .dither import CENTRE_Q8, NOISE, POWER
from .scan import BEST_POWER, BEST_V, LOST_TICKS, RIVAL_POWER, SHADED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# The kinds of sweep, as `scan` numbers them. Viper inlines only a module's own constants.
_STAY = const(0)
_QUICK = const(1)
_DEEP = const(2)
_SURVEY = const(3)

_ONE_Q8 = const(256)
_SETTLE_CYCLES = const(8)  # for the dither to find the top; more leaves a change unseen for longer
_CHECK_CYCLE = const(3)  # the first whose power can be compared with the sweep's
# Waits. A shorter one finds a hidden peak sooner, and spends more of the energy on sweeps.
_SHADE_MS = const(5000)  # the longest under shade, if a sweep is cheap
_MOVING_MIN_MS = const(1000)  # the shortest under moving shade
_MOVING_MS = const(10_000)  # for how long shade counts as moving after a change
_DEEP_MS = const(8000)  # the longest for which quick sweeps will do
_SURVEY_MS = const(60_000)
_CALM_STEP_MS = const(200)  # the first wait after a jump that did not move the peak
_CALM_FORGET_MS = const(2 * _SHADE_MS)
# The shortest waits, in multiples of the time that a sweep loses
_EVEN_COSTS = const(3000)  # so sweeps take 0.03 % of the energy in even light,
_STILL_COSTS = const(300)  # 0.3 % in still shade,
_MOVING_COSTS = const(40)  # and 2.5 % in moving shade, times the haste
_EVEN_STRETCH_MAX = const(10)  # however costly, a sweep comes within this many `uniform_s`
# Changes. A lower threshold notices more shade, and sweeps more for clouds and noise.
_MISSED_SHIFT = const(3)  # 12.5 % of the power, between the sweep and the dither
_STIRRED_SHIFT = const(6)  # 1.6 % of the settled power
_DROPPED_SHIFT = const(3)  # 12.5 % of the settled power
_SAME_PEAK_SHIFT = const(4)  # 6 % of the voltage
_DRIFT_Q8 = const(13)  # 5 % of the voltage,
_WANDER_MAX_Q8 = const(16)  # and up to 6 % more for the dither's wandering in noise
_DOUBT_MAX_Q10 = const(64)  # noise of 6 % of the power; more could mistake one peak for the next
# A hidden peak
_GROWTH_MS = const(78)  # it is taken to gain 1/256 in this time, or 5 % a second
_WORTH_Q8 = const(265)  # it must beat the held one by 3.5 % to pay for a look,
_WORTH_COST_MS = const(3)  # and by 1/256 more for each such time that a sweep loses,
_WORTH_MAX_Q8 = const(305)  # up to 19 %
# The haste is how much quicker than that the shade has proved to be.
_HASTE_MIN_Q3 = const(8)
_HASTE_MAX_Q3 = const(64)
_LATE_PARTS = const(10)  # a sweep that gains 1/10 came late,
_LATE_HASTE = const(3)  # which triples the haste
_VAIN_SHIFT = const(5)  # one that gains under 3 % was in vain,
_VAIN_HASTE_Q2 = const(3)  # which takes only a quarter off, since lateness costs more

# Cells of the state `s` that are set once
_TICK_HZ = const(0)
_UNIFORM_MS = const(1)  # the wait in even light
# Cells that hold what sweeps found
_SHADED = const(2)
_BEST = const(3)
_RIVAL = const(4)
_DEEP_BEST = const(5)  # the best of the last sweep that was not quick
_COST_MS = const(6)  # the time at full power that the last sweep lost
_CYCLE_MS = const(7)
_HASTE_Q3 = const(8)
_CALM_MS = const(9)  # for how long after a sweep a jump has to wait
# Cells that hold what has happened since
_CYCLES = const(10)  # counted up to _SETTLE_CYCLES
_SETTLED_POWER = const(11)
_SETTLED_V = const(12)
_JUMPED = const(13)
_MOVING_LEFT_MS = const(14)
_WAITED_MS = const(15)
_SINCE_DEEP_MS = const(16)
_SINCE_SURVEY_MS = const(17)
_SIZE = const(18)


def lookout_state(tick_hz: int, uniform_ms: int) -> "array[int]":
    """Make the lookout's state."""
    s = words(_SIZE)
    s[_TICK_HZ], s[_UNIFORM_MS], s[_HASTE_Q3] = tick_hz, uniform_ms, _HASTE_MIN_Q3
    return s


@micropython.viper
def swept(s: ptr32, found: ptr32, held: ptr32, kind: int, cycle_ticks: int) -> int:
    """Take in what a sweep has `found`. `held` is the state of the dither that came before it."""
    best = found[int(BEST_POWER)]
    v = found[int(BEST_V)]

    # W1. Light that flickers without moving the peak earns ever less attention.
    calm_ms = 0
    near = v >> _SAME_PEAK_SHIFT
    if s[_JUMPED] and v - near < s[_SETTLED_V] and s[_SETTLED_V] < v + near:
        calm_ms = 2 * s[_CALM_MS] + _CALM_STEP_MS
    s[_CALM_MS] = calm_ms if calm_ms < _SHADE_MS else _SHADE_MS

    if s[_CYCLES] >= _SETTLE_CYCLES and not s[_JUMPED]:
        # In heavy noise the dither's long average knows the peak better than one pass over it.
        # Its centre stands if |V_best - V_centre| / V_best < 2 noise / P.
        power = held[int(POWER)]
        centre = held[int(CENTRE_Q8)] >> 8
        doubt_q10 = held[int(NOISE)] // ((power >> 10) + 1)
        if doubt_q10 > _DOUBT_MAX_Q10:
            doubt_q10 = _DOUBT_MAX_Q10
        if (v - centre if v > centre else centre - v) < ((v * doubt_q10) >> (10 - 1)):
            found[int(BEST_V)] = centre

        # W5. A sweep that comes too late makes the next ones come sooner, and one in vain later.
        haste_q3 = s[_HASTE_Q3]
        if best > power + power // _LATE_PARTS:
            haste_q3 *= _LATE_HASTE
        elif best < power + (power >> _VAIN_SHIFT):
            haste_q3 = (haste_q3 * _VAIN_HASTE_Q2) >> 2
        if haste_q3 < _HASTE_MIN_Q3:
            haste_q3 = _HASTE_MIN_Q3
        if haste_q3 > _HASTE_MAX_Q3:
            haste_q3 = _HASTE_MAX_Q3
        s[_HASTE_Q3] = haste_q3

    # Keep the findings, and start the clocks that this kind of sweep answers.
    s[_BEST] = best
    s[_RIVAL] = found[int(RIVAL_POWER)]
    s[_COST_MS] = found[int(LOST_TICKS)] * 1000 // s[_TICK_HZ] + 1
    s[_CYCLE_MS] = cycle_ticks * 1000 // s[_TICK_HZ]
    s[_CYCLES] = s[_WAITED_MS] = s[_JUMPED] = 0
    if kind >= _SURVEY:
        s[_SINCE_SURVEY_MS] = 0
    if kind != _QUICK:
        s[_SINCE_DEEP_MS] = 0
        s[_DEEP_BEST] = best
        s[_SHADED] = found[int(SHADED)]
    return 0


@micropython.viper
def jumped(s: ptr32) -> int:
    """Answer a sudden change of power with a kind of sweep, or zero (W1)."""
    s[_JUMPED] = 1
    if s[_WAITED_MS] > _CALM_FORGET_MS:
        s[_CALM_MS] = 0
    return _DEEP if s[_WAITED_MS] >= s[_CALM_MS] else _STAY


@micropython.viper
def cycled(s: ptr32, power: int, noise: int, v: int) -> int:
    """Answer one cycle of the dither, centred on `v`, with a kind of sweep, or zero."""
    # Run the clocks. The long ones stop once they are due, so that they cannot overflow.
    s[_WAITED_MS] = waited_ms = s[_WAITED_MS] + s[_CYCLE_MS]
    if s[_SINCE_DEEP_MS] <= _DEEP_MS:
        s[_SINCE_DEEP_MS] = s[_SINCE_DEEP_MS] + s[_CYCLE_MS]
    if s[_SINCE_SURVEY_MS] <= _SURVEY_MS:
        s[_SINCE_SURVEY_MS] = s[_SINCE_SURVEY_MS] + s[_CYCLE_MS]

    # Let the dither settle. A power far from the sweep's means a jump while that was under way.
    if s[_CYCLES] < _SETTLE_CYCLES:
        s[_CYCLES] = s[_CYCLES] + 1
        s[_SETTLED_POWER] = power
        s[_SETTLED_V] = v
        change = power - s[_BEST] if power > s[_BEST] else s[_BEST] - power
        if s[_CYCLES] == _CHECK_CYCLE and change > (s[_BEST] >> _MISSED_SHIFT) + 2 * noise:
            s[_JUMPED] = 1
        return _STAY

    # The light is moving if |P - P_settled| > P_settled / 64 + noise. When still shade first
    # stirs, that counts as a jump, since a small change here may be a large one elsewhere.
    settled = s[_SETTLED_POWER]
    change = power - settled if power > settled else settled - power
    if change > (settled >> _STIRRED_SHIFT) + noise:
        if s[_SHADED] and not s[_MOVING_LEFT_MS] and waited_ms > _MOVING_MIN_MS:
            s[_JUMPED] = 1
        s[_MOVING_LEFT_MS] = _MOVING_MS
    elif s[_MOVING_LEFT_MS] > s[_CYCLE_MS]:
        s[_MOVING_LEFT_MS] = s[_MOVING_LEFT_MS] - s[_CYCLE_MS]
    else:
        s[_MOVING_LEFT_MS] = 0

    # W2. Shade on a part of the array shifts the peak's voltage before another peak can win:
    #     |V - V_settled| / V_settled > 5 % + noise / (2 P_settled)
    wander_q8 = (noise // ((settled >> 8) + 1)) >> 1
    if wander_q8 > _WANDER_MAX_Q8:
        wander_q8 = _WANDER_MAX_Q8
    drift = v - s[_SETTLED_V] if v > s[_SETTLED_V] else s[_SETTLED_V] - v
    drift_max = (s[_SETTLED_V] * (_DRIFT_Q8 + wander_q8)) >> 8

    kind = _STAY
    if drift > drift_max or (s[_JUMPED] and waited_ms >= s[_CALM_MS]):
        kind = _DEEP
    elif not s[_SHADED]:
        # W3, even light
        due = waited_ms > s[_UNIFORM_MS] and waited_ms > s[_COST_MS] * _EVEN_COSTS
        if due or waited_ms > _EVEN_STRETCH_MAX * s[_UNIFORM_MS]:
            kind = _DEEP
    elif not s[_MOVING_LEFT_MS]:
        # W4, still shade
        if waited_ms > _SHADE_MS and waited_ms > s[_COST_MS] * _STILL_COSTS:
            kind = _DEEP
    else:
        kind = int(_in_moving_shade(s, power))

    # W6. A survey, up to open circuit, tells afresh whether there is shade.
    if kind and (s[_SINCE_SURVEY_MS] > _SURVEY_MS or not s[_SHADED]):
        return _SURVEY
    return kind


@micropython.viper
def _in_moving_shade(s: ptr32, power: int) -> int:
    """Choose a sweep once a rival may have grown past the held peak by enough to pay for it."""
    # W5. Time runs quicker by the haste. Only a drop of power cuts the shortest wait short.
    waited_ms = (s[_WAITED_MS] * s[_HASTE_Q3]) >> 3
    too_soon = waited_ms < _MOVING_MIN_MS or waited_ms < s[_COST_MS] * _MOVING_COSTS
    if too_soon and power >= s[_SETTLED_POWER] - (s[_SETTLED_POWER] >> _DROPPED_SHIFT):
        return _STAY

    # P_rival (1 + 5 % a second) has to reach P (1.035 + cost / 768 ms).
    rival = (s[_RIVAL] >> 8) * (_ONE_Q8 + waited_ms // _GROWTH_MS)
    worth_q8 = _WORTH_Q8 + s[_COST_MS] // _WORTH_COST_MS
    if worth_q8 > _WORTH_MAX_Q8:
        worth_q8 = _WORTH_MAX_Q8
    if waited_ms < _SHADE_MS and rival < (power >> 8) * worth_q8:
        return _STAY

    # W6. A quick sweep skips all that was under 4/5 of the best, so it will do until that, growing
    # at the same rate, could beat the held peak.
    since_ms = (s[_SINCE_DEEP_MS] * s[_HASTE_Q3]) >> 3
    skipped = ((s[_DEEP_BEST] >> 8) * 4 // 5) * (_ONE_Q8 + since_ms // _GROWTH_MS)
    return _DEEP if since_ms > _DEEP_MS or skipped > power else _QUICK
