"""A duty that a person has chosen."""

from .base import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config


class Manual(Tracker):
    """Ask for `duty_u16`, whatever the readings."""

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        self.duty_u16 = 0

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Return the chosen duty."""
        return self.duty_u16
