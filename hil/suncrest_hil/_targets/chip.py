"""A simulated `machine` and `time` for the firmware's drivers. It runs on MicroPython too.

Time passes only while the firmware sleeps, so a run does not depend on the computer's load.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TICKS_MASK = (1 << 30) - 1
_TICKS_HALF = 1 << 29


class Chip:
    """Pins, PWM, ADC and clock. `step` takes each tick's duty and returns the next readings.

    The plant starts with the first tick: `readings` are what the ADC sees until then.
    """

    def __init__(
        self,
        board: "dict[str, Any]",
        readings: "tuple[int, ...]",
        step: "Callable[[int], tuple[int, ...]]",
    ) -> None:
        self.readings = readings
        self.levels: dict[int, int] = {}
        self.duties: dict[int, int] = {}
        self._step = step
        self._pwm_pin, self._enable_pin = board["gate"]["pwm_pin"], board["gate"]["enable_pin"]
        self.channels = [board["sensors"][name]["pin"] for name in ("pv_mv", "pv_ma", "out_mv")]
        self._tick_us = 1_000_000 // board["controller"]["tick_hz"]
        self._until_step_us = 2 * self._tick_us
        # Just short of the counter's wrap, so that every run crosses it.
        self._now_us = _TICKS_MASK - 250_000
        self.machine = _Machine(self)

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
        """Stand in for `time.sleep_us`, running the plant meanwhile."""
        self._now_us = self._now_us + us & _TICKS_MASK
        self._until_step_us -= us
        while self._until_step_us <= 0:
            self._until_step_us += self._tick_us
            enabled = self.levels.get(self._enable_pin)
            self.readings = self._step(self.duties.get(self._pwm_pin, 0) if enabled else 0)


class _Machine:
    def __init__(self, chip: Chip) -> None:
        class Pin:
            IN, OUT = 0, 1

            def __init__(self, number: int, mode: int = -1, value: int = -1) -> None:
                self.number = number
                if value >= 0:
                    self.value(value)

            def value(self, level: int) -> None:
                chip.levels[self.number] = int(level)

        class PWM:
            def __init__(self, pin: Pin, freq: int, duty_u16: int) -> None:
                self._number = pin.number
                self.duty_u16(duty_u16)

            def freq(self, hz: int) -> None:
                pass  # the plant switches at its rig's frequency

            def duty_u16(self, duty: int) -> None:
                chip.duties[self._number] = duty

            def deinit(self) -> None:
                del chip.duties[self._number]

        class ADC:
            def __init__(self, pin: Pin) -> None:
                self._channel = chip.channels.index(pin.number)

            def read_u16(self) -> int:
                return chip.readings[self._channel]

        self.Pin, self.PWM, self.ADC = Pin, PWM, ADC

    def unique_id(self) -> bytes:
        return b"virtual"
