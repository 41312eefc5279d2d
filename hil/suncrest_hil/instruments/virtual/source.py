"""What all virtual instruments share: an output, a live table, and a SCPI error queue."""

import re
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from suncrest.pv.module import Floats

from ...model.timeline import Span, Timeline
from ..base import Ratings

Handler = Callable[[list[str]], object]
Points = tuple[Floats, Floats]

_SPAN_TICKS = 4
_QUEUED_ERRORS = 20
_SINK_SIEMENS = 1.0  # how firmly the output pulls back down to open circuit


class ScpiError(Exception):
    """A command is refused, with a standard code."""


class Source:
    """A subclass adds its dialect to `commands`, by each header's short form.

    Attributes:
        terminals: The plant's true voltage and current, which the plant keeps fresh.
    """

    def __init__(self, identity: str, ratings: Ratings) -> None:
        self.ratings, self.terminals = ratings, (0.0, 0.0)
        self.on = self.table_mode = False
        self.live: Points | None = None
        self._errors: deque[str] = deque(maxlen=_QUEUED_ERRORS)
        self.commands: dict[str, Handler] = {
            "*IDN?": lambda _: identity,
            "*OPC?": lambda _: 1,
            "*CLS": lambda _: self._errors.clear(),
            "SYST:ERR?": lambda _: self._errors.popleft() if self._errors else '+0,"No error"',
            "OUTP": self.switch,
            "OUTP?": lambda _: int(self.on),
            "MEAS:VOLT?": lambda _: f"{self.terminals[0]:.6e}",
            "MEAS:CURR?": lambda _: f"{self.terminals[1]:.6e}",
        }

    def execute(self, line: str) -> str | None:
        """Carry out a command, and return a query's answer. A refusal goes to the error queue."""
        header, _, rest = line.strip().upper().partition(" ")
        short = ":".join(map(_short, header.removeprefix(":").split(":"))).removeprefix("SOUR:")
        try:
            if header and short not in self.commands:
                raise ScpiError('-113,"Undefined header"')
            answer = header and self.commands[short]([x.strip() for x in rest.split(",")])
        except ScpiError as error:
            self._errors.append(str(error))
        except (ValueError, IndexError):
            self._errors.append('-224,"Illegal parameter value"')
        else:
            return str(answer) if header.endswith("?") else None
        return None

    def switch(self, arguments: list[str]) -> None:
        """Turn the output on or off."""
        self.on = bool(("0", "1", "OFF", "ON").index(arguments[0]) % 2)

    def checked(self, volts: Floats, amps: Floats, max_points: int, min_ohm: float = 0) -> Points:
        """Return a table if it keeps to the rules."""
        if not 3 <= len(volts) == len(amps) <= max_points:
            raise ScpiError(f'-226,"Lists must have the same length, from 3 to {max_points}"')
        rises, falls = np.diff(volts), -np.diff(amps)
        if volts[0] or amps[-1] or rises.min() <= 0 or falls.min() < 0:
            raise ScpiError('-221,"Settings conflict; the table is not monotonic from 0 V to 0 A"')
        if (rises < min_ohm * falls).any():
            raise ScpiError('-221,"Settings conflict; the table is too steep"')
        if np.greater((volts[-1], amps[0], (volts * amps).max()), self.ratings).any():
            raise ScpiError('-222,"Data out of range"')
        return volts, amps

    def spans(self, timeline: Timeline) -> Iterator[Span]:
        """Feed a plant for ever. Only the load is taken from the profile's start."""
        now = dark = timeline.at(0)._replace(amps=0 * timeline.volts, faults=frozenset())
        shown = None
        while True:
            if (live := self.live if self.on and self.table_mode else None) is not shown:
                shown, now = live, dark
                if live:
                    sunk_a = _SINK_SIEMENS * (timeline.volts - live[0][-1]).clip(0)
                    now = dark._replace(amps=np.interp(timeline.volts, *live) - sunk_a)
            yield Span(_SPAN_TICKS, now, now)


def numbers(arguments: list[str]) -> Floats:
    """Read a list of numbers."""
    values = np.array([float(each) for each in arguments])
    if not (abs(values) < 1e6).all():
        raise ScpiError('-222,"Data out of range"')
    return values


def _short(keyword: str) -> str:
    """Shorten a keyword to four letters, or to three if the fourth is a vowel."""
    word, end = re.findall(r"([A-Z]*)(.*)", keyword)[0]
    return str((word[: 3 if word[3] in "AEIOU" else 4] if len(word) > 4 else word) + end)
