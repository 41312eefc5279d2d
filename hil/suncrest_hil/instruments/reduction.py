"""Reduce an I-V curve to a table that an instrument accepts, keeping every peak."""

from itertools import pairwise

import numpy as np

from suncrest.errors import SuncrestError
from suncrest.pv.module import Floats
from suncrest.pv.peaks import peak_indices

from .base import DECIMALS, Rules, Table

PEAK_ERROR = 1e-3
_FINE = 4096
_CLOSE_ENOUGH = 1e-4  # of the highest power, anywhere on the curve
_PROMINENCE = 1e-3
_SLOPE_MARGIN = 1.05  # so that rounding cannot break the rule
_DARK_V, _DARK_A = 0.1, 1e-3


def reduced(at_s: float, volts: Floats, amps: Floats, rules: Rules, full: bool = False) -> Table:
    """Return a table of at most `rules.points`, or if `full` of just so many."""
    amps = np.minimum.accumulate(amps)
    if np.interp(_DARK_V, volts, amps) < _DARK_A:
        # No instrument takes an empty table.
        v = np.linspace(0, 2 * rules.step_v or _DARK_V, rules.points if full else 3)
        return Table(at_s, v.round(DECIMALS), _strictly_falling(_DARK_A * (1 - v / v[-1])), 0)
    ohm = _SLOPE_MARGIN * rules.min_ohm
    open_v = _open_circuit_v(volts, amps)
    v = np.linspace(0, open_v + ohm * amps[0], _FINE)
    true_a = a = np.interp(v, [*volts[volts < open_v], open_v], [*amps[volts < open_v], 0])
    peaks = peak_indices(v * a, _PROMINENCE)
    if ohm:
        # Ease each cliff outwards, which leaves the peak on its edge as it is.
        a = np.maximum.accumulate(a + v / ohm) - v / ohm
    if rules.step_v:
        table_v = rules.step_v * np.arange(np.ceil(open_v / rules.step_v) + 1)
        table_a = np.interp(table_v, v, a).round(DECIMALS)
    else:
        kept = _chosen(v, a, peaks, rules.points, 0 if full else _CLOSE_ENOUGH)
        table_v, table_a = v[kept].round(DECIMALS), _strictly_falling(a[kept])
    watts = v * np.interp(v, table_v, table_a)
    _check_peaks(at_s, v, v * true_a, watts, peaks)
    return Table(at_s, table_v, table_a, float(watts.max()))


def _open_circuit_v(volts: Floats, amps: Floats) -> float:
    k = min(int(np.sum(amps > 0)), len(amps) - 1)
    return float(np.interp(0, amps[[k, k - 1]], volts[[k, k - 1]]))


def _chosen(v: Floats, a: Floats, peaks: list[int], max_points: int, tolerance: float) -> list[int]:
    """Start from the ends and the peaks, and add the point whose power is furthest out."""
    end = min(int(np.sum(a > 10.0**-DECIMALS)), len(a) - 1)
    v, a = v[: end + 1], a[: end + 1]
    kept = sorted({0, end, *peaks})
    if len(kept) > max_points:
        raise SuncrestError(f"a curve with {len(peaks)} peaks does not fit {max_points} points")
    enough_w = tolerance * (v * a).max()
    while len(kept) < max_points:
        errors_w = v * abs(np.interp(v, v[kept], a[kept]) - a)
        errors_w[kept] = -1
        if errors_w.max() < enough_w and len(kept) >= 3:
            break
        kept = sorted([*kept, int(errors_w.argmax())])
    return kept


def _strictly_falling(amps: Floats) -> Floats:
    """Round, end at zero, and part equal neighbours, which some instruments refuse."""
    steps = np.rint(amps[::-1] * 10**DECIMALS)
    steps[0], count = 0, np.arange(len(steps))
    parted: Floats = (np.maximum.accumulate(steps - count) + count)[::-1] / 10**DECIMALS
    return parted


def _check_peaks(at_s: float, v: Floats, true_w: Floats, table_w: Floats, peaks: list[int]) -> None:
    valleys = [left + int(table_w[left:right].argmin()) for left, right in pairwise(peaks)]
    for peak, (left, right) in zip(peaks, pairwise([0, *valleys, len(v)]), strict=True):
        # The floor is the table's last decimal, which shows only in near darkness.
        allowed_w = PEAK_ERROR * true_w[peak] + 20 * v[peak] * 10.0**-DECIMALS
        if abs(error_w := table_w[left:right].max() - true_w[peak]) > allowed_w:
            raise SuncrestError(
                f"at {at_s:g} s the peak at {v[peak]:.3g} V would be off by"
                f" {100 * abs(error_w) / true_w[peak]:.2g} %, which is over {100 * PEAK_ERROR:g} %:"
                " the table is too coarse or too shallow for this array."
            )
