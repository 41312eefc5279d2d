"""The papers' optimisers. Each is a file with one function, `run(search)`, in the unit cube."""

from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from ...errors import SuncrestError
from ...pv.module import Floats
from ..problem import Problem
from .chaos import MAPS
from .search import BudgetSpentError, Search

# Name: its file, and its function's options
_OPTIMIZERS: dict[str, tuple[str, dict[str, bool]]] = {
    **{name: (name, {}) for name in ("pso", "gwo", "sma", "woapso", "tsa", "avoa", "ccso", "cma")},
    "iavoa": ("avoa", {"improved": True}),
    "otsa": ("tsa", {"opposed": True}),
    "ctsa": ("tsa", {"chaotic": True}),
    "tsa-thesis": ("tsa", {"as_printed": True}),
}
NAMES = tuple(_OPTIMIZERS)


class Run(NamedTuple):
    """A run's best point, unpolished. `progress` has rows of evaluations and best RMSE so far."""

    x: Floats
    rmse: float
    evaluations: int
    progress: Floats


@dataclass(frozen=True)
class Method:
    """An optimiser's name and its budget. `chaos` is the map of `ctsa`, `ccso` and `cma`."""

    name: str
    seed: int = 1
    runs: int = 1
    evaluations: int = 50_000
    chaos: str = "logistic"
    polish: bool = False

    def __post_init__(self) -> None:
        if self.name not in _OPTIMIZERS:
            raise SuncrestError(f"optimizer: expected one of {', '.join(NAMES)}, got {self.name!r}")
        if self.chaos not in MAPS:
            raise SuncrestError(f"chaos: expected one of {', '.join(MAPS)}, got {self.chaos!r}")
        if not (1 <= self.runs <= 1000 and 200 <= self.evaluations <= 10**7 and self.seed >= 0):
            raise SuncrestError(
                "expected 1 to 1000 runs, 200 to 10,000,000 evaluations, and a seed from 0"
            )

    def minimise(self, problem: Problem) -> tuple[Floats, list[Run]]:
        """Return the best point of all runs, and the runs."""
        parallel = Parallel(-1 if self.runs * self.evaluations > 300_000 else 1)
        runs: list[Run] = parallel(delayed(self._run)(problem, k) for k in range(self.runs))
        best = min(runs, key=lambda run: run.rmse).x
        return problem.polished(best) if self.polish else best, runs

    def _run(self, problem: Problem, number: int) -> Run:
        file, options = _OPTIMIZERS[self.name]
        search = Search(
            problem, self.evaluations, np.random.default_rng([self.seed, number]), self.chaos
        )
        with suppress(BudgetSpentError), np.errstate(all="ignore"):
            import_module(f".{file}", __name__).run(search, **options)
        return Run(
            problem.from_unit(search.best),
            search.best_cost,
            search.evaluations,
            np.array(search.progress),
        )
