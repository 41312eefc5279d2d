"""The PIO programs, and the drivers that their interrupt calls, on an emulated RP2040."""

from itertools import pairwise

import pytest

from helpers import uf2
from suncrest.board.image import ARCH
from suncrest.board.payload import board_files
from suncrest.board.presets import checked_settings, load_board
from suncrest_hil.targets.monitors import Monitor
from suncrest_hil.targets.pico import Pico
from umppt.settings.schema import merged

PICO = checked_settings(load_board("pico"), "pico")
PWM_PIN, ENABLE_PIN, SIO_FUNCTION = 16, 17, 5
PRELUDE = """
import gc, json, machine, time
from umppt.drivers.board import Board
settings = json.load(open("board.json"))
board = Board(settings, int, "")
gate, ticker = board.gate, board.ticker
def mark():
    board.read_codes[1]()
class Loop:
    duty = 0
    def tick(self, _):
        board.read_codes[0]()
        gate.write(self.duty)
loop = Loop()
def send(value):  # as that many conversions of one channel, and then one of another
    for _ in range(value):
        board.read_codes[2]()
    machine.ADC(4).read_u16()
"""


class Run:
    """Run `script` as main.py. It calls `mark()` for the test to note the time and the line."""

    def __init__(self, script, board=PICO, prepare=lambda pico: None, **controller):
        settings = merged(board, {"controller": controller})
        main = PRELUDE + script + "\nmachine.ADC(3).read_u16()\nwhile True: pass"
        self.pico = pico = Pico(uf2(), board_files(settings, ARCH) | {"main.py": main.encode()})
        self.ticks_us, self.marks, self.edges_us, self.sent = [], [], [], [0]
        self.ended = False
        prepare(pico)
        pico.on_adc(self._convert)
        pico.mcu.gpio[ENABLE_PIN].add_listener(self._edge)
        while not self.ended:
            pico.run(5e6)
            assert pico.clock.nanos < 8e9, bytes(pico.to_host)
        self.sent.pop()

    def _edge(self, *_):
        if self.pico.level(ENABLE_PIN) != len(self.edges_us) % 2:
            self.edges_us.append(self.pico.clock.nanos / 1000)

    def _convert(self, channel):
        if channel == 0:
            self.ticks_us.append(self.pico.clock.nanos / 1000)
        elif channel == 1:
            self.marks.append(self.pico.level(ENABLE_PIN))
        elif channel == 2:
            self.sent[-1] += 1
        elif channel == 4:
            self.sent.append(0)
        else:
            self.ended = True
        return 0


@pytest.mark.parametrize(("tick_hz", "period_us"), [(1000, 1000), (320, 3125)])
def test_the_interrupt_keeps_its_period_through_collections_and_waits(tick_hz, period_us):
    script = """
ballast = [[k] for k in range(3000)]
loop.duty = 20000
ticker.start(loop.tick)
for _ in range(3):
    gc.collect()
    for _ in range(15):
        ticker.wait()
mark()
ticker.stop()
"""
    run = Run(script, tick_hz=tick_hz)
    ticks_us = run.ticks_us[1:]  # the first call fills the interpreter's caches
    assert len(ticks_us) > 45
    assert all(abs(b - a - period_us) < 10 for a, b in pairwise(ticks_us))
    assert ticks_us[-1] - ticks_us[0] == pytest.approx(period_us * (len(ticks_us) - 1), abs=10)
    assert run.marks == [True]


@pytest.mark.parametrize(("tracker", "timeout_us"), [("sweep", 5000), ("custom", 41_000)])
def test_the_dead_man_cuts_the_gate_in_a_hang_and_latches_until_a_zero(tracker, timeout_us):
    script = """
def ticks(duty):
    loop.duty = duty
    for _ in range(3):
        ticker.wait()
    mark()
    send(gate.timed_out())
ticker.start(loop.tick)
ticks(20000)
state = machine.disable_irq()
began = time.ticks_us()
while time.ticks_diff(time.ticks_us(), began) < 50_000:
    pass
machine.enable_irq(state)
for duty in (20000, 20000, 0, 20000):
    ticks(duty)
ticker.stop()
gate.write(0)
mark()
"""
    run = Run(script, tracker=tracker)
    assert run.marks == [True, False, False, False, True, False]
    assert run.sent == [0, 1, 0, 0, 0]
    fell_us = run.edges_us[1]
    last_tick_us = max(us for us in run.ticks_us if us < fell_us)
    assert fell_us - last_tick_us == pytest.approx(timeout_us, abs=150)


def test_a_board_can_be_built_again_and_again_and_closes_with_both_pins_low():
    script = """
import rp2
for _ in range(20):
    board.close()
    board.close()
    board = Board(settings, int, "")
    gate, loop.duty = board.gate, 65535
    board.ticker.start(loop.tick)
    board.ticker.wait()
    board.ticker.wait()
    mark()
board.close()
gate.write(65535)
@rp2.asm_pio()
def all_the_memory():
    for _ in [0] * 32:
        nop()
rp2.PIO(0).add_program(all_the_memory)
"""
    run = Run(script)
    assert run.marks == [True] * 20
    for pin in (run.pico.mcu.gpio[PWM_PIN], run.pico.mcu.gpio[ENABLE_PIN]):
        assert (pin.function_select, pin.output_enable, pin.output_value) == (SIO_FUNCTION, 1, 0)


def wire_a_monitor(pico, part, sda_level):
    """Put `part` on I2C 0, with its registers as they are at power-up."""
    i2c, monitor, written, unread = pico.mcu.i2c[0], Monitor(part), [], []

    def connect(address, reading):
        if int(reading):
            reply = bytearray(3)
            monitor.read(written[-1], reply, ())
            unread[:] = reply
        i2c.complete_connect(address == 0x40)

    i2c.on_connect = connect
    i2c.on_write_byte = lambda byte: written.append(byte) or i2c.complete_write(True)
    i2c.on_read_byte = lambda ack: i2c.complete_read(unread.pop(0))
    pico.mcu.gpio[4].set_input_value(sda_level)
    pico.mcu.gpio[5].set_input_value(True)


MONITORED = merged(
    PICO,
    {
        "i2c": {"sda_pin": 4, "scl_pin": 5},
        "sensors": {"pv_mv": {"driver": "ina228"}},
    },
)


@pytest.mark.parametrize(
    ("part", "address", "sda_level", "reads_and_errors"),
    [
        ("ina228", 0x40, True, [5, 0]),
        ("ina228", 0x41, True, [0, 5]),
        ("ina226", 0x40, True, [0, 5]),
        ("ina228", 0x40, False, [0, 5]),
    ],
    ids=["sound", "absent", "another part", "stuck"],
)
def test_a_monitor_is_read_or_fails_cleanly_in_the_interrupt(
    part, address, sda_level, reads_and_errors
):
    script = """
counts = [0, 0]
def tick(_):
    if sum(counts) < 5:
        try:
            board.read_codes[0]()
            counts[0] += 1
        except OSError:
            counts[1] += 1
ticker.start(tick)
for _ in range(10):
    ticker.wait()
ticker.stop()
for count in counts:
    send(count)
"""
    board = merged(MONITORED, {"sensors": {"pv_mv": {"address": address}}})
    run = Run(script, board, lambda pico: wire_a_monitor(pico, part, sda_level))
    assert run.sent == reads_and_errors
