"""Filters, wide codes, blind zones, the PWM's steps and the current sensor's place."""

from itertools import count

import numpy as np
import pytest

from helpers import drive, make_rig

EXACT = {"bits": 16, "noise_lsb": 0}


def sensed(rig_change, duty, **profile):
    """Return the readings at each tick's end, in volts and amperes, and the truth."""
    seen, ticks = [], count()

    def step(*readings):
        seen.append(readings)
        return duty(next(ticks))

    profile = {"duration_s": 0.3, "irradiance_w_m2": 1000} | profile
    trace = drive(make_rig("boost48", rig_change), step, **profile)
    return np.transpose(seen[1:]) / 1000, type(trace)(*(column[:-1] for column in trace))


def test_a_filter_follows_a_step_with_its_time_constant():
    change = {"sensors": {"out_v": EXACT | {"filter_ms": 20}}}
    (_, _, out_v), trace = sensed(change, lambda _: 0, change=[{"at_s": 0.1, "battery_v": 56}])
    expected = 56 - 4 * np.exp(-np.maximum(0, trace.time_s - 0.1) / 0.02)
    assert out_v == pytest.approx(expected, abs=0.015)


def test_four_codes_are_wide_and_none_is_missing():
    change = {"sensors": {"out_v": {"noise_lsb": 0, "wide_codes_lsb": 9}}}
    ramp = {"at_s": 0, "over_s": 16.38, "battery_v": 70}  # a quarter of a code a tick
    (_, _, out_v), _ = sensed(
        change, lambda _: 0, duration_s=16.39, irradiance_w_m2=0, battery_v=0, change=[ramp]
    )
    widths = np.bincount(np.rint(out_v / 70 * 4095).astype(int))[:4095] / 4
    assert [*np.flatnonzero(widths > 2)] == [512, 1536, 2560, 3584]
    assert widths[widths > 2] == pytest.approx(10, abs=0.3)
    assert widths[1:].min() > 0.7


def test_a_blind_adc_reads_its_floor_until_the_input_passes_it():
    change = {"sensors": {"pv_a": {"noise_lsb": 0, "blind_lsb": 170}}}
    dawn = {"at_s": 0, "over_s": 0.3, "irradiance_w_m2": 200}
    (_, pv_a, _), trace = sensed(change, lambda _: 40000, irradiance_w_m2=20, change=[dawn])
    floor_a = 170 / 4095 * 12
    assert trace.pv_a.min() < floor_a / 2 < 2 * floor_a < trace.pv_a.max()
    assert pv_a == pytest.approx(np.maximum(trace.pv_a, floor_a), abs=0.003)


def test_a_coarse_pwm_moves_the_panel_in_steps():
    coarse = sensed({"plant": {"pwm_steps": 16}}, lambda tick: 31000 + 10 * tick)[1]
    half = sensed({}, lambda _: 32768)[1]
    assert set(coarse.duty) == {0.5}
    assert coarse.pv_v == pytest.approx(half.pv_v, abs=0.002)


def falling(place):
    # A large inductor keeps the input from ringing between two samples.
    change = {"plant": {"current_sensor": place, "inductance_uh": 5000}, "sensors": {"pv_a": EXACT}}
    (_, amps, _), trace = sensed(change, lambda tick: 20000 + 400 * min(tick, 60))
    return amps, trace


def test_a_sensor_after_the_capacitor_adds_its_current():
    amps, trace = falling("after_capacitor")
    capacitor_a = 220e-6 * (trace.pv_v[59] - trace.pv_v[19]) / 0.04
    assert capacitor_a < -0.05
    assert (amps - trace.pv_a)[20:60].mean() == pytest.approx(-capacitor_a, rel=0.1)
    assert amps[-1] == pytest.approx(trace.pv_a[-1], abs=0.003)


def test_a_sensor_at_the_output_reads_the_batterys_current():
    amps, trace = falling("output")
    assert amps[-1] == pytest.approx((trace.out_v[-1] - 52) / 0.1, abs=0.01)
    assert amps[-1] < trace.pv_a[-1] / 2
