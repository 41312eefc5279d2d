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

    from ..control.topology import PowerStage
    from ..control.windows import Windows
    from ..settings.schema import Settings
    from .zero import CurrentZero

BROKEN_DC = const(-10_000)  # what a failed thermometer reads
_ROOM_DC = const(250)  # stands in for a thermometer that is not fitted
_HYSTERESIS_DC = const(30)
_SHORTED_WINDOWS = const(100)
_CONDUCTING_MV = const(1000)  # with less reverse voltage, the diode may be about to conduct
_CURRENT_CHANGED = const(0b010)


class Protection:
    """Name what is wrong, if anything is. Temperatures are in tenths of a degree.

    Attributes:
        current_share: How much of the inductor's rating the heatsink allows, out of 256.
    """

    def __init__(
        self, settings: "Settings", plan: "dict[str, Any]", stage: "PowerStage", zero: "CurrentZero"
    ) -> None:
        config = settings["controller"]
        limits = config["limits"]
        self._stage, self._zero = stage, zero
        self._pv_max_mv: int = limits["pv_max_mv"]
        self._out_max_mv: int = limits["out_max_mv"]
        self._leak_ma: int = limits["pv_max_ma"] // 20
        self._min_mv: int = plan["min_mv"]
        self._floor_mv: int = plan["floor_mv"]
        self._coldest_dc, self._hottest_dc = (10 * c for c in plan["range_c"])
        self._derate_dc: int = 10 * settings["protection"]["derate_c"]
        self._cutoff_dc: int = 10 * settings["protection"]["cutoff_c"]
        self._plausibility = Plausibility(config, stage)
        self._frozen = FrozenSensors(config)
        self._thermal = self._out_of_range = status.NO_FAULT
        self._leaking = 0
        self._was_low = False
        self.heatsink_dc = self.battery_dc = _ROOM_DC
        self.current_share = 256

    def check(self, window: "Windows", tripped: int) -> int:
        """Return the fault of the window that has closed. `tripped` is one that acted already."""
        frozen = self._frozen.check(window)
        # A lone bad sample can put one window out of range, so it takes two.
        was_out_of_range, self._out_of_range = self._out_of_range, self._range_fault(window)
        if tripped:
            self._out_of_range = tripped
            return tripped
        if was_out_of_range and self._out_of_range:
            return self._out_of_range
        if frozen:
            return status.SENSOR_FROZEN
        if self._zero.absurd or (window.duty and self._plausibility.has_failed(window)):
            return status.SENSOR_IMPLAUSIBLE
        if self._has_leaked(window):
            return status.SWITCH_SHORTED
        return status.BATTERY_LOW if self._is_too_low(window) else self._thermal

    def has_lost_battery(self, out_mv: int) -> bool:
        """Take a reading of each pass. Two that are further down than ripple goes need no mean."""
        was_low, self._was_low = self._was_low, out_mv < self._floor_mv - self._floor_mv // 16
        return was_low and self._was_low

    def feel(self, heatsink: "Any", battery: "Any") -> None:
        """Read the thermometers that are fitted. A fault lasts until its heat is well clear."""
        self.heatsink_dc = heatsink_dc = heatsink.read_dc() if heatsink else _ROOM_DC
        self.battery_dc = battery_dc = battery.read_dc() if battery else _ROOM_DC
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
        share = 256 * (self._cutoff_dc - heatsink_dc) // (self._cutoff_dc - self._derate_dc)
        self.current_share = min(256, max(0, share))

    def _range_fault(self, window: "Windows") -> int:
        """Return the fault of a reading that is too high. With the gate on, the tick sees to it."""
        if window.at_rail:
            return status.SENSOR_AT_RAIL
        if not window.duty and window.out_mv > self._out_max_mv:
            return status.OUT_OVER_VOLTAGE
        if not window.duty and window.pv_mv > self._pv_max_mv:
            return status.PV_OVER_VOLTAGE
        return status.NO_FAULT

    def _has_leaked(self, window: "Windows") -> bool:
        """Say whether current has long been flowing through a switch that is off."""
        # Until the sensor has been zeroed, some of its reading may be its offset.
        leak_ma = self._leak_ma if self._zero.known else 2 * self._leak_ma
        leaks = not window.duty and window.pv_ma > leak_ma and window.changed & _CURRENT_CHANGED
        if leaks:
            # A short takes the voltage off the switch. A boost's diode conducts without one.
            stage, pv_mv, out_mv = self._stage, window.pv_mv, window.out_mv
            leaks = stage.on_mv(pv_mv, out_mv) < self._pv_max_mv // 8 and not self._passes(window)
        self._leaking = self._leaking + 1 if leaks else 0
        if self._leaking < _SHORTED_WINDOWS:
            return False
        self._leaking = 0
        return True

    def _is_too_low(self, window: "Windows") -> bool:
        """Say whether the battery is too low to charge, even gently."""
        if window.out_mv >= self._min_mv:
            return False
        # A boost has no say over a battery that is below its panel. One that its BMS has cut off,
        # where the floor is zero, takes no current there.
        return window.out_mv < self._floor_mv or (self._floor_mv > 0 and self._passes(window))

    def _passes(self, window: "Windows") -> bool:
        """Say whether a boost's diode is at or near conduction, whatever the gate does."""
        off_mv = self._stage.off_mv(window.pv_mv, window.out_mv)
        return bool(self._stage.series_in) and off_mv < _CONDUCTING_MV
