"""Whale optimisation with a particle swarm's step (Sharma, chapter 5). w and c are ours."""

import numpy as np

from .search import AGENTS, Search

_PULL = 0.5


def run(search: Search) -> None:
    """Encircle or spiral as a whale, and then fly towards the best point."""
    x, _ = search.evaluate(search.uniform())
    speed = np.zeros_like(x)
    while True:
        u1, u2, u3, u4 = search.uniform(4, AGENTS)[..., None]
        a, turn = 2 * (1 - search.spent) * (2 * u1 - 1), 2 * u2 - 1
        prey = np.where(abs(a) >= 1, x[search.random.integers(AGENTS, size=AGENTS)], search.best)
        spiral = search.best + abs(search.best - x) * np.exp(turn) * np.cos(2 * np.pi * turn)
        x = np.where(u3 < 0.5, prey - a * abs(2 * u4 * prey - x), spiral)
        speed = (0.9 - 0.5 * search.spent) * speed + _PULL * search.uniform() * (search.best - x)
        x, _ = search.evaluate(x + speed)
