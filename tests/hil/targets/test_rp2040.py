"""The compiled firmware on an emulated RP2040. Its time is emulated, and the same in every run."""

import json

import numpy as np
import pytest

from helpers import Host, command, faults, make_plant, make_rig, play, share, states, suncrest, uf2
from suncrest.board.image import ARCH
from suncrest.board.payload import board_files
from suncrest.link.receiver import Reply, Sample
from suncrest_hil.model.wire import FaultyWire
from suncrest_hil.targets import rp2040
from suncrest_hil.targets.base import rig_board
from suncrest_hil.targets.pico import Pico

SHADE = [1000, 750, 250]
CHARGER = {
    "board": {
        "battery": {"chemistry": "lifepo4", "cells": 16, "capacity_ah": 50, "charge_mv": 0},
        "protection": {"wait_ms": 0, "soft_start_ms": 100},
    }
}
# A boot.py that runs `hook` at the nth feeding of the watchdog, which is fed ten times a second
HOOKED = """
from umppt.drivers.system import System
feed, feeds = System.feed_watchdog, 0
def hooked(self):
    global feeds
    feed(self)
    feeds += 1
    if feeds == {nth}:
        {hook}
System.feed_watchdog = hooked
"""
# A boot.py under which an allocation in a tick ends the firmware, instead of being put up with
NO_GARBAGE = """
from umppt.heap import HeapLock
HeapLock.give_up = lambda self: False
"""


def on_chip(
    rig, host, tracker=None, telemetry_hz=100, files=(), prepare=lambda pico: None, **profile
):
    board = rig_board(rig, tracker, 1, telemetry_hz)
    pico = Pico(uf2(), board_files(board.settings, ARCH) | dict(files))
    prepare(pico)
    plant, trace = make_plant(rig, **profile)
    bench = rp2040.Bench(pico, board, plant)
    bench.play(FaultyWire(host, plant, 1), host.pace)
    return bench, trace()


def boot(code):
    return {"boot.py": code.encode()}


def hook(nth, code, before=""):
    return boot(before + HOOKED.format(nth=nth, hook=code))


def test_a_minute_of_changing_shade_fits_the_tick_with_the_heap_locked():
    draws = np.random.default_rng(1)
    changes = []
    for k in range(19):
        shade = draws.uniform(100, 1000, 3)
        changes.append({"at_s": 1.0 + 3 * k, "irradiance_w_m2": shade.tolist()})
        changes.append(
            {"at_s": 2.0 + 3 * k, "over_s": 1.5, "irradiance_w_m2": (0.8 * shade).tolist()}
        )
    profile = {"duration_s": 60, "irradiance_w_m2": SHADE, "change": changes}
    rig, host = make_rig("pico", CHARGER), Host()
    bench, trace = on_chip(rig, host, files=boot(NO_GARBAGE), **profile)
    bench.pico.run(0.2e9)
    told = bench.ask("status", heap=True)
    assert (told["ticks_missed"], host.receiver.frames_lost, faults(host)) == (0, 0, [])
    assert told["tick_us_mean"] <= 350
    assert told["tick_us_max"] <= 600
    assert told["heap_free"] >= 120_000
    assert len({sample.boot_id for sample in host.received(Sample)}) == 1
    assert sum(name == "searching" for _, name in states(host)) > 20
    # Against several seeds, because noise alone moves a sweep's timing and so the energy.
    on_host = [share(play(rig, Host(), seed=seed, **profile), 0) for seed in range(1, 5)]
    assert share(trace, 0) == pytest.approx(np.mean(on_host), abs=0.002)


@pytest.mark.parametrize("tracker", ["hsma", "pso", "gwo", "sma"])
def test_a_swarm_delays_no_tick_by_5_ms_and_leaves_no_garbage(tracker):
    host, rig = Host(), make_rig("boost48")
    profile = {"duration_s": 1.2, "irradiance_w_m2": SHADE}
    bench, trace = on_chip(rig, host, tracker, files=boot(NO_GARBAGE), **profile)
    bench.pico.run(0.2e9)
    assert bench.ask("status")["tick_us_max"] <= 1000 + 5000
    assert trace.duty[[45, 95, 145, 195]] == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=1e-3)
    assert len(host.received(Sample)) > 115


def test_the_command_reports_tick_times_and_loses_no_frame_at_1_khz(tmp_path):
    arguments = "run --rig boost48 --profile shaded-module --target rp2040 --rate 1000 --json"
    scores = json.loads(suncrest(*arguments.split(), "--uf2", uf2(), "--out", tmp_path).stdout)
    assert "RP2040" in scores["interpreter"]
    assert (scores["frames_lost"], scores["ticks_missed"]) == (0, 0)
    assert scores["frames"] >= 3000
    assert scores["tick_us_mean"] < scores["tick_us_max"] < 2000
    assert scores["steady_pct"] > 99.8


def test_neither_a_deaf_host_nor_noise_with_ctrl_c_in_it_disturbs_control():
    mishaps = [
        {"kind": "host_stops_reading", "at_s": 0.3, "for_s": 1.5},
        {"kind": "line_noise", "at_s": 2, "for_s": 0.1},
    ]
    host = Host()
    bench, trace = on_chip(
        make_rig("boost48"), host, duration_s=3, irradiance_w_m2=SHADE, fault=mishaps
    )
    told = bench.ask("status")
    assert told["frames_dropped"] == host.receiver.frames_lost > 50
    assert told["ticks_missed"] == 0
    assert share(trace, 0.3) > 0.998


def test_a_stall_in_mid_sweep_holds_the_limits_and_a_hang_ends_in_the_watchdog():
    stalls = [
        {"kind": "cpu_stall", "at_s": 0.025, "for_s": 0.08},
        {"kind": "cpu_stall", "at_s": 1.5, "for_s": 1.2},
    ]
    rig, host = make_rig("boost48", {"board": {"protection": {"watchdog_ms": 1000}}}), Host()
    _, trace = on_chip(rig, host, duration_s=6, irradiance_w_m2=1000, fault=stalls)
    assert [name for _, name in faults(host)] == ["ticks_missed", "watchdog_reset"]
    assert trace.inductor_peak_a.max() < 16
    assert not trace.duty[2550:3500].any()
    assert share(trace, 5.7) > 0.99


@pytest.mark.parametrize("error", ["KeyboardInterrupt", "MemoryError"])
def test_an_exception_leaves_both_pins_low(error):
    bench, trace = on_chip(
        make_rig("boost48"),
        Host(),
        files=hook(5, f"feeds -= 1; raise {error}"),
        duration_s=0.8,
        irradiance_w_m2=900,
    )
    assert trace.duty[250] > 0.3
    assert (bench.pico.duty_u16(16), bench.pico.level(17)) == (0, False)
    assert bench.pico.mcu.gpio[16].output_enable


def test_a_hard_limit_stops_the_switch_within_two_ticks():
    opens = [{"kind": "battery_unplugged", "at_s": 0.3}]
    _, trace = on_chip(
        make_rig("boost48"), Host(), duration_s=0.4, irradiance_w_m2=1000, fault=opens
    )
    over = np.flatnonzero(trace.out_peak_v > 58.1)[0]
    assert not trace.duty[over + 1 :].any()


YEAR_OLD = """
from umppt import app
init = app.App.__init__
def aged(self, *arguments):
    init(self, *arguments)
    cells = self.line.outbox.cells
    cells[1], cells[3], cells[6] = 365 * 86400 * 1000 // 256, 0x1FFFFFFF, 0xFFF0
    self.meter.total_wh = self.meter._saved_wh = 2_000_000
    self.meter.rest_mj, self.meter._unsaved_ms = 3_590_000, 1 << 20
    history = self.meter.history
    history._wh, history._mj, history.cells[3] = 1_999_950, 0, 365 * 86400 + 1
app.App.__init__ = aged
"""


def test_the_clocks_wrap_and_a_years_counts_change_nothing():
    def nearly_wrapped(pico):
        pico.clock.tick((2**30 - 1_600_000) * 1000)

    rig, profile = make_rig("boost48"), {"duration_s": 1.5, "irradiance_w_m2": SHADE}
    host, files = Host(), boot(YEAR_OLD + NO_GARBAGE)
    bench, old = on_chip(rig, host, files=files, prepare=nearly_wrapped, **profile)
    assert 2**30 + 300_000 < bench.pico.clock.nanos / 1000 < 2**30 + 1_400_000
    _, young = on_chip(rig, Host(), **profile)
    assert np.array_equal(old.duty, young.duty)
    times_s = [sample.board_time_s for sample in host.received(Sample)]
    assert times_s[0] == pytest.approx(365 * 86400, abs=1)
    assert np.diff(times_s) == pytest.approx([0.01] * (len(times_s) - 1), abs=1e-6)
    bench.pico.run(0.1e9)
    told = bench.ask("status")
    assert (told["energy"]["total_wh"], told["history"]) == (2_000_001, [1, 0])


def test_many_commands_never_leave_a_live_gate_to_the_garbage_collector():
    names = ["get_config", "status", "identify"]
    host = Host({0.2 + 0.15 * k: command(k, names[k % 3]) for k in range(40)})
    bench, _ = on_chip(make_rig("pico", CHARGER), host, duration_s=6.5, irradiance_w_m2=SHADE)
    assert (len(host.received(Reply)), faults(host)) == (40, [])
    told = bench.ask("status")
    assert told["tick_us_max"] < 10_000
    assert told["tick_us_mean"] <= 350


def test_the_garbage_of_commands_does_not_slow_the_ticks_after_them():
    asks = {0.2 + 0.05 * k: command(k, "status") for k in range(12)}
    host = Host(asks | {1: command(20, "status"), 2: command(21, "status")})
    on_chip(make_rig("pico", CHARGER), host, duration_s=2.2, irradiance_w_m2=SHADE)
    first, both = (reply.result["tick_us_mean"] for reply in host.received(Reply)[-2:])
    assert 2 * both - first < 300


def test_a_driver_that_allocates_costs_one_restart_and_no_more():
    host, files = Host(), hook(3, "feeds -= 1; bytearray(100)")
    _, trace = on_chip(make_rig("boost48"), host, files=files, duration_s=1, irradiance_w_m2=SHADE)
    assert [name for _, name in states(host)] == ["searching", "tracking"] * 2
    assert share(trace, 0.6) > 0.998


def test_the_heap_is_locked_again_after_a_damaged_command():
    damaged = bytearray(command(1, "status"))
    damaged[20] ^= 1
    host, files = Host({0.2: bytes(damaged)}), hook(6, "bytearray(100)", NO_GARBAGE)
    _, trace = on_chip(make_rig("boost48"), host, files=files, duration_s=1, irradiance_w_m2=SHADE)
    assert not host.received(Reply)
    assert trace.duty[350] > 0 == trace.duty[-1]


def test_a_panic_of_the_interpreter_ends_in_the_watchdog():
    rig, host = make_rig("boost48", {"board": {"protection": {"watchdog_ms": 1000}}}), Host()
    panic = hook(3, "import micropython; micropython.heap_lock(); bytearray(100)", NO_GARBAGE)
    on_chip(rig, host, files=panic, duration_s=2.6, irradiance_w_m2=SHADE)
    assert [name for _, name in faults(host)] == ["watchdog_reset"]
