"""The simulated chip's I2C controller. `Machine` gives the class its `core` and its `monitors`."""

from .core import I2C_BUS, STUCK, Core
from .pins import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EIO, _ETIMEDOUT = 5, 110
_INA_MAX_HZ = 400_000
_ESP32_BUSY_US = 500_000  # its wait for a bus that is held low, whatever the time-out
_DEFAULT_PINS = ((5, 4), (7, 6))  # SCL and SDA, by the bus's number


class I2c:
    """A bus. A transfer that works takes no time, and one that fails takes as long as on a chip."""

    core: Core
    monitors: "dict[int, Any]"

    def __init__(
        self,
        bus: int,
        scl: "Pin | None" = None,
        sda: "Pin | None" = None,
        freq: int = 400_000,
        timeout: int = 50_000,
    ) -> None:
        core, wiring = self.core, self.core.wiring["i2c"]
        self._hz, self._timeout_us = freq, timeout
        self._wired_pins = pins = wiring["scl_pin"], wiring["sda_pin"]
        if core.port == "pyboard":
            if scl or sda:
                raise ValueError("explicit choice of scl/sda is not implemented")
        else:
            pins = (scl.number, sda.number) if scl and sda else _DEFAULT_PINS[bus % 2]
        # An rp2 has SDA 0, SCL 0, SDA 1 and SCL 1 on each four pins in turn.
        if core.port == "rp2" and (pins[0] % 4, pins[1] % 4) != (2 * bus + 1, 2 * bus):
            raise ValueError("bad SCL or SDA pin")
        for pin in pins:
            core.connect(pin, "i2c")

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        """Fill `buffer` from a register."""
        self._monitor(address).read(register, buffer, self.core.readings)

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        """Return a register's bytes, which takes heap."""
        self._allocate()
        buffer = bytearray(size)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)

    def writeto(self, address: int, message: bytes) -> None:
        """Send a register's number and its two bytes."""
        self._monitor(address).registers[message[0]] = (message[1] << 8) | message[2]

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        """Set a register. An rp2 joins the number and the bytes on the heap."""
        self._allocate()
        self.writeto(address, bytes((register,)) + data)

    def _allocate(self) -> None:
        if self.core.in_interrupt:
            raise MemoryError("memory allocation failed, heap is locked")

    def _monitor(self, address: int) -> "Any":
        core = self.core
        scl, sda = self._wired_pins
        fault = core.surroundings[I2C_BUS]
        if fault or core.owners.get(scl) != "i2c" or core.owners.get(sda) != "i2c":
            busy = fault == STUCK and core.port == "esp32"
            core.sleep_us(_ESP32_BUSY_US if busy else self._timeout_us)
            raise OSError(_ETIMEDOUT)
        if address not in self.monitors or self._hz > _INA_MAX_HZ:
            raise OSError(_EIO)
        return self.monitors[address]
