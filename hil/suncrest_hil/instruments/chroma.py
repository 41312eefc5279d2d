"""Chroma 62000H-S solar array simulators, in table mode."""

import re

from .base import Ask, Driver, Ratings, Rules, Table, listed


class Chroma(Driver):
    """The four-parameter curve mode is better known, but it has only one peak."""

    evidence = (
        "The table commands are from one third-party program, and no manual page was found for"
        " them. The limit of 128 points, their order, and changing tables live are unverified"
    )
    identity = r"(?i)chroma.*62\d{3}H-\d+S"
    usual = Ratings(600, 25, 15_000)  # a 62150H-600S
    on, off, is_on = "CONF:OUTP ON", "CONF:OUTP OFF", "CONF:OUTP?"
    volts, amps = "FETC:VOLT?", "FETC:CURR?"

    def ratings(self, identity: str, ask: Ask) -> Ratings | None:
        """Read them from the model's name. Some models give more current than this."""
        hectowatts, volts = map(int, re.findall(r"62(\d{3})H-(\d+)", identity, re.I)[0])
        return Ratings(volts, 100 * hectowatts / volts, 100 * hectowatts)

    def rules(self, ratings: Ratings) -> Rules:
        """Return what a table must keep to."""
        return Rules(128)

    def before(self, first: Table) -> list[str]:
        """Enter table mode."""
        return ["OUTP:MODE TABLE"]

    def store(self, table: Table, slot: int) -> list[str]:
        """Return the commands that upload a table."""
        return [f"IVC:EDIT {slot}", f"IVC:VT {listed(table.v)}", f"IVC:IT {listed(table.a)}"]

    def select(self, slot: int) -> list[str]:
        """Return the commands that make a stored table the live one."""
        return [f"IVC:SEL {slot}"]
