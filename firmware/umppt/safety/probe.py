"""Load the panel on purpose, to learn why no power flows.

No current can mean darkness, a full battery or a dead sensor. So the probe rests the gate, and
then draws a known current that doubles with each window. A lit panel supplies it, and a dark
one's voltage falls away. If the voltage holds and still no current shows, a part has failed.
"""

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..control.topology import PowerStage
    from ..control.windows import Windows
    from ..settings.schema import Config
    from .daylight import Daylight

# Verdicts
PENDING = const(0)
LIGHT = const(1)
DARK = const(2)
NO_CURRENT = const(3)  # the current sensor or the gate driver is dead
UNKNOWN = const(4)  # a limit kept the duty down

_REST_WINDOWS = const(10)  # time for the voltage to recover, and for the sensor to be zeroed
_RAMP_WINDOWS = const(15)
_MAX_SPAN_SHARE = const(25)  # the last current is 4 % of the sensor's span, above any blind zone
_WINDOW_MS = const(20)


class Probe:
    """Have `step` called with each window from `start` until it gives a verdict.

    Attributes:
        duty: The duty to hold meanwhile, or -1 while there is no probe.
    """

    def __init__(self, config: "Config", stage: "PowerStage", daylight: "Daylight") -> None:
        self._stage, self._daylight = stage, daylight
        self._capacitor_uf = int(config["converter"]["input_capacitance_uf"])
        self._max_ma: int = min(
            daylight.span_ma // _MAX_SPAN_SHARE, config["limits"]["pv_max_ma"] // 10
        )
        self.duty = -1
        self._windows = self._last_window = self._open_mv = self._wanted_ma = 0

    def start(self) -> None:
        """Begin, with the gate at rest."""
        self.duty = self._windows = 0

    def cancel(self) -> None:
        """End without a verdict."""
        self.duty = -1

    def step(self, window: "Windows") -> int:
        """Take a window, choose the next duty, and return the verdict so far."""
        self._windows += 1
        verdict = PENDING if self._windows <= _REST_WINDOWS else self._judge(window)
        if self._windows == _REST_WINDOWS and not self._daylight.is_lit(window):
            verdict = DARK
        if verdict:
            self.cancel()
        elif self._windows >= _REST_WINDOWS:
            if self._windows == _REST_WINDOWS:
                self._open_mv, self._wanted_ma = window.pv_mv, self._daylight.floor_ma(window.pv_mv)
                self._last_window = _REST_WINDOWS + _RAMP_WINDOWS + self._draining_windows(window)
            self._wanted_ma = min(2 * self._wanted_ma, self._max_ma)
            self.duty = self._stage.duty_for(self._wanted_ma, self._open_mv, window.out_mv)
        return verdict

    def _draining_windows(self, window: "Windows") -> int:
        """Return how long the last current needs to drain the input capacitor: t = 2 C V / I."""
        duty = self._stage.duty_for(self._max_ma, window.pv_mv, window.out_mv)
        ma = self._stage.pulses_ma(window.pv_mv, window.out_mv, duty) + 1
        return min(500, 2 * self._capacitor_uf * (window.pv_mv // 1000) // ma // _WINDOW_MS)

    def _judge(self, window: "Windows") -> int:
        stage, floor_ma = self._stage, self._daylight.floor_ma(self._open_mv)
        if window.pv_ma >= floor_ma:
            return LIGHT
        if 2 * stage.on_mv(window.pv_mv, window.out_mv) < stage.on_mv(self._open_mv, window.out_mv):
            return DARK
        if self._windows < self._last_window:
            return PENDING
        drawn_ma = stage.pulses_ma(window.pv_mv, window.out_mv, window.duty)
        return NO_CURRENT if drawn_ma > 3 * floor_ma and 2 * window.duty > self.duty else UNKNOWN
