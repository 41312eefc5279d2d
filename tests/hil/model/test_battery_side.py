"""The inverter, the BMS and the switched load, against Ohm's law and the charge that flows."""

from contextlib import suppress

import numpy as np
import pytest

from helpers import drive, make_plant, make_rig
from suncrest import SuncrestError
from suncrest_hil.model.plant import ProfileEnded

OHM, DIODE_V = 0.015, 0.7  # buck12's battery, and a BMS's body diode
BMS = {"max_v": 14.6, "release_v": 13.6, "min_v": 11.5, "delay_s": 0.1}


def lifepo4(charge_pct, capacity_ah):
    battery = {"chemistry": "lifepo4", "cells": 4, "polarisation_ohm": 0.005}
    battery |= {"charge_pct": charge_pct, "capacity_ah": capacity_ah}
    return make_rig("buck12", {"plant": {"battery": battery, "bms": BMS}})


def gate_off(rig, **profile):
    return drive(rig, lambda *_: 0, **{"irradiance_w_m2": 1000} | profile)


@pytest.mark.parametrize("hz", [100, 120])
def test_an_inverter_draws_its_mean_in_pulses(hz):
    trace = gate_off(make_rig("buck12"), duration_s=1, inverter_a=20, ripple_hz=hz)
    amplitudes_v = np.abs(np.fft.rfft(trace.out_v - 13)) / 500
    assert trace.out_v.mean() == pytest.approx(13 - 20 * OHM, abs=1e-3)
    assert amplitudes_v[hz] == pytest.approx(20 * OHM, rel=0.01)
    assert np.delete(amplitudes_v, [0, hz]).max() < 1e-3
    assert trace.battery_a.mean() == pytest.approx(-20, rel=1e-3)


def test_an_inverter_ramps_and_goes_with_its_battery():
    change = [{"at_s": 0, "over_s": 1, "inverter_a": 20}]
    fault = [{"kind": "battery_unplugged", "at_s": 1}]
    trace = gate_off(make_rig("buck12"), duration_s=1.2, change=change, fault=fault)
    assert trace.battery_a[450:550].mean() == pytest.approx(-10, rel=0.01)
    assert np.ptp(trace.out_v[1000:]) < 0.05


def test_an_open_charge_path_takes_nothing_and_feeds_a_load_through_its_diode():
    ticks = iter(range(2000))
    trace = drive(
        make_rig("buck12"),
        lambda *_: 13000 if next(ticks) < 400 else 0,
        duration_s=1,
        irradiance_w_m2=1000,
        change=[{"at_s": 0.5, "load_a": 10}],
        fault=[{"kind": "bms_open", "at_s": 0.2, "for_s": 0.6}],
    )
    assert trace.battery_a[190] > 5
    assert not trace.battery_a[200:500].any() and trace.out_v[390] > 14
    assert trace.out_v[790] == pytest.approx(13 - DIODE_V - 10 * OHM)
    assert trace.battery_a[790] == pytest.approx(-10)
    assert trace.out_v[-1] == pytest.approx(13 - 10 * OHM)


def test_a_bms_opens_after_its_delay_and_closes_only_below_its_release():
    rig = make_rig("buck12", {"plant": {"bms": BMS}})
    volts = [(0.1, 15), (0.15, 13), (0.3, 15), (0.6, 14), (0.8, 13.5)]
    change = [{"at_s": at_s, "battery_v": v} for at_s, v in volts]
    trace = gate_off(rig, duration_s=1, load_a=1, change=change)
    seen = trace.out_v[[140, 390, 420, 790, 820]] + OHM
    assert seen == pytest.approx([15, 15, 15 - DIODE_V, 14 - DIODE_V, 13.5])


def test_a_bms_ends_a_charge_that_nothing_else_does():
    trace = drive(lifepo4(99, 0.05), lambda *_: 14500, duration_s=1.5, irradiance_w_m2=1000)
    opened = np.flatnonzero(trace.battery_a == 0)[0]
    assert trace.out_v[opened - 90] > BMS["max_v"] > trace.out_v[opened - 110]


def test_a_flat_battery_shows_nothing_until_a_charger_wakes_it():
    ticks = iter(range(5000))
    trace = drive(
        lifepo4(4, 0.02),
        lambda *_: 12000 if 2000 < next(ticks) < 2900 else 0,
        duration_s=3,
        irradiance_w_m2=1000,
        load_a=2,
        change=[{"at_s": 1.5, "load_a": 0}],
    )
    assert trace.out_v[100] > BMS["min_v"]
    assert not trace.out_v[1400:2000].any() and not trace.battery_a[1400:2000].any()
    assert trace.battery_a[2100] > 1
    assert trace.out_v[-1] > BMS["min_v"]


def test_a_battery_that_starts_flat_starts_asleep():
    assert not gate_off(lifepo4(0, 1), duration_s=0.1).out_v.any()


def test_a_bms_must_have_its_voltages_in_order():
    with pytest.raises(SuncrestError, match="min_v < release_v < max_v"):
        make_rig("buck12", {"plant": {"bms": BMS | {"release_v": 15}}})


def test_only_the_load_is_switched_and_it_starts_off_behind_a_pin():
    rig = make_rig("buck12", {"board": {"load": {"pin": 5}}})
    plant, trace = make_plant(rig, duration_s=0.2, irradiance_w_m2=0, load_a=5, inverter_a=2)
    with suppress(ProfileEnded):
        for tick in range(200):
            if tick == 100:
                plant.switch_load(True)
            plant.step(0)
    assert trace().battery_a.reshape(2, -1).mean(axis=1) == pytest.approx([-2, -7], abs=0.01)
