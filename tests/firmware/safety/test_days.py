"""Ordinary days: disturbances, dusk and dawn, sensors' offsets, and what outlasts a reset."""

import numpy as np
import pytest

from helpers import Host, command, faults, make_rig, play, share, starts, states
from suncrest.link.receiver import Event, Reply, Sample
from umppt import status
from umppt.control.topology import PowerStage
from umppt.safety.daylight import Daylight
from umppt.safety.supervisor import RUNNING, Supervisor
from umppt.settings.board_keys import complete

WAITS = {"wait_ms": 500, "soft_start_ms": 200, "nap_s": 60}
SMALL_PANEL = {"voc_v": 22, "isc_a": 3.1, "vmp_v": 18, "imp_a": 2.8, "cells": 36}


def lithium(charge_pct, capacity_ah=100):
    cells = {"chemistry": "lifepo4", "cells": 16}
    return {
        "plant": {"battery": cells | {"capacity_ah": capacity_ah, "charge_pct": charge_pct}},
        "board": {"battery": cells | {"capacity_ah": 100}},
    }


def twelve_volts(chemistry, cells):
    return {"board": {"battery": {"chemistry": chemistry, "cells": cells, "capacity_ah": 80}}}


def day(name, *changes, script=(), **profile):
    host, rig = Host(script), make_rig(name, {"board": {"protection": WAITS}}, *changes)
    return host, play(rig, host, telemetry_hz=10, **{"irradiance_w_m2": 900} | profile)


def light(at_s, level, over_s=2):
    return {"at_s": at_s, "over_s": over_s, "irradiance_w_m2": level}


def stages(host):
    return [(e.board_time_s, e.detail) for e in host.received(Event) if e.name == "stage"]


def amperes(trace, start_s, end_s):
    inside = (trace.time_s > start_s) & (trace.time_s <= end_s)
    return (trace.pv_w / trace.out_v)[inside].mean()


def test_a_sag_below_the_minimum_costs_about_as_long_as_it_lasts():
    sags = [
        {"at_s": at_s + late_s, "over_s": 0.02, "battery_v": volts}
        for at_s in range(3, 30, 3)
        for late_s, volts in ((0, 10.2), (0.3, 13))
    ]
    host, trace = day("buck12", twelve_volts("lifepo4", 4), duration_s=30, change=sags)
    assert [name for _, name in faults(host)] == ["battery_low"] * 9
    assert 1 - share(trace, 3) < 0.6 / 3


def test_back_off_grows_and_latches_only_while_each_retry_fails_at_once():
    class Window:
        pv_mv, pv_ma, out_mv, duty, mw = 30_000, 5000, 52_000, 28_000, 150_000

    rig = make_rig("pico")
    settings = complete(rig.board | {"controller": rig.controller})
    supervisor = Supervisor(settings, Daylight(settings, PowerStage(settings["controller"])))

    def wait_after(rounds):
        while supervisor.state != RUNNING:
            supervisor.rest(100, Window, False, 0)
        for _ in range(rounds):
            supervisor.run(100, Window, False, False)
        supervisor.stop(status.PV_OVER_CURRENT)
        return supervisor.wait_ms // 1000

    assert [wait_after(rounds) for rounds in [20] * 9 + [3, 3, 3, 20]] == [0] * 9 + [1, 2, 4, 0]
    assert [wait_after(3) for _ in range(6)] == [1, 2, 4, 8, 16, 32]
    assert supervisor.fault == status.REPEATED_OVER_CURRENT


def test_a_latch_outlasts_a_loss_of_power_until_it_is_cleared():
    mishaps = [
        {"kind": "switch_shorted", "at_s": 2, "for_s": 4},
        {"kind": "power_lost", "at_s": 7, "for_s": 1},
        {"kind": "power_lost", "at_s": 13, "for_s": 1},
    ]
    host, trace = day("pico", script={12: command(1, "clear")}, duration_s=17, fault=mishaps)
    assert not trace.duty[6000:12_000].any()
    assert (len({s.boot_id for s in host.received(Sample)}), share(trace, 16) > 0.99) == (3, True)


@pytest.mark.parametrize("name", ["pico", "buck12"])
def test_a_small_panel_wakes_any_topology_that_can_deliver_from_it(name):
    array = {"array": {"module": SMALL_PANEL, "modules": 1, "sections_per_module": 2}}
    assert share(day(name, array, duration_s=4)[1], 3) > 0.99


@pytest.mark.parametrize("charge_pct", [50, 99.9])
@pytest.mark.parametrize("offset_a", [0, 0.35, -0.1])
def test_a_street_lamp_is_night_whatever_the_offset_or_the_battery(charge_pct, offset_a):
    sensor = {"sensors": {"pv_a": {"offset": offset_a}}, "controller": {"tick_hz": 250}}
    lights = [light(20, 20), light(23, 0.5), light(120, 700)]
    host, trace = day("pico", lithium(charge_pct), sensor, duration_s=145, change=lights)
    night = [s.state == "night" for s in host.received(Sample) if 90 < s.board_time_s < 120]
    assert (np.mean(night) > 0.75, faults(host)) == (True, [])
    assert starts(trace)[-1] > 120


def test_the_current_sensor_is_zeroed_so_that_the_count_is_true():
    sensor = {"sensors": {"pv_a": {"offset": 0.4}}}
    host, trace = day(
        "pico", sensor, script={9.9: command(1, "status")}, duration_s=10, irradiance_w_m2=100
    )
    told = host.received(Reply)[0].result
    assert told["zero_ma"] == pytest.approx(400, abs=4)
    assert told["energy"]["rest_mj"] == pytest.approx(trace.pv_w[:9900].sum(), rel=0.02)
    assert told["out_ma"] / 1000 == pytest.approx(amperes(trace, 9, 10), rel=0.03)


@pytest.mark.parametrize("name", ["pico", "buck12"])
@pytest.mark.parametrize("at_s", [0, 3])
def test_a_dead_current_sensor_is_a_fault_and_not_darkness(name, at_s):
    dead = [{"kind": "sensor_low", "sensor": "pv_a", "at_s": at_s}]
    host, _ = day(name, duration_s=7, fault=dead)
    assert faults(host)[0][1] == "sensor_implausible"
    assert "night" not in [state for _, state in states(host)]


def test_a_retry_with_a_dead_current_sensor_draws_only_the_probes_current():
    dead = [{"kind": "sensor_low", "sensor": "pv_a", "at_s": 3, "for_s": 7}]
    host, trace = day("pico", duration_s=16, fault=dead)
    first_s = faults(host)[0][0]
    assert trace.pv_a[(trace.time_s > first_s + 0.1) & (trace.time_s < 10)].max() < 2
    assert share(trace, 15) > 0.99


@pytest.mark.parametrize(
    ("battery", "volts", "wake_bms", "expected_a"),
    [
        (("lead-acid", 6), 9.3, False, 4),
        (("lead-acid", 6), 8.7, False, 0),
        (("lifepo4", 4), 10.3, False, 0),
        (("lifepo4", 4), 10.3, True, 1.6),
    ],
)
def test_a_flat_battery_is_recovered_gently_if_it_may_be(battery, volts, wake_bms, expected_a):
    opted = {"board": {"recovery": {"wake_bms": wake_bms}}}
    _, trace = day("buck12", twelve_volts(*battery), opted, duration_s=4, battery_v=volts)
    assert amperes(trace, 3, 4) == pytest.approx(expected_a, rel=0.06, abs=0.01)


@pytest.mark.parametrize(("volts", "charges"), [(40, True), (36.2, False)])
def test_a_boost_recovers_lead_only_from_above_its_panel(volts, charges):
    _, trace = day("pico", twelve_volts("lead-acid", 24), duration_s=2, battery_v=volts)
    assert trace.duty.any() == charges


@pytest.mark.parametrize("at_s", [0.3, 5])
def test_an_open_bms_does_not_end_a_charge(at_s):
    opens = [{"kind": "battery_unplugged", "at_s": at_s, "for_s": 16}]
    host, trace = day("pico", lithium(55), duration_s=25, fault=opens)
    assert ("full" not in dict(stages(host)).values(), share(trace, 24) > 0.99) == (True, True)


def test_each_morning_starts_a_charge_that_is_short_if_the_battery_is_full():
    lights = [light(15, 0), light(85, 900)]
    slow = {"controller": {"tick_hz": 250}}
    host, _ = day("pico", lithium(99.9), slow, duration_s=120, change=lights)
    assert [name for at_s, name in stages(host) if at_s < 85] == ["absorption", "full"]
    assert [name for at_s, name in stages(host) if at_s > 85][-2:] == ["absorption", "full"]


def test_a_board_that_loses_its_power_each_night_keeps_its_days_and_counts():
    lights = [light(at_s, level) for at_s, level in [(20, 10), (23, 0), (36, 900), (50, 10)]]
    lights += [light(53, 0), light(66, 900)]
    nights = [{"kind": "power_lost", "at_s": at_s, "for_s": 5} for at_s in (30, 60)]
    host, trace = day(
        "pico", script={74.9: command(1, "status")}, duration_s=75, change=lights, fault=nights
    )
    energy = host.received(Reply)[0].result["energy"]
    joules = 3600 * energy["total_wh"] + energy["rest_mj"] / 1000
    assert (energy["day"], joules) == (2, pytest.approx(trace.pv_w.sum() / 1000, rel=0.01))


def test_a_reset_by_day_begins_no_day_though_a_dark_spell_came_before():
    lights = [light(3, 10), light(5, 0), light(12, 900)]
    hang = [{"kind": "cpu_hang", "at_s": 33, "for_s": 0.01}]
    host, _ = day(
        "pico", script={39: command(1, "status")}, duration_s=40, change=lights, fault=hang
    )
    assert host.received(Reply)[0].result["energy"]["day"] == 0


def test_a_live_limit_only_lowers_never_stops_the_gate_and_falls_back():
    script = {
        2: command(1, "set_limits", max_ma=2000, ms=3000),
        4: command(2, "status"),
        8: command(3, "status"),
        9: command(4, "set_limits", max_ma=90_000, charge_mv=99_000),
    }
    fallback = {"board": {"live": {"fallback_ma": 1000}}}
    host, trace = day("pico", fallback, script=script, duration_s=12)
    _, live, lapsed, raised = (reply.result for reply in host.received(Reply))
    assert (live["limit"], lapsed["limit"]) == ("live_current", "fallback_current")
    assert raised == {"max_ma": 5000, "charge_mv": 54_000}
    found = [amperes(trace, *times) for times in ((1.5, 2), (4, 5), (7, 9))]
    assert found == pytest.approx([1, 2, 1], rel=0.05)
    assert (len(starts(trace, 0.02)), share(trace, 11) > 0.99) == (1, True)


def test_renewing_a_limit_never_stops_the_gate_of_a_board_without_a_tick_interrupt():
    script = {1 + 0.1 * k: command(k, "set_limits", max_ma=2000) for k in range(30)}
    host, trace = day("pico", {"board": {"base": "esp32"}}, script=script, duration_s=4.5)
    assert (len(host.received(Reply)), (trace.duty[trace.time_s > 1.5] > 0).all()) == (30, True)


def test_the_permit_pin_holds_the_current_at_zero():
    pin = {"board": {"permit": {"pin": 5}}}
    forbidden = [{"kind": "charge_forbidden", "at_s": 2, "for_s": 2}]
    host, trace = day("pico", pin, script={3: command(1, "status")}, duration_s=6, fault=forbidden)
    assert (host.received(Reply)[0].result["limit"], faults(host)) == ("permit", [])
    assert (trace.duty[2200:4000].any(), share(trace, 5) > 0.99) == (False, True)


def test_the_load_is_cut_off_and_restored_with_hysteresis_and_a_delay():
    load = {"pin": 6, "disconnect_mv": 46_000, "reconnect_mv": 50_000, "delay_s": 1}
    volts = {1: 45, 1.5: 48, 3: 45, 5: 48, 8: 51}
    script = {at_s: command(1, "status") for at_s in (2.9, 4.9, 7.9, 9.9)}
    script[2] = command(2, "set_config", config={"name": "shed"})
    changes = [{"at_s": at_s, "battery_v": v} for at_s, v in volts.items()]
    host, _ = day("pico", {"board": {"load": load}}, script=script, duration_s=10, change=changes)
    assert [r.result["load_on"] for r in host.received(Reply)[1:]] == [True, False, False, True]


@pytest.mark.parametrize(("hz", "peak_a"), [(100, 24), (120, 40)])
def test_ripple_neither_stalls_absorption_nor_raises_its_mean_voltage(hz, peak_a):
    cells = {"chemistry": "lead-acid", "cells": 6}
    battery = {
        "plant": {
            "battery": cells | {"capacity_ah": 1, "charge_pct": 99, "polarisation_ohm": 0.01}
        },
        "board": {"battery": cells | {"capacity_ah": 200, "absorption_min": 1}},
    }
    pulses = [
        {"at_s": 1 + k / hz / 2, "over_s": 0.5 / hz, "load_a": peak_a * (1 - k % 2)}
        for k in range(48 * hz)
    ]
    host, trace = day("buck12", battery, duration_s=25, change=pulses)
    assert stages(host)[-1][1] == "float"
    assert trace.out_v.reshape(-1, 1000).mean(axis=1).max() == pytest.approx(14.4, rel=0.006)
    assert trace.out_v.reshape(-1, 100).mean(axis=1).max() < 1.01 * 14.4
