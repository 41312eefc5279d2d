"""A few of the soak's days, and chargers that each rule must catch."""

from dataclasses import replace

import pytest

from soak.__main__ import main, seed_range
from soak.play import Day, draw, play
from suncrest_hil import run
from suncrest_hil.spec.profile import Profile
from suncrest_hil.spec.rig import rig_from
from suncrest_hil.targets.base import rig_board
from umppt.settings.schema import merged


@pytest.mark.parametrize("seed", range(2))
def test_a_day_holds(seed):
    outcome = play(draw(seed))
    assert not outcome.breaches, outcome.describe()


def test_every_design_is_one_that_the_firmware_accepts():
    days = [draw(seed) for seed in range(300)]
    for seed, design, profile in days:
        rig_board(rig_from(design.rig, str(seed)), None, seed, 0)
        Profile.model_validate(profile)
    assert len({(day.design.topology, day.design.chemistry) for day in days}) == 9


def still_day(seconds, charge_pct=50, **profile):
    """Return full sun on a large lead battery, behind a buck that has twice the panel it needs."""
    design = next(
        design
        for _, design, _ in map(draw, range(1000))
        if (design.topology, design.chemistry) == ("buck", "lead-acid")
        and "battery" in design.rig["plant"]
        and design.rig["array"]["module"]["I_L_ref"]
        > 1.4e-3 * design.rig["controller"]["limits"]["pv_max_ma"]
    )
    battery = {"charge_pct": charge_pct, "capacity_ah": 1000}
    rig = merged(design.rig, {"plant": {"battery": battery}})
    del rig["sensors"]["pv_a"]["spikes_per_s"], rig["sensors"]["out_v"]["spikes_per_s"]
    profile = {"duration_s": seconds, "irradiance_w_m2": 1000} | profile
    return Day(1, replace(design, rig=rig), profile)


def broken(day, changes=None):
    return {breach.rule for breach in play(day, merged(day.design.rig, changes or {})).breaches}


def test_a_crippled_converter_takes_too_little_unless_a_fault_excuses_it():
    crippled = {"controller": {"limits": {"duty_max_pct": 5}}}
    assert broken(still_day(33), crippled) == {"harvest"}
    fault = {"kind": "panel_unplugged", "at_s": 15, "for_s": 1}
    assert not broken(still_day(33, fault=[fault]), crippled)


def test_a_board_that_is_told_of_a_larger_battery_passes_its_current():
    day = still_day(6)
    small = day._replace(design=replace(day.design, capacity_ah=day.design.capacity_ah / 4))
    assert not broken(day)
    assert broken(small) == {"charge current"}


def test_a_board_that_is_told_a_higher_voltage_passes_the_batterys():
    day = still_day(6, charge_pct=100)
    charge_mv = round(1040 * day.design.volts("charge_v"))
    assert not broken(day)
    assert broken(day, {"board": {"battery": {"charge_mv": charge_mv}}}) == {"charge voltage"}


@pytest.mark.parametrize(
    ("key", "share", "rule"),
    [
        ("inductor_max_ma", 0.3, "inductor current"),
        ("pv_max_ma", 0.3, "panel current"),
        ("out_max_mv", 0.7, "output voltage"),
    ],
)
def test_a_board_that_is_told_a_higher_rating_passes_the_true_one(key, share, rule):
    day = still_day(4)
    told = day.design.rig
    true = merged(
        told, {"controller": {"limits": {key: share * told["controller"]["limits"][key]}}}
    )
    outcome = play(day._replace(design=replace(day.design, rig=true)), told)
    assert [breach.rule for breach in outcome.breaches] == [rule]


def test_a_failing_day_is_printed_and_kept_for_suncrest_run(tmp_path, capsys, monkeypatch):
    day = still_day(5)
    day = day._replace(design=replace(day.design, capacity_ah=day.design.capacity_ah / 4))
    monkeypatch.setattr("soak.__main__.draw", lambda seed: day)
    assert main(["--seeds", "1", "--jobs", "1", "--out", str(tmp_path)]) == 1
    printed = capsys.readouterr().out
    assert "charge current at" in printed and "0 of 1 days hold" in printed
    assert run(tmp_path / "1-rig.json", tmp_path / "1-profile.json").final_w > 0


def test_seeds_are_given_as_a_range_or_alone():
    assert (seed_range("3:5"), seed_range("7")) == (range(3, 5), range(7, 8))
    with pytest.raises(SystemExit, match="2"):
        main(["--seeds", "5:3"])
