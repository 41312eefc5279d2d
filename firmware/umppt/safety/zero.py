"""Zero the current sensor whenever no current can be flowing."""

from ..control.sensing import set_current_zero
from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..control.topology import PowerStage
    from ..control.windows import Windows
    from ..settings.schema import Config
    from .daylight import Daylight

_MAX_SPAN_SHARE = const(8)  # a reading of over an eighth of the span at rest is no mere offset
_WINDOW_US = const(20_000)
_CHARGING_MA = const(2)  # a current into the input capacitor that is too small to matter


class CurrentZero:
    """Learn the sensor's offset with the gate off and the panel steady at open circuit.

    Attributes:
        ma: What is taken off each reading, on top of the calibration.
        known: Whether there has been a chance to learn it.
        absurd: Whether the sensor, at the last chance, read too much to be believed.
    """

    def __init__(
        self, config: "Config", sensing: "array[int]", stage: "PowerStage", daylight: "Daylight"
    ) -> None:
        self._sensing, self._stage, self._daylight = sensing, stage, daylight
        # I = C dV/dt
        microfarads = config["converter"]["input_capacitance_uf"]
        self._steady_mv = max(10, int(_CHARGING_MA * _WINDOW_US / microfarads))
        self.ma = self._last_mv = 0
        self.known = self.absurd = False

    def update(self, window: "Windows") -> None:
        """Take a window, and learn from it if it was at rest."""
        steady, self._last_mv = abs(window.pv_mv - self._last_mv) < self._steady_mv, window.pv_mv
        # A shorted switch would hold the voltage down, and a boost's diode may conduct by itself.
        blocked = self._stage.off_mv(window.pv_mv, window.out_mv) > 1000
        if window.duty or not (blocked and self._daylight.is_lit(window)):
            self.absurd = False
        elif steady and window.is_newest:  # an older one was read under another zero
            self.absurd = (
                abs(self.ma + window.signed_ma) > self._daylight.span_ma // _MAX_SPAN_SHARE
            )
            if not self.absurd:
                self.shift_to(self.ma + (window.signed_ma + 1) // 2)

    def shift_to(self, ma: int) -> None:
        """Take `ma` off each reading from now on."""
        self.ma, self.known = ma, True
        set_current_zero(self._sensing, ma)
