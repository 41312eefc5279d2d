"""A voltage or current on one of the chip's own ADC pins."""

from machine import ADC, Pin


class Adc:
    """Read `offset` at the bottom of the ADC's range, and `full_scale` more at its top."""

    def __init__(self, pin: int, full_scale: int, offset: int) -> None:
        self._read_u16 = ADC(Pin(pin)).read_u16
        # In two parts, because 16 bits of reading times 21 of scale is no small int.
        self._scale_high = full_scale >> 8
        self._scale_low = full_scale & 255
        self._offset = offset

    def read(self) -> int:
        """Return the reading, in the unit of `full_scale`."""
        code = self._read_u16()
        return (code * self._scale_high + (code * self._scale_low >> 8) >> 8) + self._offset
