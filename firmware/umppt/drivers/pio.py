"""The two layers that an RP2040's or RP2350's PIO adds: the dead-man, and the tick's interrupt.

Both use PIO 0, since a Pico W's radio takes a state machine from the other end.
"""

# The assembler supplies the names in a PIO program, and only one port's stubs have `rp2`.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, import-not-found, misc, untyped-decorator"

from time import sleep_us, ticks_diff, ticks_us

import micropython
import rp2

from ..support.native import const
from .gate import Gate
from .ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .ticker import Tick

_RP2: "Any" = rp2
_TICKER_MACHINE = const(0)
_DEAD_MAN_MACHINE = const(1)
# The clock divider has 8 fraction bits, so it holds any whole-microsecond period / 32 exactly.
_CYCLES_PER_TICK = const(32)
_DEAD_MAN_CYCLE_US = const(10)
# The emulated RP2040 lets its PIO fall behind while the core is halted, as it is in any sleep of
# more than a few microseconds. So the core is kept awake from this long before each interrupt.
_AWAKE_US = const(60)
_TRACEBACK_BYTES = const(128)

# Instructions that Python has the dead-man run. Unlike a word for its FIFO, they never wait.
_PULL = const(0x80A0)  # pull block
_KEEP_TIMEOUT = const(0xA027)  # mov x, osr
_FEED = const(0xA041)  # mov y, x
_PIN_LOW = const(0xE000)  # set pins, 0


@_RP2.asm_pio()
def _interrupt_each_period() -> None:
    nop()[31]
    wrap_target()
    irq(rel(0))[31]


@_RP2.asm_pio(set_init=_RP2.PIO.OUT_LOW)
def _dead_man() -> None:
    # X holds the time-out, and Y what is left of it.
    set(y, 0)  # type: ignore[call-overload]
    label("off")
    jmp(not_y, "off")
    set(pins, 1)  # type: ignore[call-overload]
    label("on")
    jmp(y_dec, "on")
    set(pins, 0)  # type: ignore[call-overload]
    push(noblock)
    label("latched")
    jmp("latched")


class InterruptTicker(Ticker):
    """Ticks in a hard interrupt, where the heap is locked and an exception ends them."""

    interrupts = True

    def __init__(self, tick_hz: int) -> None:
        super().__init__(tick_hz)
        self._pio_hz = _CYCLES_PER_TICK * tick_hz
        self._machine: Any = None
        if hasattr(micropython, "alloc_emergency_exception_buf"):  # the unix port's is built in
            micropython.alloc_emergency_exception_buf(_TRACEBACK_BYTES)

    def start(self, tick: "Tick") -> None:
        """Have `tick` called once a period, starting a period from now. It ignores its argument."""
        self.stop()
        self._machine = _RP2.StateMachine(_TICKER_MACHINE, _interrupt_each_period, self._pio_hz)
        self._machine.irq(tick, hard=True)
        self._machine.active(1)
        self.begin_grid()

    def stop(self) -> None:
        """Call the tick no more, and free the program's memory."""
        machine, self._machine = self._machine, None
        if machine:
            machine.active(0)
            machine.irq(None)
            _RP2.PIO(0).remove_program(_interrupt_each_period)

    def wait(self) -> None:
        """Sleep until about the next tick, or not at all if one has come since the last call."""
        due = self.due_us
        sleep_us(max(0, self.advance() - _AWAKE_US))
        while ticks_diff(due, ticks_us()) > 0:
            sleep_us(1)


class DeadManGate(Gate):
    """A gate whose enable line falls by itself `timeout_us` after the last duty above zero.

    It then stays low, whatever is written, until a duty of zero has been written.
    """

    def __init__(
        self, pwm_pin: "int | str", enable_pin: "int | str", switching_hz: int, timeout_us: int
    ) -> None:
        super().__init__(pwm_pin, enable_pin, switching_hz)
        self._machine: Any = None
        try:
            machine = _RP2.StateMachine(
                _DEAD_MAN_MACHINE,
                _dead_man,
                1_000_000 // _DEAD_MAN_CYCLE_US,
                set_base=self.enable_pin,
            )
        except BaseException:
            self.close()
            raise
        self._machine, self._run = machine, machine.exec
        machine.put(timeout_us // _DEAD_MAN_CYCLE_US)
        machine.exec(_PULL)
        machine.exec(_KEEP_TIMEOUT)
        machine.active(1)

    def write(self, duty_u16: int) -> None:
        """Set the duty, and feed the dead-man. A zero drops the line and ends a latch."""
        if not self._machine:
            return
        if duty_u16:
            self.set_pwm(duty_u16)
            self._run(_FEED)
        else:
            self._machine.restart()
            self._run(_PIN_LOW)
            self.set_pwm(0)

    def timed_out(self) -> bool:
        """Say whether the dead-man has cut the gate. Each time that it does is told once."""
        if self._machine and self._machine.rx_fifo():
            self._machine.get()
            return True
        return False

    def close(self) -> None:
        """Leave both pins driven low, and free the program's memory."""
        machine, self._machine = self._machine, None
        super().close()
        if machine:
            machine.active(0)
            _RP2.PIO(0).remove_program(_dead_man)
