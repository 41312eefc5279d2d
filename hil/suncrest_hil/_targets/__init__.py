"""The interpreters that can run the firmware against the plant."""

from importlib import import_module
from typing import TYPE_CHECKING

from suncrest._errors import SuncrestError

if TYPE_CHECKING:
    from .base import Target

NAMES = ("cpython", "micropython", "rp2040")


def find_target(name: str) -> "Target":
    """Return a target by its name."""
    if name not in NAMES:
        raise SuncrestError(f"target: expected one of {', '.join(NAMES)}, got {name!r}")
    play: Target = import_module(f".{name}", __name__).play
    return play
