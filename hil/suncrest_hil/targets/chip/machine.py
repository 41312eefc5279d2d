"""A stand-in for MicroPython's `machine` module."""

from .core import I2C_BUS, Core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Machine:
    """Pins, PWM, ADC, UART, I2C and the watchdog."""

    WDT_RESET = 3

    def __init__(self, chip: Core, monitors: "dict[int, Any]") -> None:
        self._chip, self._monitors = chip, monitors
        sensors = [chip.wiring["sensors"][name]["pin"] for name in ("pv_mv", "pv_ma", "out_mv")]
        thermometers = [
            chip.wiring["thermometers"][name]["pin"] for name in ("heatsink", "battery")
        ]

        class Pin:
            OUT = 1

            def __init__(self, number: object, mode: int = -1, value: int = -1) -> None:
                self.number = number
                self.init(mode, value)

            def init(self, mode: int, value: int) -> None:
                if mode >= 0:
                    chip.connect(self.number, "gpio")
                if value >= 0:
                    self.value(value)

            def value(self, level: int) -> None:
                chip.levels[self.number] = int(level)

        class PWM:
            def __init__(self, pin: Pin, freq: int, duty_u16: int) -> None:
                self._number = pin.number
                self.duty_u16(duty_u16)

            def duty_u16(self, duty: int) -> None:
                chip.duties[self._number] = duty

            def deinit(self) -> None:
                del chip.duties[self._number]

        class ADC:
            CORE_TEMP = Pin(None)

            def __init__(self, pin: Pin) -> None:
                if pin.number is not None and pin.number in sensors:
                    channel = sensors.index(pin.number)
                    self.read_u16 = lambda: chip.readings[channel]
                elif pin.number in thermometers:
                    channel = thermometers.index(pin.number)
                    self.read_u16 = lambda: chip.surroundings[channel]
                else:
                    raise ValueError("Pin doesn't have ADC capabilities")

        class WDT:
            def __init__(self, timeout: int) -> None:
                self._timeout_us = 1000 * timeout
                self.feed()

            def feed(self) -> None:
                chip.bite_at_us = chip.now_us + self._timeout_us

        class UART:
            def __init__(self, number: int, baudrate: int, tx: Pin) -> None:
                pass

            def write(self, buffer: bytearray, size: int) -> None:
                chip.uart = chip.uart[-4000:] + buffer[:size]

        self.Pin, self.PWM, self.ADC, self.WDT, self.UART = Pin, PWM, ADC, WDT, UART
        self.I2C = lambda bus, **pins: _I2c(chip, monitors)

    def unique_id(self) -> bytes:
        """Return a serial number."""
        return str(self._chip.wiring["name"]).encode()

    def reset_cause(self) -> int:
        """Say why the chip last started."""
        return self.WDT_RESET if self._chip.bitten else 1

    def reset(self) -> None:
        """Start again."""
        self._chip.reset(False)


class _I2c:
    def __init__(self, chip: Core, monitors: "dict[int, Any]") -> None:
        self._chip, self._monitors = chip, monitors

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        self._monitor(address).read(register, buffer, self._chip.readings)

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        buffer = bytearray(size)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._monitor(address).registers[register] = data[0] << 8 | data[1]

    def _monitor(self, address: int) -> "Any":
        if self._chip.surroundings[I2C_BUS] or address not in self._monitors:
            raise OSError(5)
        return self._monitors[address]
