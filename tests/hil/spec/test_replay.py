"""From measurements to a run."""

import json

import numpy as np
import pytest

from helpers import Host, command, make_rig, play, rig_document, shared, suncrest, uf2
from host.fieldlog.field import eventually, logging, query
from suncrest import Curve, SuncrestError, Trace, fit, read_curves
from suncrest_hil import bench, run
from suncrest_hil.spec.profile import load_profile
from suncrest_hil.spec.rig import load_rig
from suncrest_hil.targets import rp2040


def test_a_measured_curve_is_tracked_and_its_run_can_be_repeated(tmp_path):
    path = sorted(shared("data/shaded_curves").glob("*.csv"))[16]
    scores = run("boost48", path, out=tmp_path)
    assert scores.available_w == pytest.approx(read_curves(path).curves[0].pmp_w, rel=0.003)
    assert scores.steady_pct > 99.5
    assert run("boost48", tmp_path / "profile.json").energy_j == scores.energy_j
    with pytest.raises(SuncrestError, match="beyond all that this rig"):
        (tmp_path / "small.json").write_text(
            json.dumps(rig_document("boost48", {"array": {"module": "bench-61W"}}))
        )
        run(tmp_path / "small.json", path)


def test_a_day_of_curves_is_replayed_at_the_pace_asked(tmp_path):
    day = shared("data/shaded_days/sdle_2019-03-06_all_curves.csv")
    (tmp_path / "day.toml").write_text(f'[measured]\nfile = "{day}"\nspeed = 600')
    curves, scores = read_curves(day).curves, run("boost48", tmp_path / "day.toml")
    joules = np.trapezoid([c.pmp_w for c in curves], [c.time_s / 600 for c in curves])
    assert scores.available_j == pytest.approx(joules, rel=0.03)
    assert scores.energy_pct > 95


@pytest.mark.parametrize(
    "stamp",
    [
        "{s}",
        "2026-06-01T12:00:{s:02}Z",
        "01.06.2026 12:00:{s:02}",
        "6/1/2026 1:00:{s:02} PM",
        "1 Jun 2026 12:00:{s:02}",
    ],
)
def test_irradiance_per_section_with_any_spelling_of_time(tmp_path, stamp):
    rows = [
        f"{stamp.format(s=s)};900,5;{light};200;21" for s, light in ((0, 800), (2, 400), (5, 600))
    ]
    (tmp_path / "sun.csv").write_text("\n".join(["time;G1;G2;G3;air temp", *rows]), "utf-16")
    profile = load_profile(tmp_path / "sun.csv")
    assert (profile.duration_s, profile.irradiance_w_m2) == (5, [900.5, 800, 200])
    assert [(c.at_s, c.over_s, c.irradiance_w_m2[1]) for c in profile.change] == [
        (0, 2, 400),
        (2, 3, 600),
    ]


def test_a_logged_day_shows_what_each_tracker_would_have_harvested(virtual_board, tmp_path):
    (tmp_path / "day.toml").write_text("duration_s = 600\nirradiance_w_m2 = [1000, 1000, 200]")
    with logging(
        tmp_path / "field.db", virtual_board(profile=tmp_path / "day.toml"), trace_min=0.03
    ):
        eventually(
            lambda: len(query(tmp_path / "field.db", "SELECT 1 FROM traces WHERE whole")) >= 3
        )
    summary = bench(
        ["sweep", "po"], profiles=[tmp_path / "field.db"], rigs=["boost48"], seeds=1, workers=1
    ).summary
    assert summary[0]["energy_pct"] > 97 > 50 > summary[1]["energy_pct"]
    truth = run("boost48", tmp_path / "field.db").available_w
    assert truth == pytest.approx(139.3, rel=0.01)


def test_a_trace_from_the_emulated_board_gives_back_the_rigs_module(virtual_board, tmp_path):
    port = virtual_board(profile="uniform", listen=None, target="rp2040", uf2=uf2())
    suncrest("trace", "--port", port, "--out", "iv.csv", cwd=tmp_path)
    suncrest("fit", "iv.csv", "--cells", 60, "--save", "mine.toml", "--json", cwd=tmp_path)
    (tmp_path / "rig.json").write_text(
        json.dumps(rig_document("boost48", {"array": {"module": "mine.toml"}}))
    )
    found, truth = load_rig(tmp_path / "rig.json").module, make_rig("boost48").module
    assert found.I_L_ref == pytest.approx(truth.I_L_ref, rel=0.003)
    assert (found.R_s, found.a_ref) == pytest.approx((truth.R_s, truth.a_ref), rel=0.1)
    assert run(tmp_path / "rig.json", "psc3").available_w == pytest.approx(
        run("boost48", "psc3").available_w, rel=0.01
    )


def test_shaded_traces_give_back_the_module_and_the_light_on_each_section(tmp_path):
    # Under shade the sensors' noise moves one trace's Rs by 8 %, so this takes the mean of several.
    script, rig = {}, make_rig("boost48")
    for k in range(6):
        script[1.3 + k] = command(2 * k + 1, "trace")
        script[2.1 + k] = command(2 * k + 2, "get_curve")
    host = Host(script)
    play(rig, host, target=rp2040.play, duration_s=7.9, irradiance_w_m2=[1000, 750, 250])
    traces = host.received(Trace)
    # The tracker's own sweep may replace one of the six while it is being sent.
    assert len(traces) >= 5 and all(trace.whole for trace in traces)
    fits = [fit(Curve.from_points(t.pv_v, t.pv_a), cells=60) for t in traces]
    mean = {name: np.mean([each.parameters[name] for each in fits]) for name in fits[0].parameters}
    truth = rig.module
    assert mean["photocurrent"] == pytest.approx(truth.I_L_ref, rel=0.003)
    assert mean["resistance_series"] == pytest.approx(truth.R_s, rel=0.1)
    assert mean["nNsVth"] == pytest.approx(truth.a_ref, rel=0.1)
    lights = [mean[f"photocurrent{k}"] / truth.I_L_ref for k in ("", "_2", "_3")]
    assert lights == pytest.approx([1, 0.75, 0.25], abs=0.005)
    fits[0].save_module(tmp_path / "mine.toml", 1000)
    (tmp_path / "rig.json").write_text(
        json.dumps(rig_document("boost48", {"array": {"module": "mine.toml"}}))
    )
    assert run(tmp_path / "rig.json", "psc3").available_w == pytest.approx(
        run("boost48", "psc3").available_w, rel=0.01
    )
