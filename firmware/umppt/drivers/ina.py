"""TI's INA226 and INA228 monitors, read as 16-bit codes. `settings.scaling` has their spans."""

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_TI = b"TI"
_ENODEV = const(19)


class Ina226:
    """Up to 36 V. A read raises OSError if the part is absent or is another one."""

    _MAKER, _DEVICE, _DEVICE_ID = 0xFE, 0xFF, 0x226
    _SHUNT, _BUS, _BUS_SHIFT, _BYTES = 0x01, 0x02, 1, 2
    # No averaging, 332 us for each of bus and shunt, continuous: a fresh pair in every 1 ms tick
    _CONFIG, _SETUP = 0x00, b"\x40\x97"

    def __init__(self, i2c: "I2C", address: int) -> None:
        self._i2c, self._address = i2c, address
        self._buffer = bytearray(self._BYTES)
        self._ready = False

    def bus_code(self) -> int:
        """Read the bus voltage."""
        return self._read(self._BUS) << self._BUS_SHIFT & 0xFFFF

    def shunt_code(self) -> int:
        """Read the shunt voltage, with zero at the middle of the range."""
        return self._read(self._SHUNT) ^ 0x8000

    def _read(self, register: int) -> int:
        if not self._ready:
            self._set_up()
        # A part that has dropped off the bus may have lost its power, and its set-up with it.
        self._ready = False
        buffer = self._buffer
        self._i2c.readfrom_mem_into(self._address, register, buffer)
        self._ready = True
        return buffer[0] << 8 | buffer[1]

    def _set_up(self) -> None:
        i2c, address = self._i2c, self._address
        device = int.from_bytes(i2c.readfrom_mem(address, self._DEVICE, 2), "big") >> 4
        if i2c.readfrom_mem(address, self._MAKER, 2) != _TI or device != self._DEVICE_ID:
            raise OSError(_ENODEV)
        i2c.writeto_mem(address, self._CONFIG, self._SETUP)


class Ina228(Ina226):
    """Up to 85 V. The top 16 of its 20 bits are used, in the 163.84 mV shunt range."""

    _MAKER, _DEVICE, _DEVICE_ID = 0x3E, 0x3F, 0x228
    _SHUNT, _BUS, _BUS_SHIFT, _BYTES = 0x04, 0x05, 0, 3
    # Bus and shunt, continuous, 280 us each, no averaging
    _CONFIG, _SETUP = 0x01, b"\xb6\xc0"
