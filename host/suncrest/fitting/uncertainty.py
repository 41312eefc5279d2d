"""Say how well the data fixes each parameter."""

import numpy as np
from scipy.optimize import approx_fprime
from scipy.special import stdtrit

from ..pv.module import Floats
from .problem import Problem

_MAX_OHM = 1e12


def natural(name: str, value: float) -> float:
    """Turn a solver's parameter into pvlib's: I0 from its logarithm, and Rsh from G."""
    if name.startswith("saturation_current"):
        return float(np.exp(min(value, 100)))
    return (
        1 / max(float(value), 1 / _MAX_OHM) if name.startswith("resistance_shunt") else float(value)
    )


def appraised(problem: Problem, x: Floats) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """Return 95 % intervals of the parameters that are not on a bound, and warnings.

    The intervals are of the model linearised at `x`, with errors taken to be independent but not
    alike (MacKinnon and White's HC3): a voltage's noise counts for most where the curve is steep.
    """
    low, high = problem.bounds
    errors, slopes = problem.errors(x), problem.jacobian
    matrix = (
        approx_fprime(x, problem.errors, 1e-7 * (abs(x) + 1e-6))
        if isinstance(slopes, str)
        else slopes(x)
    )
    sizes = np.linalg.norm(matrix, axis=0) + 1e-300
    # On a bound if moving there would change the errors by next to nothing
    reach = 1e-4 * (np.linalg.norm(errors) + 1e-12) / sizes
    near = np.minimum(reach, 1e-3 * np.where(high - low < np.inf, high - low, np.inf))
    bound = (x - low < near) | (high - x < near)
    nearer = np.where(x - low < high - x, low, high)
    warnings = [
        f"{name} is on its bound, {natural(name, nearer[k]):.4g}"
        for k, name in enumerate(problem.names)
        if bound[k]
    ]
    free = [k for k, name in enumerate(problem.names) if not bound[k] and name != "weight"]
    spare = len(errors) - len(free)
    if spare < 1 or not free:
        return {}, [*warnings, f"{len(errors)} points leave nothing over to judge this fit by"]
    scaled = matrix[:, free] / sizes[free]
    inverse = np.linalg.inv(scaled.T @ scaled + 1e-14 * np.eye(len(free)))
    spread = np.sqrt(abs(np.diag(inverse)))
    pulls = scaled @ inverse
    left_out = errors / np.maximum(1 - np.sum(pulls * scaled, axis=1), 1e-3)
    halves = stdtrit(spare, 0.975) * np.linalg.norm(pulls * left_out[:, None], axis=0) / sizes[free]
    correlation = abs(inverse / np.outer(spread, spread))
    intervals, tangled = {}, []
    for at, (k, half) in enumerate(zip(free, halves, strict=True)):
        name = problem.names[k]
        ends = sorted(
            natural(name, end) for end in np.clip([x[k] - half, x[k] + half], low[k], high[k])
        )
        intervals[name] = (ends[0], ends[1])
        if half > (2.3 if name.startswith("saturation") else abs(x[k])) and not name.startswith(
            "weight"
        ):
            tangled.append((name, np.sort(correlation[at])[-2:][0] > 0.95))
    if together := [name for name, shared in tangled if shared]:
        warnings.append(f"the data cannot tell these apart from the others: {', '.join(together)}")
    if alone := [name for name, shared in tangled if not shared]:
        warnings.append(f"the data hardly fixes {', '.join(alone)}")
    return {
        name: ends for name, ends in intervals.items() if not name.startswith("weight")
    }, warnings
