"""Put an instrument's readings and a board's telemetry on one clock."""

from typing import NamedTuple

import numpy as np

from suncrest.pv.module import Floats

from ..scoring.recording import Recording
from .player import Player
from .watch import Watch

_WINDOW_S = 1.0
_DELAYS_S = np.arange(-50, 301) / 1000
_COMPARED = 5000  # readings: enough to hold the first search


class Aligned(NamedTuple):
    """The instrument's readings, the board's at the same times, and the tables that were live."""

    recording: Recording
    board_pv_v: Floats
    board_pv_a: Floats
    delay_s: float
    changes_s: Floats
    peaks_w: Floats

    def available_w(self, time_s: Floats) -> Floats:
        """Return the highest power of the table that was live at each time."""
        return self.peaks_w[np.searchsorted(self.changes_s, time_s)]

    def sensor_error_pct(self) -> float | None:
        """Return how much more energy the board's own sensors saw than the instrument did."""
        time_s, pv_v, pv_a, *_ = self.recording
        true_j = np.trapezoid(pv_v * pv_a, time_s)
        seen_j = np.trapezoid(self.board_pv_v * self.board_pv_a, time_s)
        return float(100 * (seen_j / true_j - 1)) if true_j > 0.01 else None


def aligned(player: Player, watch: Watch) -> Aligned:
    """Join what the two have gathered, with the profile's start at 0."""
    read_s, volts, amps = player.readings()
    arrived_s, board_s, *telemetry = watch.columns()
    taken_s = host_times(board_s, arrived_s)
    delay = delay_s(read_s, volts, taken_s, telemetry[0])
    start_s = player.start_s or 0.0
    if start_s == watch.started_s:  # then the gate came on between that sample and the one before
        first = int(np.flatnonzero(telemetry[-1])[0])
        start_s = float(taken_s[max(0, first - 1) : first + 1].mean())
    board_v, board_a, out_v, duty = (np.interp(read_s - delay, taken_s, x) for x in telemetry)
    return Aligned(
        Recording(read_s - delay - start_s, volts, amps, out_v, duty),
        board_v,
        board_a,
        delay,
        np.array([live_s - start_s for live_s, _ in player.played]),
        np.array([table.peak_w for table in (player.tables[0], *(t for _, t in player.played))]),
    )


def host_times(board_s: Floats, arrived_s: Floats) -> Floats:
    """Return when each sample was taken, on the host's clock.

    A sample can only be late, so each second's quickest shows the offset and its drift.
    """
    offsets = arrived_s - board_s
    windows = np.clip(round(np.ptp(board_s) / _WINDOW_S), 1, len(board_s))
    parts = np.array_split(np.arange(len(board_s)), windows)
    quickest = [part[offsets[part].argmin()] for part in parts]
    return np.asarray(board_s + np.interp(board_s, board_s[quickest], offsets[quickest]))


def delay_s(read_s: Floats, volts: Floats, board_s: Floats, board_v: Floats) -> float:
    """Return the age of the instrument's readings: that which best fits the board's voltage."""
    read_s, volts = read_s[:_COMPARED], volts[:_COMPARED]
    near = board_s < read_s[-1] + 1
    board_s, board_v = board_s[near], board_v[near]
    # About their mean, so that an offset between the two meters moves nothing
    misfits = [np.std(volts - np.interp(read_s - each, board_s, board_v)) for each in _DELAYS_S]
    # A voltage that never moved shows no delay.
    return float(_DELAYS_S[np.argmin(misfits)]) if min(misfits) < 0.7 * max(misfits) else 0.0
