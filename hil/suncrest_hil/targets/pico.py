"""An emulated Raspberry Pi Pico, stepped in its own time."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from suncrest.board.image import FLASH, RP2040, file_system, read_uf2
from suncrest.errors import SuncrestError

_PWM, _PWM_SLICE, _PWM_FUNCTION = 0x40050000, 0x14, 4
_FIFO_ROOM = 256  # the emulator drops what does not fit its own FIFO of 512
_SAMPLE_NS = 2000


class Pico:
    """Boot MicroPython's `uf2`, with `files` in its flash if any are given.

    Attributes:
        to_host: The bytes that have left its USB serial port.
        from_host: The bytes that wait to enter it.
    """

    def __init__(self, uf2: Path, files: dict[str, bytes] | None) -> None:
        try:
            from rp2040py.boards import BoardSpec
            from rp2040py.device.base_device import BaseDevice
        except ImportError as error:
            raise SuncrestError("the rp2040 target needs suncrest's `rp2040` extra") from error
        image = read_uf2(uf2)
        if image.family != RP2040:
            raise SuncrestError(f"{uf2} is for an RP2350, and only the RP2040 is emulated")
        self.device: Any = BaseDevice(board=BoardSpec(image=uf2))
        self.mcu, self._simulator = self.device.mcu, self.device.simulator
        self.clock = self._simulator.clock
        if files is not None:
            at = image.files_at - FLASH
            self.mcu.flash[at : at + image.files_size] = file_system(files, image.files_size)
        self.to_host, self.from_host = bytearray(), bytearray()
        self.device.cdc.on_serial_data = self.to_host.extend
        self._alarm = self.clock.create_alarm(self._halt)
        self.mcu.core.pc = FLASH

    def run(self, ns: float) -> None:
        """Let the processor run."""
        cdc = self.device.cdc
        room = max(0, _FIFO_ROOM - cdc.tx_fifo.item_count)
        for byte in self.from_host[:room]:
            cdc.send_serial_byte(byte)
        del self.from_host[:room]
        end_ns = self.clock.nanos + ns
        self._alarm.schedule(ns)
        self._simulator.stopped = False
        while not self._simulator.stopped:
            self._simulator._execute_batch()
        if self.clock.nanos < end_ns - 1:  # the core has halted in a panic, but time has not
            self.clock.tick(end_ns - self.clock.nanos)

    def on_adc(self, read: Callable[[int], int]) -> None:
        """Have `read` give each conversion's 12-bit code, from its channel."""
        adc = self.mcu.adc

        def convert(channel: int) -> None:
            adc.channel_values[channel] = read(channel)
            adc.current_channel = channel
            adc.sample_alarm.schedule(_SAMPLE_NS)

        adc.on_adc_read = convert

    def level(self, pin: int) -> bool:
        """Say whether the chip drives a pin high. One that floats is pulled down."""
        gpio = self.mcu.gpio[pin]
        return bool(gpio.output_enable and gpio.output_value)

    def duty_u16(self, pin: int) -> int:
        """Return the share of time that a pin is high: from the PWM's registers, if they run it."""
        base, read = _PWM + _PWM_SLICE * (pin >> 1 & 7), self.mcu.read_uint32
        if self.mcu.gpio[pin].function_select != _PWM_FUNCTION or not read(base) & 1:
            return 65535 * self.level(pin)
        compare, top = read(base + 12) >> 16 * (pin & 1) & 0xFFFF, read(base + 16)
        return int(min(65535, compare * 65535 // (top + 1)))

    def _halt(self) -> None:
        self._simulator.stopped = True
