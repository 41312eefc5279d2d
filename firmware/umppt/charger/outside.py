"""What the world outside asks of the charger: live limits, a permit pin and a load's pin.

It outlasts each regulator, so a change of settings neither lifts a limit nor drops the load.
"""

from ..support.native import const
from ..support.uptime import UNITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from ..drivers.system import System
    from ..settings.schema import Settings
    from .load import LoadSwitch

_UNIT_MS = const(256)


class Outside:
    """Hold the live limits until they lapse, and the fall-back ones from then on.

    Attributes:
        max_ma: The limit on the charge current, or None.
        charge_mv: The limit on the voltage, or None.
        is_live: Whether those are a host's, and not the fall-back.
        permit: Reads the permit pin, if there is one.
    """

    def __init__(self, uptime: "array[int]") -> None:
        self._uptime = uptime
        self._fallback: Settings = {}
        self._load_block: Settings | None = None
        self.max_ma: int | None = None
        self.charge_mv: int | None = None
        self.is_live = False
        self._lapses_at = 0
        self.permit: Callable[[], bool] | None = None
        self.load: LoadSwitch | None = None

    def configure(self, settings: "Settings", system: "System | None") -> None:
        """Take the settings, and with a `system` their pins."""
        self._fallback = settings.get("live", {})
        self.update()
        if system:
            self.permit = system.permit_pin(settings)
            if settings.get("load") != self._load_block:
                if self.load:
                    self.load.switch(False)
                self.load = self._load_block = None
                write = system.load_pin(settings)
                if write:
                    from .load import LoadSwitch

                    self.load = LoadSwitch(settings["load"], write)
                self._load_block = settings.get("load")

    def limit(self, max_ma: "int | None", charge_mv: "int | None", ms: int) -> None:
        """Hold these limits for `ms`."""
        self.max_ma, self.charge_mv, self.is_live = max_ma, charge_mv, True
        self._lapses_at = self._uptime[UNITS] + ms // _UNIT_MS + 1

    def update(self) -> None:
        """Fall back if the live limits have lapsed."""
        self.is_live = self.is_live and self._uptime[UNITS] <= self._lapses_at
        if not self.is_live:
            self.max_ma = self._fallback.get("fallback_ma")
            self.charge_mv = self._fallback.get("fallback_mv")
