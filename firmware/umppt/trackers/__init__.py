"""The trackers by name. Each is imported when chosen, so the others cost a board no memory."""

import sys

from ..support.heap import unload
from .base import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config

# The first is the default. Tracker "abc" is the class Abc in the module abc.
NAMES = ("sweep", "hsma", "pso", "gwo", "sma", "po", "inc")
CUSTOM = "custom"
_ON_DEMAND = ["trackers." + name for name in NAMES + ("swarm", "climb", "dwell")]


def check_available(config: "Config", custom: "type[Tracker] | None") -> None:
    """Raise ValueError if `config` asks for a user's tracker, and there is none."""
    if config["tracker"] == CUSTOM and custom is None:
        raise ValueError("tracker: custom needs a class of your own, and none was given")


def create(config: "Config", custom: "type[Tracker] | None" = None) -> Tracker:
    """Make the tracker that `config` names."""
    name = config["tracker"]
    check_available(config, custom)
    if custom and name == CUSTOM:
        return custom(config)
    if __name__ + "." + name not in sys.modules:
        unload(*_ON_DEMAND)  # the last tracker's code makes way
    class_name = name[0].upper() + name[1:]
    module = __import__(__name__ + "." + name, None, None, (class_name,))
    tracker: Tracker = getattr(module, class_name)(config)
    return tracker


def defined_in(module: object) -> "type[Tracker]":
    """Return the tracker that a user's module defines: its one class with no subclass there."""
    values = [getattr(module, name) for name in dir(module)]
    found = [
        c for c in values if isinstance(c, type) and issubclass(c, Tracker) and c is not Tracker
    ]
    last = [c for c in found if not any(other is not c and issubclass(other, c) for other in found)]
    if len(last) != 1:
        raise ValueError(f"expected one subclass of umppt.Tracker, found {len(last)}")
    return last[0]
