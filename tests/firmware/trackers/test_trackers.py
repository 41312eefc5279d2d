import json
import subprocess
import sys
from math import exp, log10, tanh

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import ROOT, make_rig, program, share, shared, track
from umppt import trackers
from umppt.settings import controller_keys
from umppt.support import fixed
from umppt.support.rng import Random

SWARMS = ("hsma", "pso", "gwo", "sma")
PSC7 = [1000, 900, 800, 600, 500, 400, 350, 300]


def swarm_after(name, rounds, uniform=None, picks=()):
    """A swarm that has read `rounds` of (duty, power) pairs, with its chance fixed."""
    swarm = trackers.create(controller_keys.complete({"tracker": name}))
    for duty, power in (pair for pairs in rounds for pair in pairs):
        swarm.duties[swarm.read] = round(duty * 65535)
        swarm._record(power * 100_000)
    if uniform is not None:
        picked = iter(picks)
        swarm.random.uniform, swarm.random.below = (
            lambda: round(uniform * 65536),
            lambda count: next(picked),
        )
    move = swarm.move
    swarm.move = lambda agent, t: move(agent, t) / 65535
    return swarm


START = [(0.2, 10), (0.4, 40), (0.6, 60), (0.8, 20)]
SECOND = [(0.652, 70), (0.55, 50), (0.45, 45), (0.35, 30)]


def test_hsma_golden_value_at_the_second_iteration():
    assert round(swarm_after("hsma", [START, SECOND]).move(0, 2), 3) == 0.677


def test_hsma_golden_value_at_the_third_iteration():
    third = [(0.677, 75), (0.62, 62), (0.56, 52), (0.5, 47)]
    assert round(swarm_after("hsma", [START, SECOND, third]).move(0, 3), 3) == 0.682


def test_hsma_first_explores_both_sides_of_the_two_best_duties():
    swarm = swarm_after("hsma", [START], 0.5, [0, 1, 2, 3])
    gaps = np.diff(np.tanh([0, 0.2, 0.4, 0.6, 0.8])) * 0.5 * exp(-0.16)
    expected = [0.6 + gaps[0], 0.6 - gaps[1], 0.4 + gaps[2], 0.4 - gaps[3]]
    assert [swarm.move(agent, 1) for agent in range(4)] == pytest.approx(expected, abs=1e-4)


def test_hsma_second_leader_lies_apart_from_the_first():
    # 0.6 is second in power but within 0.08 of 0.652, so the last agent follows 0.55.
    weight = 1 - 0.5 * log10(2)
    expected = 0.55 - exp(-0.64) * abs(tanh(weight * 0.55) - tanh(0.35)) / 2 * exp(-2 * 0.2)
    assert swarm_after("hsma", [START, SECOND], 0.5).move(3, 2) == pytest.approx(expected, abs=1e-4)


def test_sma_wanders_approaches_or_contracts():
    assert swarm_after("sma", [START], 0.01).move(0, 1) == pytest.approx(0.108, abs=1e-4)
    weight = 1 + 0.75 * log10(20 / 50 + 1)
    expected = 0.6 + 0.5 * np.arctanh(0.9) * (weight * 0.8 - 0.2)
    assert swarm_after("sma", [START], 0.75, [3, 0]).move(1, 1) == pytest.approx(expected, abs=1e-4)
    assert swarm_after("sma", [START], 0.75).move(2, 1) == pytest.approx(0.45 * 0.6, abs=1e-4)


def test_pso_keeps_its_velocity_and_its_own_best():
    swarm = swarm_after("pso", [START], 0.5)
    assert swarm.move(3, 1) == pytest.approx(0.8 - 0.16, abs=1e-4)
    for duty, power in [(0.52, 5), (0.56, 5), (0.6, 5), (0.64, 5)]:
        swarm.duties[swarm.read] = round(duty * 65535)
        swarm._record(power)
    assert swarm.move(3, 2) == pytest.approx(0.64 - 0.064 + 0.6 * 0.16 - 0.8 * 0.04, abs=1e-4)


def test_gwo_follows_the_three_best():
    expected = np.mean([leader - 0.9 * abs(1.5 * leader - 0.2) for leader in (0.6, 0.4, 0.8)])
    assert swarm_after("gwo", [START], 0.75).move(0, 1) == pytest.approx(expected, abs=1e-4)


def test_a_search_ends_only_when_duty_and_power_both_agree():
    close = [(0.5, 1000), (0.503, 1005), (0.506, 1010), (0.502, 1002)]
    assert not swarm_after("pso", [close]).searching
    assert swarm_after("pso", [[*close[:3], (0.499, 1002)]]).searching
    assert swarm_after("pso", [[*close[:3], (0.502, 995)]]).searching


@pytest.mark.parametrize("name", SWARMS)
def test_swarms_read_four_duties_for_50_ms_each_and_stay_in_range(name):
    duty = track(make_rig("string8"), name, duration_s=3, irradiance_w_m2=PSC7).duty
    assert duty[[48, 98, 148, 198]] == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=1e-4)
    assert 0.0999 < duty[20:].min() < duty.max() < 0.9001
    assert np.ptp(duty[2100:]) == 0


@pytest.mark.parametrize("name", SWARMS)
@pytest.mark.parametrize(
    ("change", "restarts"),
    [
        ({"load_ohm": 25}, True),
        ({"irradiance_w_m2": [level * 0.9 for level in PSC7]}, True),
        ({"irradiance_w_m2": [level * 0.995 for level in PSC7]}, False),
    ],
)
def test_swarms_search_again_after_a_change_of_load_or_light(name, change, restarts):
    profile = {"duration_s": 3.5, "irradiance_w_m2": PSC7, "change": [{"at_s": 3} | change]}
    assert (np.ptp(track(make_rig("string8"), name, **profile).duty[2900:]) > 0.5) == restarts


@pytest.mark.parametrize("name", ["po", "inc"])
def test_climbers_hold_one_peak_and_sit_on_the_wrong_one_of_several(name):
    rig = make_rig("boost48")
    assert share(track(rig, name, duration_s=3, irradiance_w_m2=800), 2) > 0.995
    assert share(track(rig, name, duration_s=3, irradiance_w_m2=[1000, 1000, 200]), 2) < 0.5


@given(st.floats(0, 7.9), st.floats(-7.9, 7.9))
def test_fixed_point_arithmetic_agrees_with_floats(x, y):
    a, b = fixed.fixed(x), round(y * 65536)
    found = [
        fixed.mul(a, b),
        fixed.decay(a),
        fixed.tanh(a),
        fixed.ln(a + 65536),
        fixed.div(a, a + 9000),
    ]
    x, y = a / 65536, b / 65536
    expected = [x * y, exp(-x), tanh(x), np.log1p(x), a / (a + 9000)]
    assert np.array(found) / 65536 == pytest.approx(expected, abs=1e-4)


def test_random_numbers_are_uniform_and_unrelated_between_seeds():
    first = np.array([[r.uniform(), r.uniform()] for r in map(Random, range(4000))]) / 65536
    assert np.histogram(first, 10, (0, 1))[0] == pytest.approx([800] * 10, rel=0.12)
    assert abs(np.corrcoef(first.T)[0, 1]) < 0.05
    assert abs(np.corrcoef(first[1:, 0], first[:-1, 0])[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("name", "min_s", "max_s"), [("hsma", 0.7, 1.1), ("pso", 1.5, 2.4), ("gwo", 1.5, 2.4)]
)
def test_search_times_match_the_thesis_on_an_independent_plant(name, min_s, max_s):
    program("cc")
    referee = [sys.executable, "-B", shared("referee/referee.py"), "thesis", "--tracker", name]
    figures = json.loads(subprocess.run(referee, cwd=ROOT, capture_output=True, check=True).stdout)
    assert min_s <= figures["time_s"] <= max_s
    assert figures["over_rating"] == 0
