"""What the controller expects of a tracker."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config


class Tracker:
    """Choose a duty from the readings. The controller slews it and holds the limits.

    Attributes:
        searching: Set by the tracker while it is away from the peak on purpose.
        limited: Set by the controller while a limit keeps the duty below the one asked for.
    """

    def __init__(self, config: "Config") -> None:
        """Take the controller's config, complete with its defaults."""
        self.searching = False
        self.limited = False

    def restart(self) -> None:
        """Forget the peak. Called after a fault, and when a search is asked for."""

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Return the duty wanted, 0 to 65535, given the readings and the duty that is applied."""
        raise NotImplementedError
