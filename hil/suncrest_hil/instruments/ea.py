"""EA Elektro-Automatik's PSB and PSI supplies, through the function generator's IU table."""

from .base import Ask, Driver, Ratings, Rules, Table, listed, number

_POINTS = 4096
_SPAN = 1.25  # of the rated voltage
_HEADROOM = 1.02


class Ea(Driver):
    """A table takes 8000 commands and seconds to submit, so the light must stand still."""

    evidence = (
        "The table's layout is from the PSB 9000 manual, and the commands are from two"
        " third-party drivers for the PSB 10000"
    )
    identity = r"\bPS[BI] ?(9|10)\d{3}"
    usual = Ratings(360, 40, 5000)
    changes_live = False
    settle_s = 2
    take_over, release = ("SYST:LOCK ON",), ("SYST:LOCK OFF",)

    def ratings(self, identity: str, ask: Ask) -> Ratings | None:
        """Ask for them."""
        return Ratings(*(number(ask(f"SYST:NOM:{what}?")) for what in ("VOLT", "CURR", "POW")))

    def rules(self, ratings: Ratings) -> Rules:
        """Return what a table must keep to."""
        self._ratings = ratings
        return Rules(_POINTS, step_v=_SPAN * ratings.volts / _POINTS)

    def before(self, first: Table) -> list[str]:
        """Set the supply's own limits just outside the curve. They hold beside the table."""
        wanted = first.v[-1], _HEADROOM * first.a[0], self._ratings.watts
        limits = zip(("VOLT", "CURR", "POW"), map(min, wanted, self._ratings), strict=True)
        settings = (f"{name} {listed([limit])}" for name, limit in limits)
        return ["FUNC:GEN:SEL NONE", *settings, "FUNC:GEN:SEL IU"]

    def store(self, table: Table, slot: int) -> list[str]:
        """Write every level, since those beyond open circuit may hold an older table's."""
        commands = []
        for level, amps in enumerate([*table.a, *[0] * (_POINTS - len(table.a))]):
            commands += [f"FUNC:GEN:XY:LEV {level}", f"FUNC:GEN:XY:DATA {listed([amps])}"]
        return [*commands, "FUNC:GEN:XY:SUBM FIRST"]

    def select(self, slot: int) -> list[str]:
        """Return nothing: the one table is live once it is submitted."""
        return []
