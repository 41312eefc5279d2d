"""Talk to a Suncrest board from Python.

The names in `__all__` are the public interface. Those that need heavy libraries load on first use.
"""

from typing import TYPE_CHECKING

from umppt import __version__

from ._device import Device
from ._errors import CommandError, LinkError, SuncrestError
from ._lazy import loader
from ._receiver import Event, Sample, Trace

if TYPE_CHECKING:
    from ._doctor import examine
    from ._fit.fit import Fit, fit, fit_pemfc
    from ._fit.optimizers import Method
    from ._install.deploy import deploy
    from ._install.image import image
    from ._iv import Curve
    from ._log.export import export, read_log
    from ._log.logger import log
    from ._log.report import report
    from ._tables.curves import Layout, read_curves

__all__ = [
    "CommandError",
    "Curve",
    "Device",
    "Event",
    "Fit",
    "Layout",
    "LinkError",
    "Method",
    "Sample",
    "SuncrestError",
    "Trace",
    "__version__",
    "deploy",
    "examine",
    "export",
    "fit",
    "fit_pemfc",
    "image",
    "log",
    "read_curves",
    "read_log",
    "report",
]
__getattr__ = loader(
    __name__,
    Curve="._iv",
    Fit="._fit.fit",
    fit="._fit.fit",
    fit_pemfc="._fit.fit",
    Method="._fit.optimizers",
    Layout="._tables.curves",
    read_curves="._tables.curves",
    deploy="._install.deploy",
    examine="._doctor",
    image="._install.image",
    export="._log.export",
    read_log="._log.export",
    log="._log.logger",
    report="._log.report",
)
