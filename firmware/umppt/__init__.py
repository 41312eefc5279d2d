"""Maximum-power-point tracking for MicroPython.

The names in `__all__` are the public interface. Every submodule is private.
"""

from .controller import Controller
from .trackers.base import Tracker

__all__ = ["Controller", "Tracker"]
__version__ = "0.1.0"
