"""The panel's voltage at the start and in the dark, and the sensors' spikes."""

import numpy as np
import pytest

from helpers import ROOT, drive, make_plant, make_rig
from suncrest_hil import run


@pytest.mark.parametrize("rig", ["pico", "buck12", "bench6"])
def test_a_curve_of_points_starts_at_its_own_voc(rig):
    curve = [{"at_s": 0, "pv_v": [0, 15, 19.5, 20], "pv_a": [3, 3, 3, 0]}]
    plant, _ = make_plant(make_rig(rig, {"plant": {"battery_v": 30}}), duration_s=1, curve=curve)
    assert plant.terminals() == pytest.approx((20, 0), abs=0.1)


def test_the_example_curve_runs_on_the_reference_board():
    heard = []
    scores = run("pico", ROOT / "examples/data/pwp201.csv", on_message=heard.append)
    assert "fault" not in [getattr(message, "name", "") for message in heard]
    assert scores.final_w > 0.8 * scores.available_w


def test_a_dark_panel_drains_the_input_capacitor():
    rig, change = make_rig("buck12"), [{"at_s": 0.1, "irradiance_w_m2": 0}]
    trace = drive(rig, lambda *_: 0, duration_s=4, irradiance_w_m2=1000, change=change)
    time_constant_s = 2 * 4 * rig.module.R_sh_ref * 470e-6
    assert trace.pv_v[-1] / trace.pv_v[-1001] == pytest.approx(np.exp(-1 / time_constant_s), 0.01)


def codes(sensors, seed=1):
    rig = make_rig("boost48", {"sensors": sensors})
    plant, _ = make_plant(rig, seed, duration_s=21, irradiance_w_m2=1000)
    return np.array([plant.step(0) for _ in range(20_000)])


@pytest.mark.parametrize(("column", "sensor"), list(enumerate(["pv_v", "pv_a", "out_v"])))
def test_spikes_are_lone_seeded_and_leave_the_other_readings_alone(column, sensor):
    spiky = {sensor: {"spikes_per_s": 20}}
    seen = codes(spiky)
    ticks, columns = np.nonzero(seen != codes({}))
    assert set(columns) == {column}
    assert len(ticks) == pytest.approx(400, rel=0.25)
    assert np.diff(ticks).min() > 1
    assert {0, 65535} < set(seen[ticks, column])
    assert (seen == codes(spiky)).all()
