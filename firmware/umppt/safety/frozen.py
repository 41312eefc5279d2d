"""Catch a sensor whose code stands still while the converter moves."""

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..control.windows import Windows
    from ..settings.schema import Config

_STILL_WINDOWS = const(14)  # 0.28 s; a quiet ADC can repeat a code for a few windows
_DUTY_SPAN = const(1000)  # 1.5 % of duty moves any panel's voltage by many codes


class _Watch:
    """One sensor, and a witness: a quantity that cannot move by `span` unless the sensor does."""

    def __init__(self, span: int) -> None:
        self._span = span
        self._still_windows = self._low = self._high = 0
        self._frozen = False

    def is_frozen(self, changed: int, idle: bool, witness: int) -> bool:
        if changed or idle:
            self._frozen = self._frozen and not changed
            self._still_windows = 0
            self._low = self._high = witness
            return self._frozen
        self._low, self._high = min(self._low, witness), max(self._high, witness)
        if self._still_windows < _STILL_WINDOWS:
            self._still_windows += 1
        elif self._high - self._low > self._span:
            self._frozen = True
        return self._frozen


class FrozenSensors:
    """Watch the panel's voltage by the duty, its current by that voltage, the output by power."""

    def __init__(self, config: "Config") -> None:
        max_mv, max_ma = config["limits"]["pv_max_mv"], config["limits"]["pv_max_ma"]
        self._idle_ma: int = max_ma // 100
        self._pv_mv = _Watch(_DUTY_SPAN)
        self._pv_ma = _Watch(max_mv // 50)  # 2 % of the voltage limit
        self._out_mv = _Watch(max_mv // 1000 * max_ma // 25)  # 4 % of the rated power

    def check(self, window: "Windows") -> bool:
        """Say whether a sensor is frozen. It stays so until its code changes."""
        changed, idle = window.changed, window.pv_ma < self._idle_ma
        return (
            self._pv_mv.is_frozen(changed & 0b001, idle, window.duty)
            | self._pv_ma.is_frozen(changed & 0b010, idle, window.pv_mv)
            | self._out_mv.is_frozen(changed & 0b100, idle, window.mw)
        )
