"""Run the Suncrest firmware against a modelled array and converter.

The names in `__all__` are the public interface. They load on first use, because this package
is imported for every `suncrest` command and numba and pvlib are slow to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._bench.campaign import bench
    from ._emulate import emulate
    from ._run import run
    from ._scores import Scores

__all__ = ["Scores", "bench", "emulate", "run"]
_HOMES = {"Scores": "._scores", "bench": "._bench.campaign", "emulate": "._emulate", "run": "._run"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
