"""What the threads that follow boards hand to the one that writes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..link.receiver import Reading, Trace


@dataclass(eq=False)
class Session:
    """A stretch of one boot, in which the board's time plus `steady_origin_ms` is the host's."""

    identity: dict[str, Any]
    boot_id: int
    steady_origin_ms: int
    first_ms: int


class Readings(NamedTuple):
    """Samples that each stand for `period_ms`."""

    rows: list[Reading]
    period_ms: float


class Gap(NamedTuple):
    """Samples that are missing between two of the board's times."""

    from_ms: int
    to_ms: int
    cause: str
    frames: int | None


class Happening(NamedTuple):
    """An event."""

    board_ms: int
    name: str
    detail: str | None


class Snapshot(NamedTuple):
    """The board's settings or its status, or a curve."""

    board_ms: int
    content: dict[str, Any] | Trace
    table: str


class Records(NamedTuple):
    """The summaries and the faults from a board's flash, and the numbers to ask for next."""

    summaries: list[tuple[int, ...]]
    faults: list[tuple[int, ...]]
    next_summary: int
    next_fault: int


class Ended(NamedTuple):
    """Why a session is over."""

    cause: str


class Answer(NamedTuple):
    """What came of a dashboard's request."""

    request: int
    text: str


Entry = Readings | Gap | Happening | Snapshot | Records | Ended | Answer
