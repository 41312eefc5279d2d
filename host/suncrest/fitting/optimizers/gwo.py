"""The grey wolf optimiser (Sharma's thesis, chapter 3)."""

import numpy as np

from .search import Search, fittest


def run(search: Search) -> None:
    """Move each agent to the mean of three steps around the three best points so far."""
    x, costs = search.evaluate(search.uniform())
    leader_costs, leaders = fittest(3, costs, x)
    while True:
        a = 2 * (1 - search.spent)
        steps = [
            leader - a * (2 * search.uniform() - 1) * abs(2 * search.uniform() * leader - x)
            for leader in leaders
        ]
        x, costs = search.evaluate(np.mean(steps, axis=0))
        leader_costs, leaders = fittest(
            3, np.hstack([leader_costs, costs]), np.vstack([leaders, x])
        )
