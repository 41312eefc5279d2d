"""Everything that stops the converter, in order of priority.

The tick cuts the duty itself when a reading passes a hard limit, or a sensor or the clock fails.
The rest is checked here, on each window's means.
"""

from .. import status
from ..support.native import const
from .frozen import FrozenSensors
from .plausibility import Plausibility

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..control.windows import Windows
    from ..settings.schema import Settings

BROKEN_DC = const(-10_000)  # what a failed thermometer reads
_HYSTERESIS_DC = const(30)
_SHORTED_WINDOWS = const(100)
_CURRENT_CHANGED = const(0b010)


class Protection:
    """Name what is wrong, if anything is. Temperatures are in tenths of a degree.

    Attributes:
        current_share: How much of the inductor's rating the heatsink allows, out of 256.
    """

    def __init__(self, settings: "Settings", plan: "dict[str, Any]") -> None:
        config = settings["controller"]
        limits = config["limits"]
        self._pv_max_mv: int = limits["pv_max_mv"]
        self._out_max_mv: int = limits["out_max_mv"]
        self._leak_ma: int = limits["pv_max_ma"] // 20
        self._boost = config["converter"]["topology"] == "boost"
        self._min_mv: int = plan["min_mv"]
        self._coldest_dc, self._hottest_dc = (10 * c for c in plan["range_c"])
        self._derate_dc: int = 10 * settings["protection"]["derate_c"]
        self._cutoff_dc: int = 10 * settings["protection"]["cutoff_c"]
        self._plausibility = Plausibility(config)
        self._frozen = FrozenSensors(config)
        self._thermal = status.NO_FAULT
        self._leaking = 0
        self.current_share = 256

    def check(self, window: "Windows", tripped: int) -> int:
        """Return the fault of the window that has closed. `tripped` is one that acted already."""
        pv_mv, pv_ma, out_mv = window.pv_mv, window.pv_ma, window.out_mv
        frozen = self._frozen.check(window)
        if tripped:
            return tripped
        if window.at_rail:
            return status.SENSOR_AT_RAIL
        if frozen:
            return status.SENSOR_FROZEN
        if window.duty:
            self._leaking = 0
            if self._plausibility.has_failed(window):
                return status.SENSOR_IMPLAUSIBLE
        else:
            if out_mv > self._out_max_mv:
                return status.OUT_OVER_VOLTAGE
            if pv_mv > self._pv_max_mv:
                return status.PV_OVER_VOLTAGE
            # A boost's diode conducts whenever the panel is above the output.
            leaks = pv_ma > self._leak_ma and not (self._boost and pv_mv > out_mv)
            self._leaking = self._leaking + 1 if leaks and window.changed & _CURRENT_CHANGED else 0
            if self._leaking >= _SHORTED_WINDOWS:
                self._leaking = 0
                return status.SWITCH_SHORTED
        if out_mv < self._min_mv:
            return status.BATTERY_LOW
        return self._thermal

    def feel(self, heatsink_dc: int, battery_dc: int) -> None:
        """Take the temperatures. A fault lasts until its temperature is well clear."""
        was = self._thermal
        if heatsink_dc == BROKEN_DC or battery_dc == BROKEN_DC:
            self._thermal = status.THERMOMETER_FAILED
        elif heatsink_dc >= (
            self._derate_dc if was == status.OVER_TEMPERATURE else self._cutoff_dc
        ):
            self._thermal = status.OVER_TEMPERATURE
        elif battery_dc < self._coldest_dc + (_HYSTERESIS_DC if was == status.BATTERY_COLD else 0):
            self._thermal = status.BATTERY_COLD
        elif battery_dc > self._hottest_dc - (_HYSTERESIS_DC if was == status.BATTERY_HOT else 0):
            self._thermal = status.BATTERY_HOT
        else:
            self._thermal = status.NO_FAULT
        share = (self._cutoff_dc - heatsink_dc << 8) // (self._cutoff_dc - self._derate_dc)
        self.current_share = 256 if share > 256 else 0 if share < 0 else share
