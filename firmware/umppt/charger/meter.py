"""Count the energy that the panel has given, and keep the counts across resets."""

from ..support import flash
from ..support.native import const
from .history import History

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE = "energy.json"
_KEPT = (
    "total_wh",
    "today_wh",
    "yesterday_wh",
    "today_peak_w",
    "yesterday_peak_w",
    "day",
    "rest_mj",
)
_MJ_IN_WH = const(3_600_000)
_NIGHT_MS = const(4 * 3_600_000)  # a board has no calendar: a day begins after this much dark
_RESTING_SAVE_MS = const(600_000)
_LONGEST_MS = const(1 << 29)


class Meter:
    """Whole watt-hours, and the millijoules left over, so that every count stays a small int.

    With no `folder` the energy is imaginary, and stays off the flash.
    """

    def __init__(self, folder: "str | None", boot_id: int) -> None:
        self._path = "" if folder is None else folder + FILE
        self.total_wh = self.today_wh = self.yesterday_wh = self.day = self.rest_mj = 0
        self.today_peak_w = self.yesterday_peak_w = 0
        self._rest_uj = self._dark_ms = self._unsaved_ms = 0
        try:
            saved = (flash.load(self._path) if self._path else None) or {}
            for name in _KEPT:
                setattr(self, name, int(saved.get(name, 0)))
        except (ValueError, TypeError, AttributeError):
            pass  # damaged counts must not keep the charger from charging
        self._saved_wh = self.total_wh
        self._saved = (self.total_wh, self.rest_mj)
        self.history = History(folder, boot_id, self.total_wh, self.rest_mj)
        self._summaries = self.history.summaries

    def count(self, ms: int, mw: int, night: bool) -> None:
        """Add `ms` at a power of `mw`."""
        if self._unsaved_ms < _LONGEST_MS:
            self._unsaved_ms += ms
        if night:
            if self._dark_ms < _NIGHT_MS:
                self._dark_ms += ms
            return
        if self._dark_ms >= _NIGHT_MS:
            self.yesterday_wh, self.yesterday_peak_w = self.today_wh, self.today_peak_w
            self.today_wh = self.today_peak_w = 0
            self.day += 1
        self._dark_ms = 0
        watts = mw // 1000
        if watts > self.today_peak_w:
            self.today_peak_w = watts
        uj = self._rest_uj + mw % 1000 * ms
        self._rest_uj = uj % 1000
        self.rest_mj = mj = self.rest_mj + watts * ms + uj // 1000
        if mj >= _MJ_IN_WH:
            self.rest_mj = mj % _MJ_IN_WH
            self.total_wh += mj // _MJ_IN_WH
            self.today_wh += mj // _MJ_IN_WH

    def due(self, running: bool, every_ms: int) -> bool:
        """Say whether to save now. With the gate off anyway, a save may come sooner."""
        wait_ms = every_ms if running else _RESTING_SAVE_MS
        if self._unsaved_ms >= wait_ms and (
            self.total_wh != self._saved_wh or self.history.faults.waiting
        ):
            return True
        return self._summaries.waiting == self._summaries.room

    def save(self) -> None:
        """Write the counts and the history. The gate must be off."""
        self._unsaved_ms = 0
        self.history.save()
        if self._saved == (self.total_wh, self.rest_mj):
            return
        self._saved, self._saved_wh = (self.total_wh, self.rest_mj), self.total_wh
        content = self.counts()
        content["version"] = 1
        try:
            if self._path:
                flash.save(self._path, content)
        except OSError:
            pass  # nor must a full flash

    def counts(self) -> "dict[str, Any]":
        """Return the counts by name."""
        return {name: getattr(self, name) for name in _KEPT}
