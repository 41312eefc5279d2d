"""Decide when to leave the peak and sweep again.

A higher peak can grow while the held one feels nothing, so waiting for a change is not enough.
A cloud moves every peak together, so sweeping at each change wastes energy. What the last sweep
saw tells the two apart. Powers are in the units of `scan`, and times in milliseconds.
"""

from ...support.native import const, micropython, ptr32, words
from .dither import CENTRE, NOISE, POWER
from .scan import BEST_POWER, BEST_V, LOST_TICKS, RIVAL_POWER, SHADED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# The kinds of sweep
_STAY = const(0)
_QUICK = const(1)
_DEEP = const(2)
_SURVEY = const(3)

_SETTLE_CYCLES = const(8)
_SHADE_MS = const(5000)  # the longest wait under shade, if a sweep is cheap
_DEEP_MS = const(8000)
_MOVING_MS = const(10_000)
_SURVEY_MS = const(60_000)
_GROWTH_MS = const(78)  # a hidden peak is taken to gain 1/256 in this time, or 5 % a second
_HASTE_MIN = const(8)  # how much quicker than that the shade has proved to be, times 8
_HASTE_MAX = const(64)

_TICK_HZ = const(0)
_UNIFORM = const(1)  # the wait in even light
_SHADED = const(2)
_JUMPED = const(3)
_HASTE = const(4)
_CYCLES = const(5)
_CYCLE = const(6)
_COST = const(7)  # the time at full power that the last sweep lost
_BEST = const(8)
_RIVAL = const(9)
_DEEP_BEST = const(10)
_POWER = const(11)  # these two as the dither settled
_V = const(12)
_CALM = const(13)
_MOVING = const(14)
_WAITED = const(15)
_SINCE_DEEP = const(16)
_SINCE_SURVEY = const(17)
_SIZE = const(18)


def lookout_state(tick_hz: int, uniform_ms: int) -> "array[int]":
    """Make the lookout's state."""
    s = words(_SIZE)
    s[_TICK_HZ], s[_UNIFORM], s[_HASTE] = tick_hz, uniform_ms, _HASTE_MIN
    return s


@micropython.viper
def swept(s: ptr32, found: ptr32, held: ptr32, kind: int, cycle_ticks: int) -> int:
    """Take in the findings of a sweep that has just ended."""
    s[_BEST] = best = found[int(BEST_POWER)]
    s[_RIVAL] = found[int(RIVAL_POWER)]
    s[_COST] = found[int(LOST_TICKS)] * 1000 // s[_TICK_HZ] + 1
    s[_CYCLE] = cycle_ticks * 1000 // s[_TICK_HZ]
    # Light that flickers without moving the peak earns ever less attention.
    v = found[int(BEST_V)]
    calm = 2 * s[_CALM] + 200 if s[_JUMPED] and v - (v >> 4) < s[_V] and s[_V] < v + (v >> 4) else 0
    s[_CALM] = calm if calm < _SHADE_MS else _SHADE_MS
    # A sweep that comes too late makes the next ones come sooner, and one in vain later.
    if s[_CYCLES] >= _SETTLE_CYCLES and not s[_JUMPED]:
        power = held[int(POWER)]
        # In heavy noise the dither's long average knows the peak better than one pass over it.
        centre = held[int(CENTRE)] >> 8
        doubt = held[int(NOISE)] // ((power >> 10) + 1)
        if (v - centre if v > centre else centre - v) < v * (doubt if doubt < 64 else 64) >> 9:
            found[int(BEST_V)] = centre
        haste = s[_HASTE]
        if best > power + power // 10:
            haste *= 3
        elif best < power + (power >> 5):
            haste = haste * 3 >> 2
        s[_HASTE] = (
            _HASTE_MIN if haste < _HASTE_MIN else _HASTE_MAX if haste > _HASTE_MAX else haste
        )
    s[_CYCLES] = s[_WAITED] = s[_JUMPED] = 0
    if kind == _SURVEY:
        s[_SINCE_SURVEY] = 0
    if kind != _QUICK:
        s[_SINCE_DEEP] = 0
        s[_DEEP_BEST] = best
        s[_SHADED] = found[int(SHADED)]
    return 0


@micropython.viper
def jumped(s: ptr32) -> int:
    """Answer a sudden change of power with a kind of sweep, or zero."""
    s[_JUMPED] = 1
    if s[_WAITED] > 2 * _SHADE_MS:
        s[_CALM] = 0
    return _DEEP if s[_WAITED] >= s[_CALM] else _STAY


@micropython.viper
def cycled(s: ptr32, held: ptr32) -> int:
    """Answer the end of one cycle of the dither with a kind of sweep, or zero."""
    power = held[int(POWER)]
    noise = held[int(NOISE)]
    v = held[int(CENTRE)] >> 8
    ms = s[_CYCLE]
    s[_WAITED] = waited = s[_WAITED] + ms
    if s[_SINCE_DEEP] <= _DEEP_MS:
        s[_SINCE_DEEP] = s[_SINCE_DEEP] + ms
    if s[_SINCE_SURVEY] <= _SURVEY_MS:
        s[_SINCE_SURVEY] = s[_SINCE_SURVEY] + ms
    if s[_CYCLES] < _SETTLE_CYCLES:
        s[_CYCLES] = s[_CYCLES] + 1
        s[_POWER] = power
        s[_V] = v
        change = power - s[_BEST] if power > s[_BEST] else s[_BEST] - power
        if s[_CYCLES] == 3 and change > (s[_BEST] >> 3) + 2 * noise:
            s[_JUMPED] = 1  # while the sweep was under way
        return _STAY
    settled = s[_POWER]
    if (power - settled if power > settled else settled - power) > (settled >> 6) + noise:
        if s[_SHADED] and not s[_MOVING] and waited > 1000:
            s[_JUMPED] = 1  # a small change here may be a large one elsewhere
        s[_MOVING] = _MOVING_MS
    else:
        s[_MOVING] = s[_MOVING] - ms if s[_MOVING] > ms else 0

    cost = s[_COST]
    kind = _STAY
    # Shade on a part of the array shifts the peak's voltage before another peak can win.
    wander = noise // ((settled >> 8) + 1)
    shifted = s[_V] * (13 + (wander >> 1 if wander < 32 else 16)) >> 8
    if (v - s[_V] if v > s[_V] else s[_V] - v) > shifted or (s[_JUMPED] and waited >= s[_CALM]):
        kind = _DEEP
    elif not s[_SHADED]:
        if (waited > s[_UNIFORM] and waited > cost * 3000) or waited > 10 * s[_UNIFORM]:
            kind = _DEEP
    elif not s[_MOVING]:
        if waited > _SHADE_MS and waited > cost * 300:
            kind = _DEEP
    else:
        # Sweep once a rival may have grown past the held peak by enough to pay for the look.
        waited = waited * s[_HASTE] >> 3
        worth = (power >> 8) * (265 + cost // 3 if cost < 120 else 305)
        if ((waited >= 1000 and waited >= cost * 40) or power < settled - (settled >> 3)) and (
            waited >= _SHADE_MS or (s[_RIVAL] >> 8) * (256 + waited // _GROWTH_MS) >= worth
        ):
            since = s[_SINCE_DEEP] * s[_HASTE] >> 3
            unseen = (s[_DEEP_BEST] >> 8) * 4 // 5 * (256 + since // _GROWTH_MS)
            kind = _DEEP if since > _DEEP_MS or unseen > power else _QUICK
    return _SURVEY if kind and (s[_SINCE_SURVEY] > _SURVEY_MS or not s[_SHADED]) else kind
