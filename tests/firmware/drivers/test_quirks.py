"""The drivers against the quirks of real chips, which the simulated `machine` shares."""

import json
from contextlib import suppress

import pytest

from suncrest.board.presets import checked_settings, load_board
from suncrest.support.bundle import bundled
from suncrest_hil.targets.chip import Chip, Reset, port_of
from suncrest_hil.targets.console import Console
from suncrest_hil.targets.cpython import Loader, joined
from suncrest_hil.targets.monitors import on_bus
from umppt.safety.protection import BROKEN_DC
from umppt.settings.schema import merged

I2C_BOARDS = ("pico2", "esp32", "esp32-s3")
ROOM_CODE = 32768  # a 10 k thermistor at 25 C
STALL, HANG = (ROOM_CODE, ROOM_CODE, 1, 0), (ROOM_CODE, ROOM_CODE, 2, 0)
CALM = (ROOM_CODE, ROOM_CODE, 0, 0)


class Bench:
    """A preset's chip and drivers. `seen` has the duty that the plant saw at each of its steps."""

    def __init__(self, name, change=(), script=()):
        self.settings = merged(checked_settings(load_board(name), name), dict(change))
        self.seen, self.script = [], dict(script)
        wiring = self.settings | {"full_scale": (50, 10, 70)}
        self.chip = Chip(wiring, (30000, 20000, 50000), self._step, on_bus(wiring))
        self.chip.surroundings = CALM
        self.loader = Loader(joined(self.chip, Console(port_of(wiring))))

    def _step(self, duty):
        self.seen.append(duty)
        self.chip.surroundings = self.script.get(len(self.seen), self.chip.surroundings)
        return self.chip.readings

    def system(self):
        return self.loader.driver("system").System()

    def board(self):
        return self.system().board(self.settings)

    def through_resets(self, *boots):
        """Run each function as one boot of the chip. All but the last must end in a reset."""
        waiting = list(boots)

        def main():
            waiting.pop(0)()
            raise EOFError

        with suppress(EOFError):
            self.chip.run(main)
        assert not waiting


@pytest.mark.parametrize(
    ("name", "tracker", "layers"),
    [
        ("pico", "sweep", ("dead-man", "interrupt")),
        ("pico", "custom", ("dead-man",)),
        ("esp32", "sweep", ()),
    ],
)
def test_only_an_interrupt_ticks_while_the_foreground_is_busy(name, tracker, layers):
    bench, at_us = Bench(name, {"controller": {"tracker": tracker}}), []
    board = bench.board()
    ticker, began_us = board.ticker, bench.chip.now_us
    ticker.start(lambda _: at_us.append(bench.chip.now_us))
    ticker.wait()
    bench.chip.sleep_us(ticker.period_us * 7 // 2)
    ticker.wait()
    ticker.wait()
    board.close()
    ticker.wait()
    assert (board.layers, ticker.interrupts) == (layers, "interrupt" in layers)
    periods = [(us - began_us) / ticker.period_us for us in at_us]
    assert periods == ([1, 2, 3, 4, 5] if ticker.interrupts else [1, 4.5, 5])


def test_a_polled_tick_sees_the_same_readings_as_an_interrupt():
    def closed_loop(tracker):
        bench = Bench("pico", {"controller": {"tracker": tracker}})
        board = bench.board()
        board.ticker.start(lambda _: board.gate.write(1000 + len(bench.seen)))
        for _ in range(5):
            board.ticker.wait()
        return bench.seen

    assert closed_loop("custom") == closed_loop("sweep") == [1000, 1001, 1002, 1003]


def test_the_dead_man_runs_on_through_a_stall_and_the_ticks_that_follow_stay_cut():
    bench = Bench("pico", script={3: STALL, 20: CALM})
    board = bench.board()
    board.ticker.start(lambda _: board.gate.write(20000))
    bench.chip.sleep_us(30_000)
    assert bench.seen == [20000] * 7 + [0] * 22  # fed last before step 3, and good for 5 ms
    assert [board.gate.timed_out(), board.gate.timed_out()] == [True, False]
    board.gate.write(0)
    bench.chip.sleep_us(2000)
    assert bench.seen[-1] == 20000


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_a_closed_gate_is_driven_low_and_stays_so(name):
    bench = Bench(name)
    board = bench.board()
    board.gate.write(60000)
    for _ in range(2):
        board.close()
        board.gate.write(60000)
    assert bench.chip.levels == dict.fromkeys(bench.settings["gate"].values(), 0)
    assert (bench.chip.duties, bench.chip.pio_programs) == ({}, [])


@pytest.mark.parametrize(
    "files",
    [
        {"board.json": "{gate}"},
        {"board.json": "{gate}", "config.json": '{{"gate": {{"pwm_p'},
        {"board.json": "{gate}", "config.json": '{{"gate": 7}}'},
        {"board.json": "{elsewhere}", "config.json": "{gate}"},
        {"board.json": "[]", "config.json.new": "{gate}"},
    ],
)
def test_an_esp32s_gate_outlives_its_watchdog_but_not_the_start_of_main(tmp_path, files):
    bench = Bench("esp32", script={5: HANG})
    gate = json.dumps({"gate": bench.settings["gate"]})
    elsewhere = json.dumps({"gate": {"pwm_pin": 18, "enable_pin": 19}})
    for name, text in files.items():
        (tmp_path / name).write_text(text.format(gate=gate, elsewhere=elsewhere))
    (tmp_path / "maintenance").touch()

    def hang():
        bench.system().arm_watchdog(1000)
        bench.board().gate.write(30000)
        bench.chip.sleep_us(20_000)

    def boot():
        assert bench.chip.gate_duty() == 30000
        bench.loader.load("main", bundled("firmware/main.py")).main(f"{tmp_path}/")

    bench.through_resets(hang, boot)
    assert (bench.chip.levels, bench.chip.duties) == ({25: 0, 26: 0}, {})


@pytest.mark.parametrize("name", ["pico", "esp32"])
@pytest.mark.parametrize("cause", ["hang", "reset", "uf2"])
def test_only_a_hang_is_blamed_on_the_watchdog(name, cause):
    bench, blamed = Bench(name, script={5: HANG} if cause == "hang" else {}), []

    def first():
        system = bench.system()
        system.arm_watchdog(1000)
        bench.chip.sleep_us(20_000)
        try:
            system.reset()
        except Reset:
            if cause == "uf2":
                bench.chip.machine.drop_uf2()
            raise

    def second():
        system = bench.system()
        system.arm_watchdog(1000)
        bench.chip.sleep_us(20_000)  # the hang is over, though its flag is still up
        blamed.append(system.watchdog_bit())

    bench.through_resets(first, second)
    assert blamed == [cause == "hang"]


@pytest.mark.parametrize(
    ("name", "tx_pin", "change"),
    [
        ("pico2", 8, {}),
        ("esp32", 17, {}),
        ("esp32-s3", 17, {}),
        ("pico", 8, {"gate": {"enable_pin": 5}}),
        ("esp32", 17, {"gate": {"enable_pin": 0}}),
    ],
)
def test_vedirect_takes_no_pin_that_is_in_use(name, tx_pin, change):
    bench = Bench(name, {"vedirect": {"tx_pin": tx_pin}} | change)
    board, plain = bench.board(), Bench(name).board()
    assert [read() for read in board.read_codes] == [read() for read in plain.read_codes]
    board.gate.write(20000)
    assert bench.chip.gate_duty() == 20000


def test_an_rp2s_uart_keeps_only_its_tx_pin():
    bench = Bench("pico", {"vedirect": {"tx_pin": 8}})
    bench.board()
    assert [pin for pin, owner in bench.chip.owners.items() if owner == "uart"] == [8]


def test_a_monitor_is_set_up_and_read_in_the_interrupt_at_a_speed_that_it_takes():
    bench, codes = Bench("pico2", {"i2c": {"hz": 1_000_000}}), []
    board = bench.board()
    board.ticker.start(lambda _: codes.append(board.read_codes[0]()))
    board.ticker.wait()
    assert bench.chip.handler_error is None
    assert codes == [pytest.approx(30000 * 50 / 204.8, abs=1)]


@pytest.mark.parametrize("name", I2C_BOARDS)
@pytest.mark.parametrize("fault", [1, 2], ids=["held low", "stopped in a transfer"])
def test_a_stuck_bus_fails_within_half_a_tick_and_is_read_once_it_is_free(name, fault):
    bench = Bench(name)
    board = bench.board()
    code, began_us = board.read_codes[0](), bench.chip.now_us
    bench.chip.surroundings = (*CALM[:3], fault)
    with pytest.raises(OSError, match="110"):
        board.read_codes[0]()
    assert bench.chip.now_us - began_us <= board.ticker.period_us / 2
    bench.chip.surroundings = CALM
    assert board.read_codes[0]() == code


@pytest.mark.parametrize(
    ("change", "part"),
    [({"i2c": {"scl_pin": 7}}, "sensors.pv_mv"), ({"vedirect": {"tx_pin": 9}}, "vedirect")],
)
def test_a_pin_that_an_rp2s_peripheral_lacks_is_refused_with_the_gate_low(change, part):
    bench = Bench("pico2", change)
    with pytest.raises(ValueError, match=part + ": this chip refuses it: bad"):
        bench.board()
    assert (bench.chip.gate_duty(), bench.chip.pio_programs) == (0, [])


def test_a_pyboard_takes_the_pins_that_its_peripherals_numbers_fix():
    change = {
        "i2c": {"bus": 1, "scl_pin": "X9", "sda_pin": "X10"},
        "vedirect": {"uart": 6, "tx_pin": "Y1"},
        "sensors": {"pv_mv": {"driver": "ina228"}},
    }
    assert (
        Bench("pyboard", change).board().read_codes[0]() == Bench("pico2").board().read_codes[0]()
    )


@pytest.mark.parametrize("name", I2C_BOARDS)
@pytest.mark.parametrize(("code", "expected_dc"), [(ROOM_CODE, 250), (65535, BROKEN_DC)])
def test_an_open_thermistor_is_broken_and_not_cold(name, code, expected_dc):
    bench = Bench(name)
    bench.chip.surroundings = (code, code, 0, 0)
    assert bench.board().heatsink.read_dc() == pytest.approx(expected_dc, abs=1)
