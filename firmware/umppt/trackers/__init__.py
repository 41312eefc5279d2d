"""The trackers by name. Each is imported when chosen, so the others cost a board no memory."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..config import Config
    from .base import Tracker

# The first is the default. Tracker "abc" is the class Abc in abc.py.
NAMES = ("hsma", "pso", "gwo", "sma", "po", "inc")


def create(config: "Config") -> "Tracker":
    """Make the tracker that `config` names."""
    name = config["tracker"]
    class_name = name[0].upper() + name[1:]
    module = __import__("umppt.trackers." + name, None, None, (class_name,))
    tracker: Tracker = getattr(module, class_name)(config)
    return tracker
