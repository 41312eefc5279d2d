"""The keys for modern modules and restless shade."""

import numpy as np
import pytest

from helpers import make_rig
from suncrest import SuncrestError
from suncrest.readers.documents import validated
from suncrest_hil.model import shade
from suncrest_hil.model.timeline import Timeline
from suncrest_hil.spec.profile import Profile
from suncrest_hil.spec.rig import rig_from
from suncrest_hil.spec.shade import Leaves, Poles

CURVE = [{"at_s": 0, "pv_v": [0, 30], "pv_a": [5, 0]}]


def timeline(rig, **profile):
    return Timeline(rig, validated(Profile, {"duration_s": 2} | profile, "profile"))


def test_a_modules_file_gives_its_construction_unless_the_rig_does():
    rig = make_rig("topcon48")
    assert (rig.array.lit_parts, rig.array.lifetime_s) == (6, 0.001)
    assert rig_from(rig.model_dump(exclude_none=True), "saved").array.lifetime_s == 0.001
    plain = make_rig("topcon48", {"array": {"half_cut": False, "cell_type": "ideal"}}).array
    assert (plain.lit_parts, plain.lifetime_s) == (3, 0)


def test_light_by_section_and_a_shadow_fall_on_both_halves():
    halved, whole = (make_rig("topcon48", {"array": {"half_cut": cut}}) for cut in (True, False))
    shadow = {"at_s": 0, "over_s": 2, "width": 0.4, "opacity": 0.7}
    ours, plain = (
        timeline(rig, irradiance_w_m2=[1000, 600, 800], shadow=[shadow]).at(0.7).amps
        for rig in (halved, whole)
    )
    assert ours == pytest.approx(plain, abs=1e-6)


def test_leaves_flutter_as_much_and_as_fast_as_they_are_told():
    array = make_rig("topcon48").array
    times, rows = shade.leaves(Leaves(opacity=0.7, flutter=0.02, memory_s=0.5), array, 3000, 1000)
    flutter = (rows - np.mean(rows, axis=0))[:, np.argmin(np.mean(rows, axis=0))]
    later = times.index(0.5)
    assert np.shape(rows)[1] == 6
    assert flutter.std() == pytest.approx(0.02, rel=0.05)
    assert np.corrcoef(flutter[later:], flutter[:-later])[0, 1] == pytest.approx(1 / np.e, abs=0.04)


def test_poles_cross_the_sections_in_order_and_keep_to_their_times():
    times, rows = shade.poles(Poles(at_s=3, crossing_s=0.3), make_rig("boost48").array, 200, 1000)
    ticks = np.arange(200_000) / 1000
    first, _, last = (
        ticks[np.flatnonzero(np.diff(np.interp(ticks, times, own) < 0.6))]
        for own in np.transpose(rows)
    )
    shade_s, sun_s = np.diff(first)[::2], np.diff(first)[1::2]
    assert first[0] == pytest.approx(3.01, abs=0.002)
    assert last[:50] - first[:50] == pytest.approx(0.2, abs=0.002)
    assert (shade_s.min(), shade_s.max()) == pytest.approx((0.1, 0.6), abs=0.03)
    assert (sun_s.min(), sun_s.max()) == pytest.approx((0.5, 2), abs=0.1)
    assert np.min(rows) == pytest.approx(0.2)


@pytest.mark.parametrize("kind", ["leaves", "poles"])
def test_restless_shade_follows_its_seed_and_its_spans_keep_near_the_true_peak(kind):
    rig = make_rig("topcon48")
    lines = [timeline(rig, irradiance_w_m2=900, **{kind: {"seed": seed}}) for seed in (1, 1, 2)]
    first, again, other = ([line.at(t / 10).amps[0] for t in range(20)] for line in lines)
    assert first == again != other
    line, done, errors = lines[0], 0, []
    for span in line.spans():
        middle = span.ticks // 2
        true_w = (line.volts * line.at((done + middle + 0.5) / 1000).amps).max()
        errors.append(span.peak_w(line.volts, middle, 1)[0] / true_w - 1)
        done += span.ticks
    assert np.abs(errors).max() < 0.01


@pytest.mark.parametrize(
    ("change", "profile", "message"),
    [
        ({"array": {"cell_type": "hjt"}}, {}, "array.cell_type: .*heterojunction"),
        ({"plant": {"emulator_lag_ms": 1}}, {}, "no cells to store charge"),
        ({"sensors": {"pv_a": {"bits": 8, "blind_lsb": 255}}}, {}, "blind_lsb: expected less"),
        ({}, {"irradiance_w_m2": [1, 2]}, r"or 6 \(one a half-section\)"),
        ({}, {"irradiance_w_m2": None, "curve": CURVE}, "Set array.lifetime_ms = 0"),
        ({}, {"irradiance_w_m2": None, "curve": CURVE, "leaves": {}}, "no shadow"),
        ({}, {"poles": {"min_sun_s": 3}}, "max_sun_s: expected at least"),
        ({}, {"poles": {"at_s": 2}}, "poles.at_s: expected less"),
        ({}, {"leaves": {}, "duration_s": 4000}, "at most 3600"),
    ],
)
def test_what_cannot_be_played_is_refused(change, profile, message):
    with pytest.raises(SuncrestError, match=message):
        timeline(make_rig("topcon48", change), **{"irradiance_w_m2": 1000} | profile)
