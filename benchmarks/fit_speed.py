"""Compare the default solver with its peers in one run, and then the papers' optimisers.

The optional argument is a file of outdoor curves.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pvlib.ivtools.sde import fit_sandia_simple
from pvlib.pvsystem import i_from_v
from scipy.optimize import differential_evolution, least_squares

from suncrest import Curve, Method, fit, read_curves
from suncrest.fitting import diodes, solver
from suncrest.fitting.optimizers import NAMES
from suncrest.fitting.problem import Problem
from suncrest.pv.module import Floats

_DATA = Path(__file__).parent.parent / "examples" / "data"
_CLASSICS = {
    "rtc_france": (1, 33),
    "pwp201": (36, 45),
    "stm6_40_36": (36, 51),
    "stp6_120_36": (36, 55),
}


def _ms(work: Callable[[], object], repeats: int) -> float:
    start_s = time.process_time()
    for _ in range(repeats):
        work()
    return 1000 * (time.process_time() - start_s) / repeats


def _evolve(problem: Problem, goal: float, seed: int) -> float:
    """Run scipy's differential evolution, a whole population to a call, until it reaches `goal`."""
    found = differential_evolution(
        lambda units: problem.rmse(problem.from_unit(units.T)),
        [(0, 1)] * 5,
        seed=seed,
        tol=0,
        maxiter=5000,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=lambda intermediate_result: bool(intermediate_result.fun <= goal),
    )
    return float(found.fun)


def _descend(curve: Curve, thermal_v: float) -> float:
    """Run scipy's least squares over pvlib's model, from a textbook's first guess."""

    def errors(x: Floats) -> Floats:
        light_a, log_dark, series_ohm, log_shunt, a_v = x
        amps = i_from_v(curve.v, light_a, np.exp(log_dark), series_ohm, np.exp(log_shunt), a_v)
        return np.asarray(amps - curve.a)

    ohms, a_v = curve.voc_v / curve.isc_a, 1.5 * thermal_v
    log_dark = np.log(curve.isc_a) - curve.voc_v / a_v
    start = [curve.isc_a, log_dark, 0.05 * ohms, np.log(100 * ohms), a_v]
    found = least_squares(errors, start, method="lm", x_scale="jac")
    return float(np.sqrt(np.mean(found.fun**2)))


def _against_scipy(name: str, cells: int, celsius: float) -> None:
    curve = read_curves(_DATA / f"{name}.csv").curves[0]
    goal = fit(curve, cells=cells, temperature_c=celsius).rmse * (1 + 1e-4)
    thermal_v = diodes.thermal_v(cells, celsius)
    problem = solver.diode_problem(curve, 1, "current", thermal_v, (1, 2), np.inf)
    assert _descend(curve, thermal_v) <= goal
    seeds, evolved = iter(range(3)), []
    ours_ms = _ms(lambda: fit(curve, cells=cells, temperature_c=celsius), 100)
    peers_ms = (
        _ms(lambda: _descend(curve, thermal_v), 20),
        _ms(lambda: evolved.append(_evolve(problem, goal, next(seeds))), 3),
    )
    assert max(evolved) <= goal
    peers = " | ".join(f"{peer_ms:.1f} ms | {peer_ms / ours_ms:.1f}" for peer_ms in peers_ms)
    print(f"| `{name}` | {ours_ms:.1f} ms | {peers} |", flush=True)


def _against_pvlib(curves: list[Curve]) -> None:
    def theirs(curve: Curve) -> float:
        return float(
            np.sqrt(
                np.mean((i_from_v(curve.v, *fit_sandia_simple(curve.v, curve.a)) - curve.a) ** 2)
            )
        )

    ratios = [theirs(curve) / fit(curve, cells=36).rmse for curve in curves]
    ours_ms = _ms(lambda: [fit(curve, cells=36) for curve in curves], 1) / len(curves)
    theirs_ms = _ms(lambda: [fit_sandia_simple(curve.v, curve.a) for curve in curves], 1) / len(
        curves
    )
    print(f"{len(curves)} curves: {ours_ms:.1f} ms each, and pvlib {theirs_ms:.1f} ms;", end=" ")
    print(
        f"its error is {min(ratios):.2f} times ours at least,"
        f" {statistics.median(ratios):.2f} at the median"
    )


def _optimisers() -> None:
    curve = read_curves(_DATA / "rtc_france.csv").curves[0]
    for name in NAMES:
        runs = fit(
            curve,
            cells=1,
            temperature_c=33,
            objective="residual",
            most_saturation_a=1e-6,
            method=Method(name, runs=30),
        ).runs
        errors = [run.rmse for run in runs]
        print(f"| `{name}` | {min(errors):.4e} | {statistics.median(errors):.4e} |", flush=True)


if __name__ == "__main__":
    for classic, conditions in _CLASSICS.items():
        _against_scipy(classic, *conditions)
    if sys.argv[1:]:
        _against_pvlib(read_curves(sys.argv[1]).curves)
    _optimisers()
