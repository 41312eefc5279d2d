"""The tick tells a glitch from a fault."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from converters import TOPOLOGIES, draw_stage, run_tick
from helpers import share
from umppt import status

PV_MV, PV_MA, OUT_MV = range(3)
LOW, HIGH, SILENT = 0, 65535, None


def spoiling(ticks, bad_sensor, bad_code):
    def spoil(count, sensor, code):
        if count not in ticks or sensor != bad_sensor:
            return code
        if bad_code is SILENT:
            raise OSError
        return bad_code

    return spoil


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.sampled_from(TOPOLOGIES),
    st.integers(0, 3),
    st.integers(0, 150) | st.integers(0, 500),
    st.integers(1, 2),
    st.sampled_from([PV_MV, PV_MA, OUT_MV]),
    st.sampled_from([LOW, HIGH, SILENT]),
)
def test_a_bad_sample_or_two_cost_tens_of_milliseconds(topology, seed, at, count, sensor, code):
    stage = draw_stage(topology, None, seed)
    shade = [1000, 900, 300] * (stage.rig.array.sections // 3)
    profile = {"duration_s": 0.9, "irradiance_w_m2": shade}
    _, clean = run_tick(stage, **profile)
    tick, trace = run_tick(stage, spoil=spoiling(range(at, at + count), sensor, code), **profile)
    assert not tick.fault
    assert trace.inductor_peak_a.max() <= stage.rig.plant.inductor_max_a
    assert 900 * (share(clean, 0) - share(trace, 0)) < 50
    assert share(trace, 0.7) > share(clean, 0.7) - 0.01
    if code != LOW:
        assert not trace.duty[at : at + count].any()
        assert tick.glitches == 1


@pytest.mark.parametrize("ticks", [(300, 301, 302), (300, 340, 380)])
@pytest.mark.parametrize(
    ("sensor", "code", "fault"),
    [
        (PV_MV, HIGH, status.PV_OVER_VOLTAGE),
        (PV_MA, HIGH, status.PV_OVER_CURRENT),
        (OUT_MV, HIGH, status.OUT_OVER_VOLTAGE),
        (PV_MA, SILENT, status.SENSOR_SILENT),
    ],
)
def test_an_excursion_that_lasts_or_comes_back_is_a_fault(ticks, sensor, code, fault):
    stage, spoil = draw_stage("boost", None, 0), spoiling(ticks, sensor, code)
    tick, trace = run_tick(stage, spoil=spoil, duration_s=0.6, irradiance_w_m2=800)
    assert tick.fault == fault
    assert trace.duty[299] > 0
    assert not trace.duty[[*ticks, *range(ticks[-1], 600)]].any()


def test_glitches_under_a_second_apart_never_add_up():
    ticks = {at + k for at in range(300, 5000, 700) for k in (0, 1)}
    stage, spoil = draw_stage("buck", None, 0), spoiling(ticks, PV_MA, HIGH)
    tick, trace = run_tick(stage, spoil=spoil, duration_s=5, irradiance_w_m2=800)
    assert (tick.fault, tick.glitches) == (0, 7)
    assert share(trace, 0.2) > 0.95
