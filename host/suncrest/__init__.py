"""Talk to a Suncrest board from Python.

The names in `__all__` are the public interface.
"""

from umppt import __version__

from ._device import Device
from ._errors import CommandError, LinkError, SuncrestError
from ._receiver import Event, Sample, Trace

__all__ = [
    "CommandError",
    "Device",
    "Event",
    "LinkError",
    "Sample",
    "SuncrestError",
    "Trace",
    "__version__",
]
