import numpy as np
import pytest

from helpers import Host, command, drive, make_rig, play, share, track
from suncrest.link.receiver import Reply, Trace
from suncrest.pv.curve import Curve
from suncrest_hil.model.array import Array
from umppt import Controller

RIGS = ("boost48", "bench6", "string8", "buck12")
SHADE = [1000, 750, 250]


def sweeps(rig, **profile):
    """Return the trace, and the time at which each sweep began."""
    controller, searching = Controller(rig.controller), []

    def step(*readings):
        searching.append(controller.state == "searching")
        return controller.step(*readings)

    trace = drive(rig, step, **profile)
    return trace, np.flatnonzero(np.diff([0, *searching]) > 0) / 1000


@pytest.mark.parametrize("name", RIGS)
@pytest.mark.parametrize("light", [1000, SHADE, [1000, 950, 900, 300, 200, 100], [900, 500, 450]])
def test_it_is_on_the_highest_peak_within_a_quarter_of_a_second(name, light):
    trace = track(make_rig(name), "sweep", duration_s=1, irradiance_w_m2=light)
    assert share(trace, 0.25) > 0.998


@pytest.mark.parametrize("name", RIGS)
@pytest.mark.parametrize(
    "trouble", ["dim", "noise", "slow", (0.5, 0.5), (0.5, 1.5), (1.5, 0.5), (1.5, 1.5)]
)
def test_it_stays_stable_when_conditions_are_poor(name, trouble):
    told = make_rig(name).controller["converter"]
    changes = {
        "dim": {},
        "noise": {"sensors": {key: {"noise_lsb": 6} for key in ("pv_v", "pv_a", "out_v")}},
        "slow": {"controller": {"tick_hz": 250}},
    }
    if trouble not in changes:
        keys = ("inductance_uh", "input_capacitance_uf")
        changes[trouble] = {"plant": {k: told[k] * f for k, f in zip(keys, trouble, strict=True)}}
    rig = make_rig(name, changes[trouble])
    trace = track(rig, "sweep", duration_s=4, irradiance_w_m2=20 if trouble == "dim" else SHADE)
    assert share(trace, 2) > 0.99
    assert trace.inductor_peak_a.max() <= rig.plant.inductor_max_a


def test_a_cloud_is_followed_without_a_sweep():
    ramps = [
        {"at_s": 1 + 3 * k, "over_s": 2, "irradiance_w_m2": [1000, 300][k % 2]} for k in range(6)
    ]
    trace, began_s = sweeps(make_rig("boost48"), duration_s=20, irradiance_w_m2=300, change=ramps)
    assert [*began_s] == [0]
    assert share(trace, 1) > 0.998


def test_a_step_of_shade_is_answered_at_once():
    step = {"at_s": 1, "irradiance_w_m2": [1000, 1000, 200]}
    trace, began_s = sweeps(make_rig("boost48"), duration_s=2, irradiance_w_m2=1000, change=[step])
    assert began_s == pytest.approx([0, 1], abs=0.02)
    assert share(trace, 1.2) > 0.999


def test_a_peak_that_grows_unfelt_is_found():
    clears = {"at_s": 1, "over_s": 1, "irradiance_w_m2": [1000, 1000, 800]}
    profile = {"duration_s": 9, "irradiance_w_m2": [1000, 1000, 200], "change": [clears]}
    trace = track(make_rig("boost48"), "sweep", **profile)
    assert share(trace, 3, 4) < 0.8
    assert share(trace, 8) > 0.995  # a sweep that gained so much is soon followed by another


def test_flicker_that_moves_no_peak_is_soon_ignored():
    flicker = [{"at_s": k / 5, "irradiance_w_m2": 700 + 100 * (k % 2)} for k in range(1, 150)]
    trace, began_s = sweeps(make_rig("boost48"), duration_s=30, irradiance_w_m2=700, change=flicker)
    assert len(began_s) < 15
    assert share(trace, 0) > 0.99


def test_poles_are_sat_out_once_one_has_passed():
    profile = {"duration_s": 12, "irradiance_w_m2": 900, "poles": {"seed": 1, "at_s": 2}}
    rig = make_rig("string8")
    trace, began_s = sweeps(rig, **profile)
    assert began_s.max() < 5
    assert share(trace, 5) > share(track(rig, "po", **profile), 5)


def test_a_shadow_that_stays_is_answered_after_others_have_passed():
    lights = {
        2: [1000, 1000, 200],
        2.3: 1000,
        5: [1000, 1000, 200],
        5.3: 1000,
        6: [1000, 1000, 200],
    }
    change = [{"at_s": at_s, "irradiance_w_m2": light} for at_s, light in lights.items()]
    trace, began_s = sweeps(make_rig("boost48"), duration_s=9, irradiance_w_m2=1000, change=change)
    assert began_s[began_s > 5][0] == pytest.approx(8, abs=0.1)
    assert share(trace, 8.3) > 0.99


def test_sweeps_come_often_while_they_pay_and_seldom_once_the_shade_is_still():
    draws = np.random.default_rng(1)
    change = [
        {"at_s": k / 2, "over_s": 0.5, "irradiance_w_m2": draws.uniform(200, 900, 3).tolist()}
        for k in range(1, 16)
    ]
    change.append({"at_s": 8, "irradiance_w_m2": SHADE})
    trace, began_s = sweeps(make_rig("boost48"), duration_s=24, irradiance_w_m2=900, change=change)
    assert np.sum(began_s < 8) > 3 * np.sum(began_s > 16)
    assert share(trace, 1, 8) > 0.9
    assert share(trace, 16) > 0.995


@pytest.mark.parametrize("name", RIGS)
def test_it_finds_the_peak_after_a_dark_start(name):
    dawn = {"at_s": 2, "over_s": 20, "irradiance_w_m2": [200, 150, 50]}
    trace = track(make_rig(name), "sweep", duration_s=30, irradiance_w_m2=0, change=[dawn])
    assert share(trace, 15) > 0.97


@pytest.mark.parametrize("name", RIGS)
def test_a_whole_trace_lies_on_the_arrays_curve_and_tracking_resumes(name):
    rig = make_rig(name)
    host = Host(
        {0.5: command(1, "get_curve"), 0.7: command(2, "trace"), 1.8: command(3, "get_curve")}
    )
    trace = play(rig, host, duration_s=2, irradiance_w_m2=SHADE)
    first, whole = host.received(Trace)
    assert [(t.number, t.whole) for t in (first, whole)] == [(1, False), (2, True)]
    assert len(whole.pv_v) > 100
    array, light = Array(rig), np.array(SHADE, float)
    light = light[((np.arange(rig.array.sections) + 0.5) / rig.array.sections * 3).astype(int)]
    amps = array.currents(light, np.full(len(light), 25.0))
    assert np.median(abs(np.interp(whole.pv_v, array.volts, amps) - whole.pv_a)) < 0.01
    curve = Curve.from_points(whole.pv_v, whole.pv_a)
    assert len(curve.peaks) == 3
    assert curve.pmp_w == pytest.approx(trace.available_w[-1], rel=0.005)
    assert curve.voc_v == pytest.approx(np.interp(0, -amps, array.volts), rel=0.005)
    assert share(trace, 1.5) > 0.998
    assert host.receiver.frames_lost == 0


def test_another_tracker_refuses_to_trace_and_says_why():
    host = Host({0.1: command(1, "trace")})
    play(make_rig("boost48"), host, "po", duration_s=0.3, irradiance_w_m2=800)
    assert "sweep" in host.received(Reply)[0].error
