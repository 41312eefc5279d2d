"""Run the Suncrest firmware against a modelled array and converter.

The names in `__all__` are the public interface. They load on first use, because this package
is imported for every `suncrest` command and numba and pvlib are slow to load.
"""

from typing import TYPE_CHECKING

from suncrest._lazy import loader

if TYPE_CHECKING:
    from ._bench.campaign import bench
    from ._emulate import emulate
    from ._instruments import Emulator
    from ._instruments.export import export_tables
    from ._instruments.plan import dry_run
    from ._recording import score
    from ._run import run
    from ._scores import Scores

__all__ = ["Emulator", "Scores", "bench", "dry_run", "emulate", "export_tables", "run", "score"]
__getattr__ = loader(
    __name__,
    Scores="._scores",
    bench="._bench.campaign",
    emulate="._emulate",
    run="._run",
    Emulator="._instruments",
    export_tables="._instruments.export",
    dry_run="._instruments.plan",
    score="._recording",
)
