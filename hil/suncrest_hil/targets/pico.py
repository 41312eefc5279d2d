"""An emulated Raspberry Pi Pico, stepped in its own time."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from suncrest.board.image import FLASH, RP2040, file_system, read_uf2
from suncrest.errors import SuncrestError

_PWM, _PWM_SLICE, _PWM_FUNCTION = 0x40050000, 0x14, 4
_FIFO_ROOM = 256  # the emulator drops what does not fit its own FIFO of 512
_SAMPLE_NS = 2000
_SOF_WR, _SUSPENDED, _RESUME = 0x44, 1 << 4, 1 << 11  # a USB register, and two bits of SIE_STATUS
_DPRAM, _BUFFER_CONTROLS = 0x50100000, range(0x80, 0x98, 4)
# How long the host takes to collect a packet
_PROMPT_US = 10
_DEAF_US = 600_000  # longer than MicroPython waits for a host
_BRANCH_TO_ITSELF = b"\xfe\xe7"


class Pico:
    """Boot MicroPython's `uf2`, with `files` in its flash if any are given.

    Attributes:
        to_host: The bytes that have left its USB serial port.
        from_host: The bytes that wait to enter it.
        plugged: Whether its USB cable is in.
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
        self.plugged = True
        self.device.cdc.on_device_connected = self._enumerated
        self._trap = image.files_at - len(_BRANCH_TO_ITSELF)  # flash that MicroPython leaves empty
        self._interrupted = (FLASH, False)  # the core's place and mask before a hang

    @property
    def hung(self) -> bool:
        """Whether the core is still where `hang` left it."""
        return bool(self.mcu.core.pc == self._trap)

    def run(self, ns: float) -> None:
        """Let the processor run."""
        cdc = self.device.cdc
        if self.plugged:  # the emulator's own host numbers no frames
            self.mcu.usb_ctrl.write_uint32(_SOF_WR, int(self.clock.nanos // 1e6) & 0x7FF)
        else:
            self.from_host.clear()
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

    def unplug(self) -> None:
        """Pull the USB cable with DTR high. All that the chip sees is a suspended bus."""
        self.plugged = False
        self._signal_cable()

    def plug(self) -> None:
        """Resume the bus, as a host does when it wakes."""
        self.plugged = True
        self._signal_cable()

    def deafen(self, deaf: bool) -> None:
        """Have the host hold the port open and hardly read it, or read it again."""
        self.mcu.usb_ctrl.write_delay_microseconds = _DEAF_US if deaf else _PROMPT_US

    def hang(self) -> None:
        """Spin the core with its interrupts masked, until `release` or a reset.

        The peripherals, the PIO and the watchdog among them, run on.
        """
        core, at = self.mcu.core, self._trap - FLASH
        if not self.hung:
            self.mcu.flash[at : at + len(_BRANCH_TO_ITSELF)] = _BRANCH_TO_ITSELF
            self._interrupted = core.pc, core.pm
            core.pc, core.pm, core.waiting = self._trap, True, False

    def release(self) -> None:
        """Let a hung core carry on where it was, unless it has been reset since."""
        core = self.mcu.core
        if self.hung:
            core.pc, core.pm = self._interrupted
            core.interrupts_updated = True

    def stall(self, ns: float) -> None:
        """Hang for a while, as in a write to the flash."""
        self.hang()
        self.run(ns)
        self.release()

    def reset(self) -> None:
        """Cycle the power. The flash keeps its files.

        A cable that is out is pulled again as soon as the emulator's host has raised DTR.
        """
        from rp2040py.reset_cause import ResetCause

        self.from_host.clear()
        self.device.hard_reset(cause=ResetCause.POWER_ON)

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

    def drive(self, pin: int, level: bool | None) -> None:
        """Drive a pin from outside, or with None leave it to its pull."""
        if level is None:
            self.mcu.gpio[pin].release_input()
        else:
            self.mcu.gpio[pin].set_input_value(level)

    def duty_u16(self, pin: int) -> int:
        """Return the share of time that a pin is high: from the PWM's registers, if they run it."""
        base, read = _PWM + _PWM_SLICE * (pin >> 1 & 7), self.mcu.read_uint32
        if self.mcu.gpio[pin].function_select != _PWM_FUNCTION or not read(base) & 1:
            return 65535 * self.level(pin)
        compare, top = read(base + 12) >> 16 * (pin & 1) & 0xFFFF, read(base + 16)
        return int(min(65535, compare * 65535 // (top + 1)))

    def _signal_cable(self) -> None:
        """Suspend or resume the bus. The emulator has no public way to do either."""
        usb = self.mcu.usb_ctrl
        if not self.device.cdc.dtr:
            return  # its host is still enumerating, and this is called again when it has done
        usb._host_mode = not self.plugged  # in which no endpoint is served
        usb._sie_status &= ~(_SUSPENDED | _RESUME)
        usb._sie_status |= _RESUME if self.plugged else _SUSPENDED
        usb._sie_status_updated()
        for offset in _BUFFER_CONTROLS:  # collect the packets that have waited
            usb.dpram_updated(offset, self.mcu.read_uint32(_DPRAM + offset))

    def _enumerated(self) -> None:
        if not self.plugged:
            self._signal_cable()

    def _halt(self) -> None:
        self._simulator.stopped = True
