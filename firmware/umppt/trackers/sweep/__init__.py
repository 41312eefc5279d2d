"""The default tracker: sweep the voltage to find the highest peak, and dither on it."""

from array import array

from ...curve import Curve
from ...units import Scale, duty_from_pct
from ...voltage import STIFFNESS, forget_output, loop_state, steer
from ..base import Tracker
from . import dither, lookout, scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...config import Config


class Sweep(Tracker):
    """Alternate between `scan` and `dither`, as `lookout` decides.

    Attributes:
        curve: The last sweep that fell from open circuit.
    """

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        scale, options = Scale(config), config["sweep"]
        self._per_mv, self._per_ma, self._v_max = scale.per_mv, scale.per_ma, scale.v_max
        self._pace_pct: int = options["pace_pct"]
        self._loop = loop_state(config, scale)
        self._scan = scan.scan_state(
            self._pace_pct, duty_from_pct(config["limits"]["duty_max_pct"])
        )
        self._dither = dither.dither_state()
        self._lookout = lookout.Lookout(
            self._scan, self._dither, config["tick_hz"], 1000 * options["uniform_s"]
        )
        self._points = array("H", bytearray(4 * scan.MAX_POINTS))
        self.curve = Curve(array("H", self._points), scale)
        self.restart()

    def restart(self) -> None:
        """Sweep now."""
        forget_output(self._loop)
        self._begin(lookout.SURVEY)

    def trace(self) -> None:
        """Sweep the whole curve now, slowly."""
        self._begin(lookout.SURVEY)
        self._scan[scan.REACH] = scan.WHOLE

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Steer to the sweep's voltage or the dither's."""
        per_mv = self._per_mv
        v, i, out = pv_mv * per_mv >> 12, pv_ma * self._per_ma >> 12, out_mv * per_mv >> 12
        if self.searching:
            s = self._scan
            target = scan.advance(s, self._points, v, i, scan.observe(s, v, i), duty_u16)
            if target & scan.PASS_ENDED and scan.turn(s, self._points, v) == scan.DONE:
                self._settle()
            return steer(self._loop, target & 0xFFFF, 1, v, i, out, duty_u16)
        target = dither.dither(self._dither, v, i)
        if target >> 16:
            target = self._review(target)
        return steer(self._loop, target, 0, v, i, out, duty_u16)

    def _begin(self, kind: int) -> None:
        s = self._scan
        s[scan.NOISE] = (self._dither[dither.I_NOISE] >> 8) + 1
        s[scan.REACH] = scan.SURVEY if kind == lookout.SURVEY else scan.PRUNED
        if kind != lookout.QUICK:
            s[scan.V_BOUND], s[scan.I_BOUND] = self._v_max, 32767
        scan.begin(s)
        self._kind = kind
        self.searching = True

    def _settle(self) -> None:
        s = self._scan
        v = s[scan.BEST_V]
        if self._kind != lookout.QUICK:
            s[scan.V_BOUND] = min(self._v_max, s[scan.NEAR_V] * 51 // 50)
            s[scan.I_BOUND] = min(32767, s[scan.NEAR_I] * 27 // 25)
        # A weak current needs longer slots to move the input capacitor, and so does a slow pace.
        needed = (v >> 4) * (self._loop[STIFFNESS] >> 4) >> 6
        current = (s[scan.BEST_POWER] << 6) // (v + 1)
        stretch = 0
        while stretch < 3 and (needed > current << stretch or self._pace_pct << stretch < 50):
            stretch += 1
        dither.begin(self._dither, v, s[scan.SHARP], stretch)
        self._lookout.swept(self._kind, dither.CYCLE_TICKS << stretch)
        whole = s[scan.REACH] == scan.WHOLE
        if whole or s[scan.FROM_OPEN]:
            self._points = self.curve.exchange(self._points, s[scan.POINTS], whole)
        self.searching = False

    def _review(self, flagged: int) -> int:
        target, kind = flagged & 0xFFFF, lookout.STAY
        if flagged & dither.CYCLE_ENDED:
            target = dither.adjust(self._dither, int(self.limited))
        # Under a limit there is no use for more power, so none for a higher peak.
        if self.limited:
            return target
        if flagged & dither.JUMPED:
            kind = self._lookout.jumped()
        if flagged & dither.CYCLE_ENDED and not kind:
            kind = self._lookout.cycled()
        if kind:
            self._begin(kind)
        return target
