"""Temperatures, in tenths of a degree Celsius, without floats at the time of reading."""

from math import exp

from machine import ADC

from ..safety.protection import BROKEN_DC
from ..support.native import const, micropython, ptr32, words
from .adc import adc_reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Reader = Callable[[], int]

_COLDEST_DC = const(-500)
_STEP_DC = const(50)
_STEPS = const(40)


@micropython.viper
def _look_up(codes: ptr32, code: int) -> int:
    """Return tenths of a degree above the table's start, or -1 beyond its ends."""
    if code > codes[0]:
        return -1
    for k in range(_STEPS):
        if code > codes[k + 1]:
            return _STEP_DC * k + _STEP_DC * (codes[k] - code) // (codes[k] - codes[k + 1])
    return -1


class Ntc:
    """A thermistor from the pin to ground, under a pull-up to the ADC's reference."""

    def __init__(self, read: "Reader", r25_ohm: int, beta: int, pullup_ohm: int) -> None:
        self._read = read
        self._codes = words(_STEPS + 1)
        for k in range(_STEPS + 1):
            kelvin = 273.15 + (_COLDEST_DC + _STEP_DC * k) / 10
            ohms = r25_ohm * exp(beta * (1 / kelvin - 1 / 298.15))
            self._codes[k] = int(65535 * ohms / (ohms + pullup_ohm))

    def read_dc(self) -> int:
        """Return the temperature, or BROKEN_DC outside -50 to 150 C: an open or shorted lead."""
        above = _look_up(self._codes, self._read())
        return BROKEN_DC if above < 0 else _COLDEST_DC + above


class Rp2Die:
    """The sensor inside an RP2040 or RP2350: 0.706 V at 27 C, and 1.721 mV less a degree."""

    def __init__(self, read: "Reader") -> None:
        self._read = read

    def read_dc(self) -> int:
        """Return the temperature, which is good to a few degrees."""
        return 270 - (self._read() - 14021) * 300 // 1025


def thermometer(part: "dict[str, Any]", read: "Reader | None" = None) -> "Ntc | Rp2Die | None":
    """Return the thermometer that `part` describes. Its codes come from `read`, or from its pin."""
    if part["driver"] == "rp2":
        return Rp2Die(read or ADC(ADC.CORE_TEMP).read_u16)
    if part["driver"] == "ntc":
        return Ntc(
            read or adc_reader(part["pin"]), part["r25_ohm"], part["beta"], part["pullup_ohm"]
        )
    return None
