"""The default tracker: sweep the voltage to find the highest peak, and dither on it."""

from array import array

from ...control.curve import Curve
from ...control.units import Scale, duty_from_pct
from ...control.voltage import STIFFNESS, forget_output, loop_state, steer
from ...support.native import const
from ..base import Tracker
from .dither import CYCLE_TICKS, I_NOISE, adjust, dither, dither_state, start_dither
from .lookout import cycled, jumped, lookout_state, swept
from .scan import (
    BEST_V,
    KEPT_POINTS,
    MAX_POINTS,
    SHARP,
    SURVEY,
    WHOLE,
    advance,
    conclude,
    observe,
    scan_state,
    start_scan,
    turn,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...settings.schema import Config

# The flags above the 16 bits of a target
_CYCLE_ENDED = const(0x10000)
_JUMPED = const(0x20000)


class Sweep(Tracker):
    """Alternate between `scan` and `dither`, as `lookout` decides.

    Attributes:
        curve: The last sweep that fell from open circuit.
    """

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        scale, options = Scale(config), config["sweep"]
        self._per_mv, self._per_ma = scale.per_mv, scale.per_ma
        self._loop = loop_state(config, scale)
        duty_max = duty_from_pct(config["limits"]["duty_max_pct"])
        self._scan = scan_state(options["pace_pct"], duty_max, scale.v_max, self._loop[STIFFNESS])
        self._dither = dither_state()
        self._lookout = lookout_state(config["tick_hz"], 1000 * options["uniform_s"])
        self._points = array("H", bytearray(4 * MAX_POINTS))
        self.curve = Curve(array("H", self._points), scale)
        self._chores = self._stretch = 0
        self.restart()

    def restart(self) -> None:
        """Sweep now."""
        forget_output(self._loop)
        self._begin(SURVEY)

    def trace(self) -> None:
        """Sweep the whole curve now, slowly."""
        self._begin(WHOLE)

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Steer to the sweep's voltage or the dither's."""
        v, i = pv_mv * self._per_mv >> 12, pv_ma * self._per_ma >> 12
        if not self.searching:
            target = dither(self._dither, v, i)
            if target > 0xFFFF:
                target = self._review(target)
            return steer(self._loop, target, 0, v, i, out_mv, duty_u16)
        s = self._scan
        if self._chores:
            target = self._settle()
        else:
            target = advance(s, self._points, v, i, observe(s, v, i), duty_u16)
            if target > 0xFFFF:
                target &= 0xFFFF
                self._chores = 3 * turn(s, self._points, v)
        return steer(self._loop, target, 1, v, i, out_mv, duty_u16)

    def _begin(self, kind: int) -> None:
        start_scan(self._scan, kind, self._dither[I_NOISE])
        self._kind, self._chores, self.searching = kind, 0, True

    def _settle(self) -> int:
        """Wind the sweep up, a third in each tick, and return the best voltage."""
        s = self._scan
        self._chores = left = self._chores - 1
        if left == 2:
            self._stretch = conclude(s)
        elif left == 1:
            swept(
                self._lookout,
                s,
                self._dither,
                min(self._kind, SURVEY),
                CYCLE_TICKS << self._stretch,
            )
        else:
            start_dither(self._dither, s[BEST_V], s[SHARP], self._stretch)
            if s[KEPT_POINTS]:
                self._points = self.curve.exchange(
                    self._points, s[KEPT_POINTS], self._kind == WHOLE
                )
            self.searching = False
        return s[BEST_V]

    def _review(self, flagged: int) -> int:
        target = flagged & 0xFFFF
        # Under a limit there is no use for more power, so none for a higher peak.
        if self.limited:
            return adjust(self._dither, 1) if flagged & _CYCLE_ENDED else target
        kind = jumped(self._lookout) if flagged & _JUMPED else 0
        if flagged & _CYCLE_ENDED and not kind:
            target = adjust(self._dither, 0)
            kind = cycled(self._lookout, self._dither)
        if kind:
            self._begin(kind)
        return target
