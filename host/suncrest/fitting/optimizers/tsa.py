"""The tunicate swarm (Sharma, chapter 4), opposed (chapter 6) and chaotic (Gupta, 2.3.1)."""

import numpy as np

from .search import AGENTS, Search, fittest


def run(
    search: Search, opposed: bool = False, chaotic: bool = False, as_printed: bool = False
) -> None:
    """Jet each agent around the best point, and average it with the agent before.

    The theses divide that sum by 2 + c1, which drags all agents to the origin. The algorithm's
    author divides by 2.
    """
    x = search.uniform()
    while True:
        x, costs = search.evaluate(np.vstack([x, 1 - x]) if opposed else x)
        if opposed:
            _, x = fittest(AGENTS, costs, x)
        c1, c2, c3 = search.uniform(), search.uniform(), search.uniform()
        force = 1 + c1 * 3 * search.chaos() if chaotic else np.floor(1 + 3 * c1)
        signs = np.where(search.uniform() < 0.5, 1, -1)
        x = search.best + signs * (c2 + c3 - 2 * c1) / force * abs(
            search.best - search.uniform() * x
        )
        for agent in range(1, AGENTS):
            x[agent] = (x[agent] + x[agent - 1]) / (2 + c1[agent] if as_printed else 2)
