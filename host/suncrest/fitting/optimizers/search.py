"""What every optimiser works with."""

import numpy as np

from ...pv.module import Floats
from ..problem import Problem
from .chaos import Chaos

AGENTS = 30


class BudgetSpentError(Exception):
    """Ends an optimiser's endless loop."""


class Search:
    """Counts evaluations, and remembers the best point.

    Attributes:
        spent: The share of the budget that is spent.
    """

    def __init__(
        self, problem: Problem, budget: int, random: np.random.Generator, chaos: str
    ) -> None:
        self._problem, self._budget = problem, budget
        self.random, self.chaos = random, Chaos(chaos, random)
        self.size = len(problem.names)
        self.best, self.best_cost = np.zeros(self.size), np.inf
        self.evaluations, self.spent = 0, 0.0
        self.progress: list[tuple[int, float]] = []

    def uniform(self, rows: int = AGENTS, columns: int | None = None) -> Floats:
        """Draw numbers from 0 to 1: by default one for each agent and dimension."""
        return self.random.random((rows, columns or self.size))

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Clamp points to the cube, and return them with their costs."""
        points = np.clip(np.nan_to_num(points, nan=0.5), 0, 1)[: self._budget - self.evaluations]
        costs = self._problem.rmse(self._problem.from_unit(points))
        if costs.min() < self.best_cost:
            self.best, self.best_cost = points[costs.argmin()].copy(), float(costs.min())
        self.evaluations += len(points)
        self.spent = self.evaluations / self._budget
        self.progress.append((self.evaluations, self.best_cost))
        if self.spent >= 1:
            raise BudgetSpentError
        return points, costs

    def improve(self, points: Floats, costs: Floats, moved: Floats) -> tuple[Floats, Floats]:
        """Evaluate `moved`, and keep each agent's move only if it is better."""
        moved, new = self.evaluate(moved)
        return np.where((new < costs)[:, None], moved, points), np.minimum(new, costs)


def fittest(count: int, costs: Floats, *others: Floats) -> list[Floats]:
    """Return the `count` lowest costs, and the same rows of `others`, best first."""
    order = np.argsort(costs, kind="stable")[:count]
    return [values[order] for values in (costs, *others)]
