"""Particle swarm optimisation (Ghoto, 2023). The constants are ours."""

import numpy as np

from .search import Search

_INERTIA, _PULL, _MAX_SPEED = 0.7298, 1.49618, 0.2


def run(search: Search) -> None:
    """Draw each agent to its own best point and to the swarm's."""
    x, own_cost = search.evaluate(search.uniform())
    own, speed = x, np.zeros_like(x)
    while True:
        pull = search.uniform() * (own - x) + search.uniform() * (search.best - x)
        speed = np.clip(_INERTIA * speed + _PULL * pull, -_MAX_SPEED, _MAX_SPEED)
        x = np.clip(x + speed, 0, 1)
        own, own_cost = search.improve(own, own_cost, x)
