"""The whole firmware against what goes wrong in the field."""

import numpy as np
import pytest

from helpers import Host, command, faults, make_rig, play, share, starts, states
from suncrest.link.receiver import Reply
from umppt import status, trackers
from umppt.safety.hints import HINTS

QUICK = {"board": {"protection": {"wait_ms": 300, "soft_start_ms": 200}}}
NTCS = {
    "board": {
        "thermometers": {
            "heatsink": {"driver": "ntc", "pin": 3},
            "battery": {"driver": "ntc", "pin": 4},
        }
    }
}
LITHIUM = {
    "board": {"battery": {"chemistry": "lifepo4", "cells": 16, "capacity_ah": 50, "charge_mv": 0}}
}


def field(*changes, tracker=None, script=(), telemetry_hz=10, **profile):
    host, rig = Host(script), make_rig("pico", QUICK, *changes)
    profile = {"irradiance_w_m2": 1000} | profile
    trace = play(rig, host, tracker, telemetry_hz=telemetry_hz, **profile)
    assert trace.inductor_peak_a.max() <= rig.plant.inductor_max_a or "switch_shorted" in str(
        profile
    )
    return host, trace


def fault(kind, at_s, for_s=1e5, sensor=None):
    return {"kind": kind, "at_s": at_s, "for_s": for_s} | ({"sensor": sensor} if sensor else {})


def off_between(trace, start_s, end_s):
    return not trace.duty[(trace.time_s > start_s) & (trace.time_s <= end_s)].any()


def test_every_fault_has_a_hint():
    assert set(HINTS) == set(status.FAULTS[1:])


def test_it_waits_and_then_raises_the_current_softly():
    host = Host()
    trace = play(make_rig("pico"), host, duration_s=4, irradiance_w_m2=1000)
    assert starts(trace) == [pytest.approx(2, abs=0.11)]
    first = np.flatnonzero(trace.duty)[0]
    assert trace.inductor_peak_a[first : first + 90].max() < 3.5
    assert share(trace, 3) > 0.999


@pytest.mark.parametrize("seconds", [2, 10])
def test_quickly_rising_light_does_not_lead_it_astray(seconds):
    rise = {"at_s": 2, "over_s": seconds, "irradiance_w_m2": 1000}
    _, trace = field(duration_s=seconds + 3, irradiance_w_m2=200, change=[rise])
    assert share(trace, 2) > 0.998


@pytest.mark.parametrize("late", ["panel_unplugged", "battery_unplugged"])
@pytest.mark.parametrize("delay_s", [0.05, 1.3, 20])
def test_it_starts_once_whichever_is_connected_first(late, delay_s):
    _, trace = field(duration_s=delay_s + 4, fault=[fault(late, 0, delay_s)])
    assert len(starts(trace, 0.1)) == 1
    assert starts(trace)[0] > delay_s
    assert share(trace, delay_s + 3) > 0.999


def test_a_load_of_twice_the_panels_power_leaves_it_on_the_peak():
    _, trace = field(duration_s=5, change=[{"at_s": 2, "load_a": 8.2}])
    assert share(trace, 2) > 0.995
    assert trace.duty[3000:].max() < 0.5


def test_long_weak_noisy_light_brings_no_restart():
    noisy = {"sensors": {name: {"noise_lsb": 4} for name in ("pv_v", "pv_a", "out_v")}}
    slow = {"controller": {"tick_hz": 250}}
    host, trace = field(noisy, slow, duration_s=1200, irradiance_w_m2=15, telemetry_hz=1)
    assert (len(starts(trace)), faults(host)) == (1, [])
    minutes = [share(trace, 60 * k, 60 * k + 60) for k in range(1, 20)]
    assert min(minutes) > 0.97
    assert np.mean(minutes) > 0.99


def test_an_unplugged_panel_is_named_and_costs_little_more_than_its_absence():
    pulls = [fault("panel_unplugged", at_s, 0.6) for at_s in (3, 6, 9)]
    host, trace = field(duration_s=12, fault=pulls)
    assert [name for _, name in faults(host)] == ["pv_lost"] * 3
    assert all(share(trace, at_s + 0.9, at_s + 2.9) > 0.98 for at_s in (3, 6, 9))


@pytest.mark.parametrize("tracker", trackers.NAMES)
@pytest.mark.parametrize(("cutoff_v", "max_v"), [(62, 63), (None, 69)])
def test_a_bms_that_opens_stops_it_within_two_ticks_until_it_closes(tracker, cutoff_v, max_v):
    opens = [fault("battery_unplugged", 4, 2)]
    host, trace = field(
        {"plant": {"cutoff_v": cutoff_v}}, tracker=tracker, duration_s=8, fault=opens
    )
    over = np.flatnonzero(trace.out_peak_v > 60.1)[0]
    assert off_between(trace, trace.time_s[over + 1], 6)
    assert trace.out_peak_v.max() < max_v
    assert faults(host)[0][1] == "out_over_voltage"
    assert 6 < starts(trace)[-1] < 7


def test_three_flickering_dawns_each_wake_it_without_chatter():
    day_s, flicker = 1000, np.random.default_rng(1)
    changes = []
    for day in range(3):
        # Twilight brightens by a constant ratio, through three decades in ten minutes.
        for k, light in enumerate(np.geomspace(0.02, 20, 120) * flicker.uniform(0.3, 1.7, 120)):
            changes.append(
                {"at_s": day * day_s + 100 + 5 * k, "over_s": 5, "irradiance_w_m2": float(light)}
            )
        changes.append({"at_s": day * day_s + 700, "over_s": 50, "irradiance_w_m2": 60})
        changes.append({"at_s": day * day_s + 800, "over_s": 150, "irradiance_w_m2": 0})
    slow = {"controller": {"tick_hz": 200}}
    host, trace = field(
        slow, duration_s=3 * day_s, irradiance_w_m2=0, change=changes, telemetry_hz=1
    )
    assert faults(host) == []
    assert len(starts(trace, 5)) <= 3 * 10
    for day in range(3):
        assert share(trace, day * day_s + 700, day * day_s + 800) > 0.99
        assert off_between(trace, day * day_s + 20, day * day_s + 100)
    assert states(host)[-1][1] == "night"


@pytest.mark.parametrize("at_s", [2, 2.52, 2.54])
def test_a_stall_holds_the_limits_and_the_energy_count(at_s):
    script = {2.5: command(1, "search"), 5.9: command(2, "status")}
    host, trace = field(
        script=script,
        duration_s=6,
        fault=[fault("cpu_stall", at_s, 0.08), fault("panel_unplugged", 5.3)],
    )
    assert faults(host)[0][1] in ("ticks_missed", "inductor_over_current")
    told = host.received(Reply)[-1].result
    assert told["ticks_missed"] == pytest.approx(80, abs=1)
    assert told["energy"]["rest_mj"] == pytest.approx(trace.pv_w.sum(), rel=0.005)
    assert share(trace, 5, 5.3) > 0.999


def test_a_hang_is_ended_by_the_watchdog_and_named_after_the_reset():
    host, trace = field(duration_s=9, fault=[fault("cpu_stall", 2, 2.5)])
    assert "watchdog_reset" in [name for _, name in faults(host)]
    assert off_between(trace, 4.01, 4.9)
    assert share(trace, 8) > 0.999


@pytest.mark.parametrize("tracker", ["sweep", "hsma", "po"])
@pytest.mark.parametrize("sensor", ["pv_v", "pv_a", "out_v"])
@pytest.mark.parametrize("kind", ["sensor_frozen", "sensor_low", "sensor_high"])
def test_a_dead_sensor_stops_it_safely_and_it_recovers(kind, sensor, tracker):
    shade = {"at_s": 3.5, "irradiance_w_m2": 500}
    search = {3.6: command(1, "search")}
    dead = [fault(kind, 3, 3, sensor)]
    end_s = 16
    host, trace = field(
        tracker=tracker, script=search, duration_s=end_s, fault=dead, change=[shade]
    )
    assert 3 <= faults(host)[0][0] < 5.5
    assert trace.out_peak_v.max() < 54
    assert share(trace, end_s - 1) > 0.9


def test_an_i2c_error_stops_it_in_that_tick_and_it_recovers():
    rig, host = make_rig("pico", {"board": {"base": "pico2"}}, QUICK), Host()
    trace = play(rig, host, duration_s=7, irradiance_w_m2=900, fault=[fault("i2c_error", 2, 1.5)])
    assert [name for _, name in faults(host)] == ["sensor_silent"]
    assert off_between(trace, 2.001, 3.5)
    assert share(trace, 6) > 0.999


def test_heat_derates_and_then_cuts_off_until_it_has_cooled():
    heats = [{"at_s": at_s, "heatsink_c": c} for at_s, c in ((2, 85), (4, 95), (5, 80), (7, 60))]
    host, trace = field(NTCS, duration_s=10, change=heats)
    assert trace.inductor_peak_a[3500:4000].mean() == pytest.approx(0.25 * 0.95 * 16, rel=0.1)
    assert [name for _, name in faults(host)] == ["over_temperature"]
    assert off_between(trace, 4.15, 7)
    assert share(trace, 9) > 0.999


@pytest.mark.parametrize(("celsius", "name"), [(-1, "battery_cold"), (52, "battery_hot")])
def test_lithium_is_not_charged_outside_its_temperatures(celsius, name):
    near = {"at_s": 2, "battery_c": 1 if celsius < 0 else 49}
    changes = [near, {"at_s": 4, "battery_c": 20}]
    host, trace = field(NTCS, LITHIUM, duration_s=6, battery_c=celsius, change=changes)
    assert [found for _, found in faults(host)] == [name]
    assert starts(trace) == [pytest.approx(4.4, abs=0.2)]


def test_an_open_thermistor_stops_it():
    host, trace = field(NTCS, duration_s=4, fault=[fault("thermistor_open", 2)])
    assert [name for _, name in faults(host)] == ["thermometer_failed"]
    assert off_between(trace, 2.15, 4)


def test_a_shorted_switch_latches_until_it_is_cleared():
    shorted = [fault("switch_shorted", 2, 8)]
    host, trace = field(script={20: command(1, "clear")}, duration_s=23, fault=shorted)
    assert faults(host)[-1][1] == "switch_shorted"
    assert off_between(trace, 9, 20)
    assert share(trace, 22) > 0.999


def test_a_manual_duty_holds_while_renewed_and_then_expires():
    renewals = {1 + 0.4 * k: command(k, "set_duty", duty_u16=26000, ms=600) for k in range(4)}
    host, trace = field(
        {"board": {"protection": {"autostart": False}}}, script=renewals, duration_s=4
    )
    assert trace.duty[1800:2700] == pytest.approx(26000 / 65535)
    assert off_between(trace, 0, 1)
    assert off_between(trace, 2.95, 4)
    assert [name for _, name in states(host)] == ["off", "manual", "off"]


def test_a_manual_duty_is_still_within_the_limits_and_hands_back_to_the_tracker():
    script = {2: command(1, "set_duty", duty_u16=65535, ms=1000)}
    _, trace = field({"board": {"battery": {"max_ma": 2000}}}, script=script, duration_s=5)
    assert (trace.pv_w / trace.out_v)[2000:].max() < 2.2
    assert (trace.pv_w / trace.out_v)[-500:].mean() == pytest.approx(2, rel=0.03)
