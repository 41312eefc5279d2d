"""The tick's arithmetic, against the same sums in floats."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import make_rig
from suncrest_hil.targets.base import rig_board
from umppt.control import samples, sensing, timing, windows
from umppt.settings.schema import merged
from umppt.support.uptime import advance_uptime, seconds, start_uptime

SETTINGS = rig_board(make_rig("boost48"), None, 1, 100).settings
CODE = st.integers(0, 65535)
WRAP_US = 1 << 30


def started_windows():
    """Return the ring after its first two windows, which are short."""
    window = windows.Windows(SETTINGS["controller"])
    for _ in range(20):
        windows.accumulate(window.ring, 0, 0, 0, 0, 0, 0)
        window.take()
    return window


@given(CODE, st.integers(1, 2_000_000), st.integers(-2_000_000, 2_000_000))
def test_a_reading_is_the_offset_plus_the_codes_share_of_the_span(code, span, offset):
    sensor = {"full_scale": span, "offset": offset}
    state = sensing.sensing_state(merged(SETTINGS, {"sensors": {"pv_ma": sensor}}))
    flags = sensing.sense(state, 0, code, 0)
    assert state[1] == pytest.approx(offset + span * code / 65536, abs=1.01)
    assert flags == 0b010 * (code > 0) + 0b010_000 * (code / 65536 >= 0.99902)


@given(
    st.lists(
        st.tuples(st.integers(0, 44_000), st.integers(-200, 11_000), st.integers(0, 60_000), CODE),
        min_size=20,
        max_size=20,
    )
)
def test_a_window_has_the_means_of_its_ticks(ticks):
    window = started_windows()
    for tick in ticks:
        assert not window.take()
        windows.accumulate(window.ring, *tick, 0, 0)
    assert window.take()
    found = window.pv_mv, window.pv_ma, window.out_mv, window.duty
    assert found == pytest.approx(np.mean(ticks, axis=0).clip(0), abs=1)
    mw = bool(window.duty) * np.mean([mv * max(0, ma) / 1000 for mv, ma, _, _ in ticks])
    assert window.mw == pytest.approx(mw, abs=15)


@given(st.integers(1, 2000))
def test_a_foreground_that_is_away_loses_means_but_no_time(ticks_away):
    window, lost, seen_us = started_windows(), 0, 0
    for _ in range(ticks_away):
        lost += windows.accumulate(window.ring, 30_000, 1000, 50_000, 0, 0, 0)
    for more_ticks in (20 - ticks_away % 20, 0):
        while window.take():
            assert window.pv_mv == 30_000
            seen_us += window.us + window.skipped_us
        for _ in range(more_ticks):
            windows.accumulate(window.ring, 30_000, 1000, 50_000, 0, 0, 0)
    assert seen_us == 20_000 * (ticks_away // 20 + 1)
    assert bool(lost) == (ticks_away >= 640)


@given(
    st.integers(WRAP_US - 50_000, WRAP_US - 1),
    st.lists(st.tuples(st.integers(0, 90), st.integers(0, 400)), max_size=30),
)
def test_jitter_skips_no_tick_and_a_gap_is_counted_across_the_wrap(start_us, gaps):
    state, uptime, ticks = timing.timing_state(1000, start_us), start_uptime(start_us), 0
    timing.begin_tick(state, start_us, start_us)
    for gap, jitter_us in gaps:
        ticks += gap + 1
        now_us = (start_us + 1000 * ticks + jitter_us) % WRAP_US
        assert timing.begin_tick(state, now_us, now_us) == gap
        advance_uptime(uptime, state[timing.DUE_US])
        advance_uptime(uptime, start_us)  # the past moves nothing
    assert (256_000 * uptime[0] + uptime[1], seconds(uptime)) == (1000 * ticks, ticks // 1000)


def test_samples_that_do_not_fit_are_counted_and_spoil_none_that_did():
    ring = samples.sample_ring()
    for time_us in range(200):
        samples.put_sample(ring, time_us, [1, -2, 3], 4, 5)
    kept = np.reshape(ring[: ring[samples.NEWEST]], (-1, samples.SAMPLE_SIZE)).tolist()
    assert kept == [[time_us, 1, -2, 3, 4, 5] for time_us in range(200 - ring[samples.LOST])]
