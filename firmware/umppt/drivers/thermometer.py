"""Temperatures, in tenths of a degree Celsius, without floats at the time of reading."""

from machine import ADC

from ..support.native import const
from .adc import adc_reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .thermistor import Ntc

    Reader = Callable[[], int]

# The die sensor's code at 27 C, and the fall in it over 30 degrees
_DIE_CODE = const(14021)
_DIE_FALL = const(1025)


class Rp2Die:
    """The sensor inside an RP2040 or RP2350: 0.706 V at 27 C, and 1.721 mV less a degree."""

    def __init__(self, read: "Reader") -> None:
        self._read = read

    def read_dc(self) -> int:
        """Return the temperature, which is good to a few degrees."""
        return 270 - (self._read() - _DIE_CODE) * 300 // _DIE_FALL


def thermometer(part: "dict[str, Any]", read: "Reader | None" = None) -> "Ntc | Rp2Die | None":
    """Return the thermometer that `part` describes. Its codes come from `read`, or from its pin."""
    if part["driver"] == "rp2":
        return Rp2Die(read or ADC(ADC.CORE_TEMP).read_u16)
    if part["driver"] == "ntc":
        from .thermistor import Ntc

        return Ntc(
            read or adc_reader(part["pin"]), part["r25_ohm"], part["beta"], part["pullup_ohm"]
        )
    return None
