"""Decide when to leave the peak and sweep again.

A sweep is worth its cost when the share of power that it may gain, the doubt, would repay it in
as long again as the last sweep has lasted. The doubt is only a guess, so it is weighed by a haste,
which is learnt from what recent sweeps gained. And where shadows have proved to pass by
themselves, no sweep gains on holding the duty until they have.

The equations W1 to W5 are those of docs/trackers.md. Voltages and powers are in the units of
`scan`. A name that ends in `_q10` is its value times 2**10, and a `_SHIFT` of n is a share of
1 / 2**n.
"""

from ...support.native import const, micropython, ptr32, words
from .dither import CENTRE_Q8, LAST_POWER, NOISE, POWER
from .scan import BEST_POWER, BEST_V, LOST_TICKS, RIVAL_POWER, SHADED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# The kinds of sweep, as `scan` numbers them. Viper inlines only a module's own constants.
_STAY = const(0)
_QUICK = const(1)
_DEEP = const(2)
_SURVEY = const(3)

_ONE_Q10 = const(1024)
_NO_GAIN = const(1 << 24)  # more than any power
_LONG_MS = const(60_000)  # longer times count as this in a product, which would overflow
_CHECK_CYCLE = const(3)  # the first after a sweep whose power can be compared with the sweep's
_SETTLE_CYCLES = const(6)  # for the dither to find the top; more leaves a drift unseen for longer
_MISSED_SHIFT = const(3)  # 12.5 % of the power, between the sweep and the dither, is a jump
_SAME_PEAK_SHIFT = const(4)  # 6 % of the voltage
_BLUR_MAX_Q10 = const(64)  # noise of 6 % of the power; more could mistake one peak for the next
# The doubt. More finds a higher peak sooner, and spends more of the energy on sweeps.
_CLOUD_DRIFT_Q10 = const(20)  # in even light a cloud moves the peak by 2 %,
_LIGHT_DRIFT_SHIFT = const(5)  # and by 1/32 of the change in power, if the two go the same way;
_DRIFT_FREE_Q10 = const(10)  # the dither wanders by 1 % of the voltage,
_WANDER_NOISES_Q1 = const(3)  # and by 3/2 of the noise's share of the power,
_WANDER_MAX_Q10 = const(112)  # up to 11 %;
_DRIFT_WEIGHT_Q4 = const(12)  # 3/4 of any more counts
_JUMP_WEIGHT_Q4 = const(8)  # 1/2 of a sudden change of power,
_CHANGE_WEIGHT_Q4 = const(1)  # and 1/16 of a smooth one, which is most often a cloud
_SHADE_DOUBT_Q10 = const(3)  # so sweeps take 0.3 % of the energy in still shade
_STILL_MS = const(4000)  # which is left alone for this long,
_STIRRED_SHIFT = const(6)  # unless the power moves by 1.6 %
_RIVAL_WEIGHT_Q4 = const(2)  # 1/8 of the lead that the next highest peak may have,
_RIVAL_START_Q10 = const(30)  # given a start of 3 %,
_GROWTH_MS = const(40)  # and 2.4 % a second for each unit of haste over 1
_USUAL_SHIFT = const(3)  # the usual best is a mean over 8 sweeps
_EVEN_COSTS = const(3000)  # so sweeps take 0.03 % of the energy in even light
_EVEN_STRETCH_MAX = const(10)  # however costly, a sweep comes within this many `uniform_s`
_RESETTLE_MS = const(3)  # what the dither loses after any sweep, which counts in its cost
_CALM_MS = const(1000)  # after this long, any jump is worth a deep sweep
_FLICKER_STEP_MS = const(100)  # the pause that a jump earns if it does not move the peak
_FLICKER_FREE_MS = const(700)  # the first three are forgiven, as leaves do that by chance
_FLICKER_MAX_MS = const(5000 + _FLICKER_FREE_MS)
# The haste
_HASTE_MIN_Q4 = const(16)
_HASTE_MAX_Q4 = const(128)
_GAIN_FREE_Q10 = const(12)  # 1.2 %, which noise, or the dither in time, would have gained
_FAIR_RETURN_Q6 = const(96)  # a sweep that returns 1.5 times its cost came at the right time
_LATE_HASTE_Q4 = const(40)  # one sweep multiplies the haste by at most 2.5,
_VAIN_HASTE_Q4 = const(12)  # and takes at most a quarter off, since lateness costs more
_DEEP_MS = const(30_000)  # the longest for which quick sweeps will do
_OUTGROWN_SHIFT = const(1)  # nor will they once the power has grown by half
_SURVEY_MS = const(60_000)
# Passing shadows
_HOME_SHIFT = const(5)  # 3 % of the power
_BEATEN_SHIFT = const(3)  # 12.5 %, which stored charge in a sweep does not explain
_BACK_MS = const(100)  # at home for less may be a chance crossing
_HOME_MS = const(1000)  # steady for this long makes a home, which fluttering light never does
_AWAY_MS = const(3000)  # for a shadow to pass, and for sweeps to find the way back
_SIT_MS = const(2000)  # longer rides out slower shadows, and loses more to one that stays
_PASSING_MS = const(30_000)  # for how long one shadow that passed vouches for the next

# Cells of the state `s` that the tracker reads
SITTING = const(0)  # whether a shadow is being sat out,
HOME_DUTY = const(1)  # and at which duty
# Cells that are set once
_TICK_HZ = const(2)
_UNIFORM_MS = const(3)  # the wait in even light
# Cells that hold what sweeps found
_SHADED = const(4)
_RIVAL = const(5)
_COST_MS = const(6)  # the time at full power that the last sweep lost
_CYCLE_MS = const(7)
_HASTE_Q4 = const(8)
_FLICKER_MS = const(9)  # for how long after a sweep there is no other
_USUAL = const(10)
_DEEP_BEST = const(11)
_CHASED = const(12)  # whether the last sweep was for a jump that came soon after another sweep
_BEFORE = const(13)  # the power before the last sweep,
_LASTED_MS = const(14)  # and the wait for it, or 0 if it teaches nothing
# Cells that hold what has happened since
_CYCLES = const(15)  # counted up to _SETTLE_CYCLES
_SETTLED_POWER = const(16)
_SETTLED_V = const(17)
_JUMPED = const(18)
_WAITED_MS = const(19)
_SINCE_DEEP_MS = const(20)  # these two run up to the last sweep
_SINCE_SURVEY_MS = const(21)
# Cells about home, the last point at which the power was steady
_HOME_POWER = const(22)
_HOME_V = const(23)
_STEADY_MS = const(24)  # for how long it has been there, up to _HOME_MS
_HAS_HOME = const(25)
_GONE_MS = const(26)  # since it was last there, up to _AWAY_MS
_DRIVEN_OUT = const(27)  # whether there has been a jump since it was there
_PASSING_LEFT_MS = const(28)
_SIZE = const(29)


def lookout_state(tick_hz: int, uniform_ms: int) -> "array[int]":
    """Make the lookout's state."""
    s = words(_SIZE)
    s[_TICK_HZ], s[_UNIFORM_MS], s[_HASTE_Q4] = tick_hz, uniform_ms, _HASTE_MIN_Q4
    return s


def swept(s: "array[int]", found: "array[int]", held: "array[int]", kind: int, ticks: int) -> None:
    """Take in what a sweep has `found`, after the dither `held`. The next cycle has `ticks`."""
    best, v, waited_ms = found[BEST_POWER], found[BEST_V], s[_WAITED_MS]
    one_q10 = (best >> 10) + 1
    cost_ms = found[LOST_TICKS] * 1000 // s[_TICK_HZ] + _RESETTLE_MS
    if kind >= _SURVEY and found[SHADED]:
        cost_ms >>= 1  # the next will not go to open circuit

    # In heavy noise the dither's long average knows the peak better than one pass over it.
    # Its centre stands if |V_best - V_centre| / V_best < 2 noise / P.
    if s[_CYCLES] >= _SETTLE_CYCLES and not s[_JUMPED]:
        centre = held[CENTRE_Q8] >> 8
        blur_q10 = held[NOISE] // one_q10
        blur = (v * (blur_q10 if blur_q10 < _BLUR_MAX_Q10 else _BLUR_MAX_Q10)) >> (10 - 1)
        if v - blur < centre < v + blur:
            found[BEST_V] = centre

    # Keep what holding on gave. A jump out of a calm says nothing of the light to come.
    near = v >> _SAME_PEAK_SHIFT
    stayed = v - near < s[_SETTLED_V] < v + near
    s[_BEFORE] = _NO_GAIN if stayed else held[LAST_POWER if s[_JUMPED] else POWER]
    s[_CHASED] = s[_JUMPED] if waited_ms <= _CALM_MS else 0
    lasted_ms = waited_ms if waited_ms < _LONG_MS else _LONG_MS  # quicker than `min`
    s[_LASTED_MS] = 0 if s[_JUMPED] and waited_ms > _CALM_MS else lasted_ms

    # W3. Even light that flickers without moving the peak earns ever less attention.
    again = (
        stayed and s[_JUMPED] and not found[SHADED] and waited_ms < 2 * s[_FLICKER_MS] + _CALM_MS
    )
    s[_FLICKER_MS] = min(_FLICKER_MAX_MS, 2 * s[_FLICKER_MS] + _FLICKER_STEP_MS) if again else 0

    # W5. A point that a sweep has beaten is nothing to come home to.
    if best > s[_HOME_POWER] + (s[_HOME_POWER] >> _BEATEN_SHIFT):
        s[_HAS_HOME] = s[_PASSING_LEFT_MS] = 0

    # W1. While sweeps pay, what they usually find may be back at any time, so it is a rival too.
    s[_USUAL] += (best - s[_USUAL]) >> _USUAL_SHIFT
    rival = found[RIVAL_POWER]
    if s[_HASTE_Q4] > _HASTE_MIN_Q4 and s[_USUAL] > best:
        rival = s[_USUAL]

    # Keep the findings, and start the clocks that this kind of sweep answers.
    s[_SETTLED_POWER], s[_RIVAL], s[_COST_MS] = best, rival, cost_ms
    s[_CYCLE_MS] = ticks * 1000 // s[_TICK_HZ]
    s[_CYCLES] = s[_WAITED_MS] = s[_JUMPED] = s[SITTING] = s[_STEADY_MS] = 0
    if kind >= _SURVEY:
        s[_SINCE_SURVEY_MS] = 0
    elif s[_SINCE_SURVEY_MS] < _SURVEY_MS:
        s[_SINCE_SURVEY_MS] += waited_ms
    if kind == _QUICK:
        s[_SINCE_DEEP_MS] += waited_ms
    else:
        s[_SINCE_DEEP_MS], s[_SHADED], s[_DEEP_BEST] = 0, found[SHADED], best


def blinded(s: "array[int]") -> None:
    """Have a sweep made when a limit lets go, since under it the shade may change unseen."""
    s[_JUMPED] = 1
    s[_WAITED_MS] = max(s[_WAITED_MS], _CALM_MS + 1)
    s[_FLICKER_MS] = s[_HAS_HOME] = s[_PASSING_LEFT_MS] = 0


@micropython.viper
def jumped(s: ptr32, power: int, noise: int) -> int:
    """Answer a sudden change to `power` with a kind of sweep, or zero."""
    s[_JUMPED] = s[_DRIVEN_OUT] = 1
    s[_STEADY_MS] = 0
    if s[_PASSING_LEFT_MS] and s[_GONE_MS] < _SIT_MS:
        s[SITTING] = 1
        return _STAY
    return int(_weigh(s, power, noise, s[_SETTLED_V]))


@micropython.viper
def cycled(s: ptr32, power: int, noise: int, v: int, duty: int) -> int:
    """Answer one cycle of the dither, centred on `v`, with a kind of sweep, or zero."""
    cycle_ms = s[_CYCLE_MS]
    s[_WAITED_MS] = s[_WAITED_MS] + cycle_ms
    if s[_GONE_MS] <= _AWAY_MS:
        s[_GONE_MS] = s[_GONE_MS] + cycle_ms
    s[_PASSING_LEFT_MS] = s[_PASSING_LEFT_MS] - cycle_ms if s[_PASSING_LEFT_MS] > cycle_ms else 0

    # W5. If the power jumps and is soon back at home, a shadow has passed by itself.
    change = power - s[_HOME_POWER] if power > s[_HOME_POWER] else s[_HOME_POWER] - power
    drift = v - s[_HOME_V] if v > s[_HOME_V] else s[_HOME_V] - v
    if change <= (power >> _HOME_SHIFT) + noise and drift <= (v >> _SAME_PEAK_SHIFT):
        if s[SITTING]:
            s[SITTING] = s[_JUMPED] = s[_GONE_MS] = 0
        if s[_STEADY_MS] < _HOME_MS:
            s[_STEADY_MS] = s[_STEADY_MS] + cycle_ms
        else:
            s[_HAS_HOME] = 1
        if s[_STEADY_MS] > _BACK_MS:
            if s[_DRIVEN_OUT] and s[_HAS_HOME]:
                s[_PASSING_LEFT_MS] = _PASSING_MS
                s[_HASTE_Q4] = _HASTE_MIN_Q4  # all that the sweeps gained was the way back
            s[_DRIVEN_OUT] = 0
            s[_GONE_MS] = 0
            s[HOME_DUTY] = duty
    else:
        s[_STEADY_MS] = 0
        if s[_GONE_MS] > _AWAY_MS:
            s[_HAS_HOME] = s[_PASSING_LEFT_MS] = 0
    if not s[_HAS_HOME] or not s[_GONE_MS]:
        s[_HOME_POWER] = power
        s[_HOME_V] = v
    if s[SITTING] and s[_GONE_MS] < _SIT_MS:
        return _STAY
    s[SITTING] = 0

    # Let the dither settle. A power far from the sweep's means a jump while that was under way.
    if s[_CYCLES] < _SETTLE_CYCLES:
        s[_CYCLES] = s[_CYCLES] + 1
        s[_SETTLED_V] = v
        if s[_CYCLES] < _CHECK_CYCLE:
            return _STAY
        if s[_CYCLES] == _CHECK_CYCLE:
            _learn(s, power)
            best = s[_SETTLED_POWER]
            change = power - best if power > best else best - power
            if change > (best >> _MISSED_SHIFT) + 2 * noise:
                return int(jumped(s, power, noise))
            s[_SETTLED_POWER] = power
        elif power > s[_SETTLED_POWER] and not s[_JUMPED]:
            s[_SETTLED_POWER] = power  # the dither is still climbing, which is no change of light
    return int(_weigh(s, power, noise, v))


@micropython.viper
def _learn(s: ptr32, power: int) -> int:
    """Judge the last sweep by the `power` that it led to, since its own picture may be false."""
    # W3. haste *= gain t / (1.5 cost)
    if not s[_LASTED_MS]:
        return 0
    gain_q10 = (power - s[_BEFORE]) // ((power >> 10) + 1) - _GAIN_FREE_Q10
    factor_q4 = gain_q10 * s[_LASTED_MS] // (s[_COST_MS] * _FAIR_RETURN_Q6) if gain_q10 > 0 else 0
    if factor_q4 < _VAIN_HASTE_Q4:
        factor_q4 = _VAIN_HASTE_Q4
    if factor_q4 > _LATE_HASTE_Q4:
        factor_q4 = _LATE_HASTE_Q4
    haste_q4 = (s[_HASTE_Q4] * factor_q4) >> 4
    if haste_q4 > _HASTE_MAX_Q4:
        haste_q4 = _HASTE_MAX_Q4
    s[_HASTE_Q4] = haste_q4 if haste_q4 > _HASTE_MIN_Q4 else _HASTE_MIN_Q4
    return 0


@micropython.viper
def _weigh(s: ptr32, power: int, noise: int, v: int) -> int:
    """Choose a kind of sweep if one is worth its cost, and else zero."""
    settled = s[_SETTLED_POWER]
    one_q10 = ((power if power > settled else settled) >> 10) + 1
    waited_ms = s[_WAITED_MS] if s[_WAITED_MS] < _LONG_MS else _LONG_MS
    if waited_ms + _FLICKER_FREE_MS < s[_FLICKER_MS]:
        return _STAY

    # W1, the doubt. Shade on a part of the array shifts the peak's voltage; so does noise.
    wander_q10 = (noise // one_q10 * _WANDER_NOISES_Q1) >> 1
    if wander_q10 > _WANDER_MAX_Q10:
        wander_q10 = _WANDER_MAX_Q10
    drift = v - s[_SETTLED_V] if v > s[_SETTLED_V] else s[_SETTLED_V] - v
    drift_q10 = (drift << 10) // (v + 1) - _DRIFT_FREE_Q10 - wander_q10
    change = (power - settled if power > settled else settled - power) - noise
    if not s[_SHADED]:
        drift_q10 -= _CLOUD_DRIFT_Q10
        if change > 0 and int(v > s[_SETTLED_V]) == int(power > settled):
            drift_q10 -= (change // one_q10) >> _LIGHT_DRIFT_SHIFT
    doubt_q14 = drift_q10 * _DRIFT_WEIGHT_Q4 if drift_q10 > 0 else 0
    # A cloud moves every peak together, so in even light a smooth change of power raises none.
    if change > 0 and (s[_SHADED] or s[_JUMPED]):
        doubt_q14 += change // one_q10 * (_JUMP_WEIGHT_Q4 if s[_JUMPED] else _CHANGE_WEIGHT_Q4)
    # A shadow that is being chased may leave as quickly as it came, and unfelt.
    driven_out = s[_HAS_HOME] & s[_DRIVEN_OUT]
    if driven_out & s[_CHASED] and s[_HOME_POWER] > power:
        doubt_q14 += (s[_HOME_POWER] - power) // ((s[_HOME_POWER] >> 10) + 1) * _JUMP_WEIGHT_Q4
    # In shade a peak can grow unfelt, and the next highest has the least way to go.
    hurry_q4 = s[_HASTE_Q4] - _HASTE_MIN_Q4
    if s[_SHADED] and (hurry_q4 or waited_ms > _STILL_MS or change > (settled >> _STIRRED_SHIFT)):
        doubt_q14 += _SHADE_DOUBT_Q10 << 4
        grown_q10 = _RIVAL_START_Q10 + ((waited_ms * hurry_q4) >> 4) // _GROWTH_MS
        lead_q10 = (s[_RIVAL] - power) // one_q10 + grown_q10
        if lead_q10 > 0:
            doubt_q14 += (lead_q10 if lead_q10 < _ONE_Q10 else _ONE_Q10) * _RIVAL_WEIGHT_Q4
    if doubt_q14 > (_ONE_Q10 << 4):
        doubt_q14 = _ONE_Q10 << 4

    # W2. A sweep is due when haste doubt t >= cost.
    calm = int(waited_ms > _CALM_MS)
    hoped_ms = (((doubt_q14 * waited_ms) >> 8) * s[_HASTE_Q4]) >> 10
    if hoped_ms < s[_COST_MS] and not s[_JUMPED] & calm:
        routine = s[_WAITED_MS] > s[_UNIFORM_MS] and s[_WAITED_MS] > s[_COST_MS] * _EVEN_COSTS
        if not routine and s[_WAITED_MS] <= _EVEN_STRETCH_MAX * s[_UNIFORM_MS]:
            return _STAY

    # W4, its kind. A survey, up to open circuit, tells afresh whether there is shade.
    if s[_SINCE_SURVEY_MS] + waited_ms >= _SURVEY_MS or (calm and not s[_SHADED]):
        return _SURVEY
    if driven_out or s[_JUMPED] & calm or not s[_SHADED]:
        return _DEEP
    outgrown = int(power > s[_DEEP_BEST] + (s[_DEEP_BEST] >> _OUTGROWN_SHIFT))
    return _DEEP if outgrown or s[_SINCE_DEEP_MS] + waited_ms > _DEEP_MS else _QUICK
