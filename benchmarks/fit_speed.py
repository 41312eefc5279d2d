"""Compare the default solver with two peers in one run, and then the papers' optimisers.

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
from scipy.optimize import differential_evolution

from suncrest import Curve, Method, fit, read_curves
from suncrest.fitting import diodes, solver
from suncrest.fitting.optimizers import NAMES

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


def _against_evolution(name: str, cells: int, celsius: float) -> None:
    curve = read_curves(_DATA / f"{name}.csv").curves[0]
    goal = fit(curve, cells=cells, temperature_c=celsius).rmse * (1 + 1e-4)
    ours_ms = _ms(lambda: fit(curve, cells=cells, temperature_c=celsius), 100)
    thermal_v = diodes.thermal_v(cells, celsius)
    problem = solver.diode_problem(curve, 1, "current", thermal_v, (1, 2), np.inf)
    seeds = iter(range(3))

    def evolve() -> None:
        found = differential_evolution(
            lambda unit: problem.rmse(problem.from_unit(unit)),
            [(0, 1)] * 5,
            seed=next(seeds),
            tol=0,
            maxiter=5000,
            polish=False,
            callback=lambda intermediate_result: bool(intermediate_result.fun <= goal),
        )
        assert found.fun <= goal

    theirs_ms = _ms(evolve, 3)
    print(f"| `{name}` | {ours_ms:.1f} ms | {theirs_ms:.0f} ms | {theirs_ms / ours_ms:.0f} |")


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
        _against_evolution(classic, *conditions)
    if sys.argv[1:]:
        _against_pvlib(read_curves(sys.argv[1]).curves)
    _optimisers()
