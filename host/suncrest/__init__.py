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
    from ._install.deploy import deploy
    from ._install.image import image

__all__ = [
    "CommandError",
    "Device",
    "Event",
    "LinkError",
    "Sample",
    "SuncrestError",
    "Trace",
    "__version__",
    "deploy",
    "examine",
    "image",
]
__getattr__ = loader(
    __name__, deploy="._install.deploy", examine="._doctor", image="._install.image"
)
