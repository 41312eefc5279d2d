"""Pass and fail limits for a 60-cell module and a boost. docs/bench.md says how to run them."""

import pytest


@pytest.mark.parametrize("profile", ["uniform", "shaded-module"])
def test_it_finds_the_highest_peak_quickly_and_holds_it(suncrest_run, profile):
    scores = suncrest_run("boost48", profile, tracker="sweep")
    assert scores.time_to_peak_s is not None and scores.time_to_peak_s < 1.5
    assert scores.steady_pct > 99
    assert not scores.over_rating
    assert scores.frames_lost == 0
