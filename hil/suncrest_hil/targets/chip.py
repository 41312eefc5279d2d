"""A simulated `machine` and `time` for the firmware's drivers. It runs on MicroPython too.

Time passes only while the firmware sleeps, so a run does not depend on the computer's load.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TICKS_MASK = (1 << 30) - 1
_TICKS_HALF = 1 << 29
# The places in `Chip.surroundings`, after the heatsink's and the battery's 16-bit ADC codes
_STALLED, _I2C_BROKEN = 2, 3


class Reset(BaseException):
    """The chip starts again."""


class Chip:
    """Pins, PWM, ADC, I2C, watchdog and clock, wired as `wiring` says.

    `step` takes each tick's duty and returns the next readings, and may set `surroundings`.
    The plant starts with the first tick: `readings` are what the sensors see until then.
    """

    def __init__(
        self,
        wiring: "dict[str, Any]",
        readings: "tuple[int, ...]",
        step: "Callable[[int], tuple[int, ...]]",
        monitors: "dict[int, Any]",
    ) -> None:
        self.wiring, self.readings, self.monitors = wiring, readings, monitors
        self.surroundings: tuple[int, ...] = (0, 0, 0, 0)
        self.levels: dict[object, int] = {}
        self.duties: dict[object, int] = {}
        self.watchdog_us = self.unfed_us = 0
        self.bitten = False
        self.uart = bytearray()  # the last that a second UART has sent
        self._step = step
        self._pwm_pin, self._enable_pin = wiring["gate"]["pwm_pin"], wiring["gate"]["enable_pin"]
        self._tick_us = 1_000_000 // wiring["controller"]["tick_hz"]
        self._until_step_us = 2 * self._tick_us
        # Just short of the counter's wrap, so that every run crosses it.
        self._now_us = _TICKS_MASK - 250_000
        self.machine = _Machine(self)

    def run(self, main: "Callable[[], None]") -> None:
        """Run `main`, and again after each reset. If it returns, the chip idles."""
        while True:
            try:
                main()
                while True:
                    self.sleep_us(self._tick_us)
            except Reset:
                self.levels.clear()
                self.duties.clear()
                self.watchdog_us = self.unfed_us = 0
                self._until_step_us = 2 * self._tick_us

    def ticks_us(self) -> int:
        """Stand in for `time.ticks_us`."""
        return self._now_us

    def ticks_add(self, ticks: int, delta: int) -> int:
        """Stand in for `time.ticks_add`."""
        return ticks + delta & _TICKS_MASK

    def ticks_diff(self, end: int, start: int) -> int:
        """Stand in for `time.ticks_diff`."""
        return (end - start + _TICKS_HALF & _TICKS_MASK) - _TICKS_HALF

    def sleep_us(self, us: int) -> None:
        """Stand in for `time.sleep_us`, running the plant meanwhile. A stall lengthens it."""
        self._until_step_us -= us
        while self._until_step_us <= 0:
            enabled = self.levels.get(self._enable_pin)
            self.readings = self._step(self.duties.get(self._pwm_pin, 0) if enabled else 0)
            if self.surroundings[_STALLED]:
                us += self._tick_us
            else:
                self._until_step_us += self._tick_us
            if 0 < self.watchdog_us < self.unfed_us + us:
                self.bitten = True
                raise Reset
        self.unfed_us += us
        self._now_us = self._now_us + us & _TICKS_MASK


class _Machine:
    WDT_RESET = 3

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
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
                chip.watchdog_us, chip.unfed_us = 1000 * timeout, 0

            def feed(self) -> None:
                chip.unfed_us = 0

        class UART:
            def __init__(self, number: int, baudrate: int, tx: Pin) -> None:
                pass

            def write(self, buffer: bytearray, size: int) -> None:
                chip.uart = chip.uart[-4000:] + buffer[:size]

        self.Pin, self.PWM, self.ADC, self.WDT, self.UART = Pin, PWM, ADC, WDT, UART
        self.I2C = lambda bus, **pins: _I2c(chip)

    def unique_id(self) -> bytes:
        return str(self._chip.wiring["name"]).encode()

    def reset_cause(self) -> int:
        return self.WDT_RESET if self._chip.bitten else 1

    def reset(self) -> None:
        self._chip.bitten = False
        raise Reset


class _I2c:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        self._monitor(address).read(register, buffer, self._chip.readings)

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        buffer = bytearray(size)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._monitor(address).registers[register] = data[0] << 8 | data[1]

    def _monitor(self, address: int) -> "Any":
        if self._chip.surroundings[_I2C_BROKEN] or address not in self._chip.monitors:
            raise OSError(5)
        return self._chip.monitors[address]
