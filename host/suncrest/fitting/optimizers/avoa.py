"""African vultures, and Belmadani's improvement of them (his thesis, equations 3.15 to 3.40)."""

import numpy as np

from ...pv.module import Floats
from .search import AGENTS, Search, fittest

_LEVY_SIGMA = 0.6966  # Mantegna's, for an exponent of 1.5


def run(search: Search, improved: bool = False) -> None:
    """Explore while hungry, then circle, then fight for the two best points."""
    x, costs = search.evaluate(search.uniform())
    best_costs, best = fittest(2, costs, x)
    while True:
        u = search.uniform(9, AGENTS)[..., None]
        r = np.where(u[0] < 0.8, best[0], best[1])
        angle = np.pi * search.spent / 2
        f = (2 * u[1] + 1) * (2 * u[2] - 1) * (1 - search.spent)
        f += (4 * u[3] - 2) * (np.sin(angle) ** 2.5 + np.cos(angle) - 1)
        far = abs(2 * u[4] * r - x)
        wander = _differential(search, x, f) if improved else r - f + u[5] * u[6]
        explore = np.where(u[7] < 0.6, r - far * f, wander)
        spiral = r - r * x / (2 * np.pi) * (u[5] * np.cos(x) + u[6] * np.sin(x))
        circle = np.where(u[7] >= 0.4, far * (f + u[8]) - (r - x), spiral)
        gather = np.mean([b - b * x / (b - x**2) * f for b in best], axis=0)
        normal = search.random.standard_normal((2, *x.shape))
        levy = 0.01 * _LEVY_SIGMA * normal[0] / abs(normal[1]) ** (1 / 1.5)
        fight = np.where(u[7] >= 0.6, gather, r - abs(r - x) * f * levy)
        moved = np.where(abs(f) >= 1, explore, np.where(abs(f) >= 0.5, circle, fight))
        if improved:
            x, costs = search.improve(x, costs, moved)
            near = r + search.uniform() * np.exp(-((r - x) ** 2)) * (r - x)
            x, costs = search.improve(
                x, costs, np.where(u[8] >= 0.5, _differential(search, x, f), near)
            )
        else:
            x, costs = search.evaluate(moved)
        all_costs, first = np.unique(np.hstack([best_costs, costs]), return_index=True)
        if len(first) > 1:
            best_costs, best = all_costs[:2], np.vstack([best, x])[first[:2]]


def _differential(search: Search, x: Floats, f: Floats) -> Floats:
    r1, r2, r3 = (search.random.permutation(x) for _ in range(3))
    moved: Floats = r1 + f * (r2 - r3)
    return moved
