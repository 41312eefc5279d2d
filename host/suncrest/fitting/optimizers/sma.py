"""The slime mould algorithm (Gupta's thesis, 3.3.1)."""

import numpy as np

from .search import AGENTS, Search, fittest

_WANDER_CHANCE = 0.03


def run(search: Search) -> None:
    """Have each agent wander, swing around the best point, or contract."""
    x, costs = search.evaluate(search.uniform())
    signs = np.where(np.arange(AGENTS) < AGENTS / 2, 1, -1)[:, None]
    while True:
        costs, x = fittest(AGENTS, costs, x)
        behind = (costs - costs[0]) / (costs[-1] - costs[0] + 1e-300)
        weight = 1 + signs * search.uniform() * np.log10(behind + 1)[:, None]
        left = 1 - search.spent
        vb, vc = (reach * (2 * search.uniform() - 1) for reach in (np.arctanh(left), left))
        x_a, x_b = (
            x[search.random.integers(AGENTS, size=x.shape), np.arange(search.size)] for _ in "ab"
        )
        approaches = search.uniform() < np.tanh(costs - search.best_cost)[:, None]
        moved = np.where(approaches, search.best + vb * (weight * x_a - x_b), vc * x)
        x, costs = search.evaluate(
            np.where(search.uniform(columns=1) < _WANDER_CHANCE, search.uniform(), moved)
        )
