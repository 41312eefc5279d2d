"""Decide when to leave the peak and sweep again.

A higher peak can grow while the held one feels nothing, so waiting for a change is not enough.
A cloud moves every peak together, so sweeping at each change wastes energy. What the last sweep
saw tells the two apart. Powers are in the units of `scan`, and times in milliseconds.
"""

from ...native import const
from . import dither, scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

STAY = const(0)
QUICK = const(1)  # a sweep of only what came near the best last time
DEEP = const(2)
SURVEY = const(3)

_SETTLE_CYCLES = const(8)
_SHADE_MS = const(5000)  # the longest wait under shade, if a sweep is cheap
_DEEP_MS = const(8000)
_MOVING_MS = const(10_000)
_SURVEY_MS = const(60_000)
_GROWTH_MS = const(78)  # a hidden peak is taken to gain 1/256 in this time, or 5 % a second
_HASTE_LEAST = const(8)  # how much quicker than that the shade has proved to be, times 8
_HASTE_MOST = const(64)
_LONGEST_MS = const(1 << 28)


class Lookout:
    """Watch the findings of `scan` and `dither`."""

    def __init__(
        self, found: "array[int]", held: "array[int]", tick_hz: int, uniform_ms: int
    ) -> None:
        self._found, self._held = found, held
        self._tick_hz, self._uniform_ms = tick_hz, uniform_ms
        self._shaded = self._jumped = False
        self._haste = _HASTE_LEAST
        self._cycles = self._cycle_ms = self._cost_ms = self._power = self._v = 0
        self._deep_power = self._calm_ms = self._moving_ms = 0
        self._waited_ms = self._since_deep_ms = self._since_survey_ms = 0

    def swept(self, kind: int, cycle_ticks: int) -> None:
        """Take in a sweep that has just ended."""
        found = self._found
        best, v = found[scan.BEST_POWER], found[scan.BEST_V]
        lost_ticks = found[scan.TICKS] - found[scan.POWER_SUM] // ((best >> 8) + 1)
        self._cost_ms = max(1, lost_ticks * 1000 // self._tick_hz)
        self._cycle_ms = cycle_ticks * 1000 // self._tick_hz
        # Light that flickers without moving the peak earns ever less attention.
        in_vain = self._jumped and abs(v - self._v) < v >> 4
        self._calm_ms = min(2 * self._calm_ms + 200, _SHADE_MS) if in_vain else 0
        # A sweep that comes too late makes the next ones come sooner, and one in vain later.
        held = self._held[dither.POWER]
        if self._cycles >= _SETTLE_CYCLES and not self._jumped:
            if best > held + held // 10:
                self._haste = min(3 * self._haste, _HASTE_MOST)
            elif best < held + (held >> 5):
                self._haste = max(_HASTE_LEAST, self._haste * 3 >> 2)
        self._cycles = self._waited_ms = 0
        self._jumped = False
        if kind == SURVEY:
            self._since_survey_ms = 0
        if kind != QUICK:
            self._since_deep_ms, self._deep_power = 0, best
            # In even light the peak is near open circuit, and has nearly the whole current.
            most = (found[scan.MOST_I] - 4 * found[scan.NOISE]) * v >> 6
            self._shaded = 4 * v < 3 * found[scan.TOP_V] or most > best + best // 7

    def jumped(self) -> int:
        """Answer a sudden change of power."""
        self._jumped = True
        if self._waited_ms > 2 * _SHADE_MS:
            self._calm_ms = 0
        return DEEP if self._waited_ms >= self._calm_ms else STAY

    def cycled(self) -> int:
        """Answer the end of one cycle of the dither."""
        held, ms = self._held, self._cycle_ms
        power, v = held[dither.POWER], held[dither.CENTRE] >> 8
        self._waited_ms = waited_ms = self._waited_ms + ms
        self._since_deep_ms += ms
        if self._since_survey_ms < _LONGEST_MS:
            self._since_survey_ms += ms
        if self._cycles < _SETTLE_CYCLES:
            self._cycles += 1
            self._power, self._v = power, v
            best = self._found[scan.BEST_POWER]
            if self._cycles == 3 and abs(power - best) > (best >> 3) + 2 * held[dither.NOISE]:
                self._jumped = True  # while the sweep was under way
            return STAY
        if abs(power - self._power) > (self._power >> 6) + held[dither.NOISE]:
            if self._shaded and self._moving_ms <= 0 and waited_ms > 1000:
                self._jumped = True  # a small change here may be a large one elsewhere
            self._moving_ms = _MOVING_MS
        elif self._moving_ms > 0:
            self._moving_ms -= ms

        # Shade on a part of the array shifts the peak's voltage before another peak can win.
        if abs(v - self._v) > self._v // 20 or (self._jumped and waited_ms >= self._calm_ms):
            kind = DEEP
        elif not self._shaded:
            due = waited_ms > self._uniform_ms and waited_ms > self._cost_ms * 3000
            kind = DEEP if due or waited_ms > 10 * self._uniform_ms else STAY
        elif self._moving_ms > 0:
            kind = self._in_moving_shade(power, waited_ms * self._haste >> 3)
        else:
            kind = DEEP if waited_ms > _SHADE_MS and waited_ms > self._cost_ms * 300 else STAY
        if kind and (self._since_survey_ms > _SURVEY_MS or not self._shaded):
            return SURVEY
        return kind

    def _in_moving_shade(self, power: int, waited_ms: int) -> int:
        """Sweep once a rival may have grown past the held peak by enough to pay for the look."""
        cost_ms = self._cost_ms
        fallen = power < self._power - (self._power >> 3)
        if (waited_ms < 1000 or waited_ms < cost_ms * 40) and not fallen:
            return STAY
        power = (power >> 8) * (265 + cost_ms // 3 if cost_ms < 120 else 305)
        rival = self._found[scan.RIVAL_POWER] >> 8
        if waited_ms < _SHADE_MS and rival * (256 + waited_ms // _GROWTH_MS) < power:
            return STAY
        since_ms = self._since_deep_ms * self._haste >> 3
        if since_ms > _DEEP_MS:
            return DEEP
        unseen = (self._deep_power >> 8) * 4 // 5 * (256 + since_ms // _GROWTH_MS)
        return DEEP if unseen > self._held[dither.POWER] else QUICK
