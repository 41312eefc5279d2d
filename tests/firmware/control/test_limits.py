import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import drive, make_rig, share, track
from umppt import Controller, Tracker, trackers

RIGS = ("boost48", "bench6", "string8", "buck12")
READING = st.integers(-5000, 400_000) | st.integers()


class Jumper(Tracker):
    """Asks for each of `duties` in turn, for `ticks` each."""

    def __init__(self, duties, ticks):
        super().__init__({})
        self.duties, self.ticks, self.count = duties, ticks, 0

    def step(self, pv_mv, pv_ma, out_mv, duty_u16):
        self.count += 1
        return self.duties[self.count // self.ticks % len(self.duties)]


def jumping(config, duties, ticks):
    return Controller(config | {"tracker": "custom"}, lambda config: Jumper(duties, ticks))


@given(
    st.sampled_from(RIGS),
    st.sampled_from(trackers.NAMES),
    st.lists(st.tuples(READING, READING, READING, st.integers(1, 250)), max_size=12),
)
def test_any_readings_give_a_duty_within_its_range_and_slew(rig, tracker, readings):
    controller = Controller(make_rig(rig).controller | {"tracker": tracker})
    last = 0
    for *reading, repeats in readings:
        for _ in range(repeats):
            duty = controller.step(*reading)
            assert type(duty) is int
            assert 0 <= duty <= 0.95 * 65535
            assert duty - last <= round(0.08 * 65535)
            last = duty


@settings(max_examples=60)
@given(
    st.sampled_from(RIGS),
    st.lists(st.sampled_from([0, 65535]) | st.integers(0, 65535), min_size=2, max_size=5),
    st.sampled_from([1, 2, 3, 7, 20, 50]),
    st.lists(st.sampled_from([100, 600, 1000]), min_size=1, max_size=3),
)
def test_no_tracker_can_exceed_a_rating(name, duties, ticks, light):
    rig = make_rig(name)
    step = jumping(rig.controller, duties, ticks).step
    trace = drive(rig, step, duration_s=0.6, irradiance_w_m2=light)
    assert trace.inductor_peak_a.max() <= rig.plant.inductor_max_a
    assert trace.out_peak_v.max() * 1000 <= rig.controller["limits"]["out_max_mv"]


@pytest.mark.parametrize(
    ("reading", "fault"),
    [
        ((47001, 1000, 52000), "pv_over_voltage"),
        ((30000, 11001, 52000), "pv_over_current"),
        ((30000, 1000, 58001), "out_over_voltage"),
        ((2000, 10000, 52000), "inductor_over_current"),
    ],
)
def test_a_hard_limit_stops_the_switch_at_once_and_a_search_follows(reading, fault):
    controller = Controller(make_rig("boost48").controller)
    assert [controller.step(30000, 1000, 52000) for _ in range(30)][-1] > 0
    assert controller.step(*reading) == 0
    assert (controller.state, controller.fault) == ("fault", fault)
    duties = [controller.step(30000, 1000, 52000) for _ in range(110)]
    assert not any(duties[:100])
    assert duties[-1] > 0
    assert (controller.state, controller.fault) == ("searching", None)


@pytest.mark.parametrize("name", RIGS)
def test_the_current_that_charges_the_input_capacitor_is_no_overload(name):
    rig, faults = make_rig(name), set()
    controller = jumping(rig.controller, [42000, 6000], 60)

    def step(*readings):
        faults.add(controller.fault)
        return controller.step(*readings)

    drive(rig, step, duration_s=1, irradiance_w_m2=800)
    assert faults == {None}


@pytest.mark.parametrize("tracker", trackers.NAMES)
@pytest.mark.parametrize(
    ("name", "key", "limit", "column"),
    [
        ("string8", "out_max_mv", 200_000, "out_peak_v"),
        ("boost48", "pv_max_ma", 5000, "pv_a"),
        ("buck12", "inductor_max_ma", 20_000, "inductor_peak_a"),
    ],
)
def test_a_limit_below_the_peak_is_ridden_without_tripping(name, key, limit, column, tracker):
    rig = make_rig(name, {"controller": {"limits": {key: limit}}})
    values = getattr(track(rig, tracker, duration_s=6, irradiance_w_m2=1000), column) * 1000
    assert values.max() <= limit
    assert np.median(values[-500:]) > 0.85 * limit


@pytest.mark.parametrize("name", RIGS)
@pytest.mark.parametrize("tracker", trackers.NAMES)
def test_every_tracker_can_reach_the_peak_on_every_stage(name, tracker):
    runs = [track(make_rig(name), tracker, s, duration_s=4, irradiance_w_m2=700) for s in range(5)]
    assert max(share(trace, 3.5) for trace in runs) > 0.98
