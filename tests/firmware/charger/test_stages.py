import numpy as np
import pytest

from helpers import Host, command, faults, make_rig, play, share
from suncrest.link.receiver import Event
from umppt import status, trackers
from umppt.charger import battery
from umppt.charger.stages import Charger

CELLS = {"lead-acid": 24, "lifepo4": 16, "li-ion": 14}
NTC = {"thermometers": {"battery": {"driver": "ntc", "pin": 4}}}


def charging(chemistry, charge_pct, tracker=None, script=(), **profile):
    """Charge a battery so small that it fills in about a minute."""
    cells = {"chemistry": chemistry, "cells": CELLS[chemistry]}
    told = cells | {"capacity_ah": 10, "charge_mv": 0, "max_ma": 3000, "tail_ma": 300}
    rig = make_rig(
        "pico",
        {"plant": {"battery": cells | {"capacity_ah": 0.08, "charge_pct": charge_pct}}},
        {"board": NTC | {"battery": told, "protection": {"wait_ms": 0}}},
    )
    host = Host(script)
    trace = play(rig, host, tracker, telemetry_hz=1, **{"irradiance_w_m2": 1000} | profile)
    assert faults(host) == []
    stages = {e.detail: e.board_time_s for e in host.received(Event) if e.name == "stage"}
    return trace, stages


@pytest.mark.parametrize(
    ("chemistry", "charge_v", "last", "last_v"),
    [
        ("lead-acid", 57.6, "float", 54.24),
        ("lifepo4", 56.8, "full", 53.6),
        ("li-ion", 58.1, "full", 56.7),
    ],
)
def test_a_full_charge_passes_its_stages_with_under_1_pct_overshoot(
    chemistry, charge_v, last, last_v
):
    sweeps = {1.7 * k: command(k, "search") for k in range(1, 60)}
    shade = [
        {"at_s": 4.0 * k, "irradiance_w_m2": [1000, 1000, [1000, 500][k % 2]]} for k in range(1, 25)
    ]
    trace, stages = charging(chemistry, 60, script=sweeps, duration_s=110, change=shade)
    assert [*stages] == ["absorption", last]
    assert trace.out_peak_v.max() < 1.01 * charge_v
    assert (trace.pv_w / trace.out_v).reshape(-1, 100).mean(axis=1).max() < 1.02 * 3
    absorbing = (trace.time_s > stages[last] - 5) & (trace.time_s < stages[last])
    assert np.median(trace.out_v[absorbing]) == pytest.approx(charge_v, rel=0.003)
    if last == "float":
        assert trace.out_v[-2000:].mean() == pytest.approx(last_v, rel=0.003)
    else:
        assert trace.pv_w[-2000:].mean() < 0.1


@pytest.mark.parametrize("tracker", trackers.NAMES)
def test_every_tracker_holds_the_voltage(tracker):
    trace, _ = charging("lead-acid", 95, tracker, duration_s=14)
    assert 0.997 * 57.6 < trace.out_peak_v.max() < 1.01 * 57.6


def test_the_panel_takes_over_a_load_on_a_full_battery_and_hands_back():
    loads = [
        {"at_s": 25, "load_a": 2},
        {"at_s": 32, "irradiance_w_m2": 300},
        {"at_s": 36, "irradiance_w_m2": 1000, "load_a": 0},
    ]
    trace, stages = charging("lead-acid", 99.5, duration_s=44, change=loads)
    assert stages["float"] < 25
    assert trace.pv_w[30_000:32_000].mean() > 2 * 54
    assert trace.out_v[30_000:32_000].mean() == pytest.approx(54.24, rel=0.003)
    assert share(trace, 33, 36) > 0.99
    assert trace.out_peak_v[36_000:].max() < 1.01 * 54.24


@pytest.mark.parametrize(("celsius", "volts"), [(15, 58.56), (40, 56.16), (-10, 58.8)])
def test_lead_acid_is_compensated_but_never_up_to_the_limit(celsius, volts):
    trace, _ = charging("lead-acid", 98, duration_s=8, battery_c=celsius)
    assert trace.out_v[-1000:].mean() == pytest.approx(volts, rel=0.002)


def test_a_plain_voltage_limit_is_held():
    trace = play(make_rig("pico"), Host(), duration_s=5, irradiance_w_m2=1000, battery_v=53.8)
    assert trace.out_v[-1000:].mean() == pytest.approx(54, abs=0.05)
    assert trace.out_peak_v.max() < 54.3


def test_absorption_counts_only_time_at_the_voltage_and_a_discharge_starts_again():
    plan = battery.resolved({"chemistry": "lifepo4", "cells": 4, "capacity_ah": 100}, 15000)
    charger = Charger(plan, 14700)

    def hold(minutes, out_mv, out_ma):
        for _ in range(60 * minutes):
            charger.update(1000, out_mv, out_ma, 250)
        return status.STAGES[charger.stage]

    assert hold(20, 14200, 20_000) == "absorption"
    assert hold(60, 13600, 0) == "absorption"  # a cloud: no current, but not at the voltage
    assert hold(9, 14200, 20_000) == "absorption"
    assert hold(2, 14200, 20_000) == "full"
    assert hold(600, 13300, 0) == "full"
    assert hold(2, 13000, 0) == "bulk"
    assert charger.target_mv == 14200
