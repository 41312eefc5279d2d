"""The default solver for diode models: deterministic, and in need of no starting values.

For a given Rs and a, the residual is linear in the other parameters. So a coarse grid over those
two, solved exactly, lands near the optimum, and least squares does the rest.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import leastsq, nnls

from ..pv.curve import Curve
from ..pv.module import Floats
from . import diodes
from .problem import Problem

_STARTS = 8


def diode_problem(
    curve: Curve,
    count: int,
    objective: str,
    thermal_v: float,
    ideality: tuple[float, float],
    max_dark_a: float,
) -> Problem:
    """Pose the fit of `count` diodes to a curve."""
    isc_a, ohms = curve.isc_a, curve.voc_v / curve.isc_a
    min_a, max_a = (n * thermal_v for n in ideality)
    max_dark = np.log(min(max_dark_a, isc_a))
    low = np.array([0, 0, 0, *[min(-200, max_dark - 1), min_a] * count])
    high = np.array([np.inf, np.inf, np.inf, *[max_dark, max_a] * count])
    a_span = (min_a, max_a) if max_a < np.inf else (thermal_v, 2 * thermal_v)

    def from_unit(unit: Floats) -> Floats:
        # In proportion to the curve. The papers' boxes are linear in Rsh and I0, which suits their
        # optimisers best, but that needs I0's size. Without it, both are logarithmic.
        x = np.empty_like(unit)
        x[..., :2] = unit[..., :2] * (1.3 * isc_a, 0.7 * ohms)
        if max_dark_a < np.inf:
            x[..., 2] = 1 / (ohms * (1e-3 + 130 * unit[..., 2]))
            x[..., 3::2] = max_dark + np.log(np.maximum(unit[..., 3::2], 1e-9))
        else:
            x[..., 2] = 1e-4 ** (1 - unit[..., 2]) / ohms
            x[..., 3::2] = np.log(1e-4 * isc_a) - 18 * (1 - unit[..., 3::2])
        x[..., 4::2] = a_span[0] + unit[..., 4::2] * (a_span[1] - a_span[0])
        return x

    data = {"volts": curve.v, "amps": curve.a, "objective": objective}
    suffixes = ["", "_2", "_3"][:count]
    names = [name + suffix for suffix in suffixes for name in ("saturation_current", "nNsVth")]
    return Problem(
        ("photocurrent", "resistance_series", "resistance_shunt", *names),
        partial(diodes.errors, **data),  # type: ignore[arg-type]
        partial(diodes.jacobian, **data),  # type: ignore[arg-type]
        (low, high),
        from_unit,
    )


def solve(problem: Problem, curve: Curve) -> Floats:
    """Return the best parameters."""
    low, high = problem.bounds
    start = _best_on_grid(curve, low[4], high[4])
    if len(low) > 5:
        return _several_diodes(problem, curve, start)
    # Without bounds MINPACK is several times quicker, and they seldom bind. But `current` has a
    # kink at Rs = 0, on which it can stall. `residual` has none, so that gives a second start.
    data = {"volts": curve.v, "amps": curve.a, "objective": "residual"}
    smooth = partial(diodes.errors, **data), partial(diodes.jacobian, **data)  # type: ignore[arg-type]
    min_ohm = 1e-4 * curve.voc_v / curve.isc_a
    for again in (False, True):
        x = _unbounded(*smooth, start) if again else start
        x = _unbounded(problem.errors, problem.jacobian, x)
        if x[1] > min_ohm and np.all((low <= x) & (x <= high)) and problem.rmse(x) < 1e29:
            return x
    return problem.polished(start)


def _unbounded(errors: Callable[[Floats], Floats], jacobian: Any, start: Floats) -> Floats:
    """Run Levenberg-Marquardt. If it does not converge, every parameter is NaN."""
    with np.errstate(all="ignore"):
        x, _, _, _, outcome = leastsq(
            errors, start, Dfun=jacobian, full_output=True, ftol=1e-11, xtol=1e-11, maxfev=80
        )
    return np.asarray(x if outcome in (1, 2, 3, 4) else x * np.nan, float)


def _best_on_grid(curve: Curve, min_a: float, max_a: float) -> Floats:
    stride = slice(None, None, max(1, len(curve.v) // 40))
    volts, amps, voc_v = curve.v[stride], curve.a[stride], curve.voc_v
    series, thermal = np.meshgrid(
        np.linspace(0.02, 0.55, 10) ** 2 * voc_v / curve.isc_a,
        np.clip(voc_v / np.geomspace(6, 50, 10), min_a, max_a),
    )
    series, thermal = series.reshape(-1, 1), thermal.reshape(-1, 1)
    u = volts + amps * series
    top = u.max(axis=1, keepdims=True)
    basis = np.stack([np.ones_like(u), -u / voc_v, -np.exp((u - top) / thermal)], axis=1)
    weights = np.linalg.solve(basis @ basis.mT + 1e-12 * np.eye(3), basis @ amps[:, None])
    misfit = (((basis * weights).sum(1) - amps) ** 2).sum(1) + 1e9 * (
        weights[:, 2, 0] <= 0
    ) * amps.var()
    k = misfit.argmin()
    light, shunt, dark = weights[k, :, 0]
    log_dark = np.log(max(dark, 1e-9 * curve.isc_a)) - top[k, 0] / thermal[k, 0]
    return np.array(
        [light, series[k, 0], max(shunt, 1e-4 * light) / voc_v, log_dark, thermal[k, 0]]
    )


def _several_diodes(problem: Problem, curve: Curve, single: Floats) -> Floats:
    """Start from each spread of ideality factors, since the optimum often lies on a bound."""
    low, high = problem.bounds
    count = (len(low) - 3) // 2
    near = np.clip(single[4] * np.array([0.8, 0.93, 1]), low[4], high[4])
    choices = np.unique([*np.geomspace(low[4], high[4], 5), *near])
    u, starts = curve.v + curve.a * single[1], []
    for thermal in map(np.array, combinations(np.resize(choices, max(count, len(choices))), count)):
        basis = np.column_stack([np.ones_like(u), -u, *(-np.exp((u - u.max()) / thermal[:, None]))])
        weights = nnls(basis, curve.a, maxiter=500)[0]
        log_dark = (
            np.log(np.maximum(weights[2:], 1e-3 * weights[2:].sum() + 1e-30)) - u.max() / thermal
        )
        start = [weights[0], single[1], weights[1], *np.column_stack([log_dark, thermal]).ravel()]
        starts.append(np.clip(start, low, high))
    rough = sorted(
        (problem.polished(start, 25) for start in starts), key=lambda x: float(problem.rmse(x))
    )
    best = min(
        (problem.polished(x, 600) for x in rough[:_STARTS]), key=lambda x: float(problem.rmse(x))
    )
    best[3:] = best[3:].reshape(-1, 2)[np.argsort(best[4::2])].ravel()
    return best
