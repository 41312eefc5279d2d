"""Count the energy that the panel has given, and keep the counts across resets."""

from ..status import LATCHED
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
_DAY_MW = const(500)
# Saves at dusk, at dawn, or after 3 s at a sixteenth of the power, are rationed, for wear.
_EARLY_SAVES = const(6)
_EARLY_SAVE_MS = const(2 * 3_600_000)
_FADED_SHARE = const(16)
_FADING_ROUNDS = const(30)
_LONGEST_MS = const(1 << 29)


class Meter:
    """Whole watt-hours, and the millijoules left over, so that every count stays a small int.

    With no `folder` the energy is imaginary, and stays off the flash.

    Attributes:
        latched: The fault that waits for a person, which is kept with the counts.
    """

    def __init__(self, folder: "str | None", boot_id: int) -> None:
        self._path = "" if folder is None else folder + FILE
        self.total_wh = self.today_wh = self.yesterday_wh = self.day = self.rest_mj = 0
        self.today_peak_w = self.yesterday_peak_w = 0
        self.latched = self._rest_uj = self._unsaved_ms = self._peak_mw = self._fading_rounds = 0
        self._credit_ms = _EARLY_SAVES * _EARLY_SAVE_MS
        self._dark = self._urgent = False
        try:
            saved = (flash.load(self._path) if self._path else None) or {}
            for name in _KEPT:
                setattr(self, name, int(saved.get(name, 0)))
            self.latched = saved["latched"] if saved.get("latched") in LATCHED else 0
            self._dark = saved.get("dark") is True
        except (ValueError, TypeError, AttributeError):
            pass  # damaged counts must not keep the charger from charging
        self._saved_wh = self.total_wh
        self._saved = self._kept()
        # With no clock, a board that stopped or starts in the dark takes it that a night went by.
        self._just_booted = True
        self._night_over = self._dark and self._had_a_day()
        self.history = History(folder, boot_id, self.total_wh, self.rest_mj)
        self._summaries = self.history.summaries

    def count(self, ms: int, mw: int) -> None:
        """Add `ms` at a power of `mw`."""
        if self._unsaved_ms < _LONGEST_MS:
            self._unsaved_ms += ms
        self._credit_ms = min(self._credit_ms + ms, _EARLY_SAVES * _EARLY_SAVE_MS)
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

    def watch(self, mw: int, dark_ms: int, fault: int) -> None:
        """Follow the days, and notice what should be saved soon. `dark_ms` is 0 by day."""
        latched = fault if fault in LATCHED else 0
        self._urgent |= latched != self.latched
        self.latched = latched
        if dark_ms:
            self._night_over |= dark_ms >= _NIGHT_MS or (self._just_booted and self._had_a_day())
        elif mw >= _DAY_MW:
            if self._night_over:
                self._begin_day()
            self._just_booted = False
        # At dusk a board that its panel feeds is about to lose its power, and all that is unsaved.
        # Dawn is saved too, so that a reset by day does not pass for a night.
        dark = dark_ms > 0 or self._night_over
        twilight, self._dark = dark != self._dark, dark
        self._peak_mw = max(self._peak_mw, mw)
        self._fading_rounds = self._fading_rounds + 1 if mw < self._peak_mw // _FADED_SHARE else 0
        if twilight or self._fading_rounds == _FADING_ROUNDS:
            self._peak_mw = 0
            if self._credit_ms >= _EARLY_SAVE_MS and self._saved != self._kept():
                self._credit_ms -= _EARLY_SAVE_MS
                self._urgent = True

    def due(self, running: bool, every_ms: int) -> bool:
        """Say whether to save now. With the gate off anyway, a save may come sooner."""
        wait_ms = every_ms if running else _RESTING_SAVE_MS
        if self._unsaved_ms >= wait_ms and (
            self.total_wh != self._saved_wh or self.history.faults.waiting
        ):
            return True
        return self._urgent or self._summaries.waiting == self._summaries.room

    def save(self) -> None:
        """Write the counts and the history. The gate must be off."""
        self._unsaved_ms, self._urgent = 0, False
        self.history.save()
        if self._saved == self._kept():
            return
        self._saved, self._saved_wh = self._kept(), self.total_wh
        content = self.counts()
        content.update(version=1, latched=self.latched, dark=self._dark)
        try:
            if self._path:
                flash.save(self._path, content)
        except OSError:
            pass  # nor must a full flash

    def counts(self) -> "dict[str, Any]":
        """Return the counts by name."""
        return {name: getattr(self, name) for name in _KEPT}

    def _kept(self) -> "tuple[int, int, int, bool]":
        return self.total_wh, self.rest_mj, self.latched, self._dark

    def _had_a_day(self) -> bool:
        """Say whether today's counts are those of a day, and not of a flicker at dusk."""
        return self.today_wh > 0 or 8 * self.today_peak_w > self.yesterday_peak_w

    def _begin_day(self) -> None:
        self.yesterday_wh, self.yesterday_peak_w = self.today_wh, self.today_peak_w
        self.today_wh = self.today_peak_w = 0
        self.day += 1
        self._night_over = False
