"""A log's tables as CSV, Parquet or a DataFrame."""

import os
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import SuncrestError
from ..support.output import replacing, write_csv
from .database import LogPath, reading
from .queries import choose_board

if TYPE_CHECKING:
    import pandas

When = str | datetime | None
_CHUNK_ROWS = 20_000
_TEXT = ("board", "state", "fault", "name", "detail", "cause", "day", "settings")
_IN_RANGE = (
    "JOIN boards b ON b.id = board WHERE coalesce(board = :board, 1) AND time_ms >="
    " :first AND time_ms < :last"
)
_OF_SESSIONS = (
    "FROM sessions s CROSS JOIN readings ON session = s.id JOIN boards b ON b.id = board"
    " WHERE s.id = :session AND board_ms >= :first - origin_ms AND board_ms < :last - origin_ms"
)
_NAME = "(SELECT name FROM names WHERE kind = '{0}' AND code = {0}{1}) AS {0}"
# Each begins with its time in ms, and the board's name.
_QUERIES = {
    "raw": "SELECT origin_ms + board_ms AS time, b.name AS board, pv_mv / 1e3 AS"
    " pv_v, pv_ma / 1e3 AS pv_a,"
    " pv_mv * pv_ma / 1e6 AS pv_w, out_mv / 1e3 AS out_v, round(duty_u16 / 65535.0, 6) AS duty,"
    f" {_NAME.format('state', '')}, {_NAME.format('fault', ' AND code')}"
    f" {_OF_SESSIONS} ORDER BY board_ms",
    "second": "SELECT (origin_ms + board_ms) / 1000 * 1000 AS time, b.name AS board,"
    " avg(pv_mv) / 1e3 AS pv_v,"
    " avg(pv_ma) / 1e3 AS pv_a, avg(pv_mv * pv_ma) / 1e6 AS pv_w, avg(out_mv) / 1e3 AS out_v,"
    f" avg(duty_u16) / 65535 AS duty, count(*) AS samples {_OF_SESSIONS} GROUP BY time",
    "minute": "SELECT time_ms AS time, b.name AS board, pv_v, pv_a, energy_j /"
    " seconds AS pv_w, out_v, duty,"
    f" peak_w, energy_j / 3600 AS energy_wh, samples FROM minutes {_IN_RANGE} ORDER BY time_ms",
    "day": "SELECT time_ms AS time, b.name AS board, day, energy_wh, peak_w, gain_wh, logged_s"
    f" FROM days {_IN_RANGE} ORDER BY time_ms",
    "events": "SELECT time_ms AS time, b.name AS board, events.name, detail FROM events"
    f" {_IN_RANGE} ORDER BY time_ms",
    "gaps": "SELECT time_ms AS time, b.name AS board, (end_ms - time_ms) / 1e3 AS seconds, cause,"
    f" frames FROM gaps {_IN_RANGE} ORDER BY time_ms",
    "summaries": "SELECT time_ms AS time, b.name AS board, energy_j / 3600.0 AS"
    " energy_wh, peak_w, out_min_v,"
    f" out_max_v, exact FROM summaries {_IN_RANGE} ORDER BY time_ms",
    "traces": "SELECT time_ms AS time, b.name AS board, v.value AS pv_v, json_extract(pv_a,"
    " '$[' || v.key || ']') AS pv_a"
    f" FROM traces, json_each(pv_v) v {_IN_RANGE} ORDER BY time_ms, v.key",
}
_SLICE_MS = 600_000  # of seconds, so that no grouping outgrows memory


def export(
    db: LogPath,
    out: LogPath,
    *,
    table: str = "raw",
    start: When = None,
    end: When = None,
    board: str | None = None,
) -> int:
    """Stream a table to a .csv or .parquet file, and return the count of rows.

    Args:
        db: The log.
        out: The file to write.
        table: Samples as "raw", "second", "minute" or "day";
            or "events", "gaps", "summaries" or "traces".
        start: The first time. Text is ISO 8601, and a time without a zone is UTC.
        end: The time to stop before.
        board: A name or a serial number; by default all boards.
    """
    path, count = Path(out), 0
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise SuncrestError(f"{path}: expected a name that ends in .csv or .parquet")
    if path.exists() and os.path.exists(db) and path.samefile(db):
        raise SuncrestError(f"{path} is the log itself")
    with reading(db) as connection:
        names, found = _select(connection, table, start, end, board)

        def counted() -> Iterator[tuple[Any, ...]]:
            nonlocal count
            for row in found:
                count += 1
                yield row

        if path.suffix.lower() == ".csv":
            write_csv(path, names, ((_iso(row[0]), *row[1:]) for row in counted()))
        else:
            _write_parquet(path, names, counted())
    return count


def read_log(
    db: LogPath,
    table: str = "raw",
    *,
    start: When = None,
    end: When = None,
    board: str | None = None,
) -> "pandas.DataFrame":
    """Return what `export` would write, indexed by UTC time."""
    import pandas

    with reading(db) as connection:
        names, found = _select(connection, table, start, end, board)
        frame = pandas.DataFrame(list(found), columns=names)
    return frame.assign(time=pandas.to_datetime(frame["time"], unit="ms", utc=True)).set_index(
        "time"
    )


def _select(
    db: sqlite3.Connection, table: str, start: When, end: When, board: str | None
) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    if table not in _QUERIES:
        raise SuncrestError(f"expected one of {', '.join(_QUERIES)}, got {table!r}")
    values = {"first": _ms(start, -(2**62)), "last": _ms(end, 2**62), "session": 0}
    if values["first"] >= values["last"]:
        raise SuncrestError(f"the start, {start}, is not before the end, {end}")
    chosen = {"board": None if board is None else choose_board(db, board)["id"]}
    found = db.execute(_QUERIES[table], values | chosen)

    def by_session() -> Iterator[tuple[Any, ...]]:
        sessions = db.execute(
            "SELECT id, max(:first, (origin_ms + first_ms) / 1000 * 1000), min(:last,"
            " origin_ms + last_ms + 1)"
            " FROM sessions WHERE coalesce(board = :board, 1) ORDER BY board, id",
            values | chosen,
        )
        for session, first_ms, last_ms in sessions.fetchall():
            for at_ms in range(first_ms // 1000 * 1000, last_ms, _SLICE_MS):
                part = {
                    "session": session,
                    "first": max(first_ms, at_ms),
                    "last": min(last_ms, at_ms + _SLICE_MS),
                }
                yield from db.execute(_QUERIES[table], part)

    return [column[0] for column in found.description], by_session() if table in (
        "raw",
        "second",
    ) else found


def _ms(when: When, default: int) -> int:
    if when is None:
        return default
    try:
        moment = datetime.fromisoformat(when) if isinstance(when, str) else when
    except ValueError as error:
        raise SuncrestError(
            f"expected a time like 2026-06-21 or 2026-06-21T14:30+02:00, got {when!r}"
        ) from error
    return round(1000 * moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _iso(time_ms: int) -> str:
    return (
        datetime.fromtimestamp(time_ms // 1000, UTC).strftime("%Y-%m-%dT%H:%M:%S")
        + f".{time_ms % 1000:03}Z"
    )


def _write_parquet(path: Path, names: list[str], found: Iterator[tuple[Any, ...]]) -> None:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError as error:
        raise SuncrestError(
            "Parquet needs suncrest's `parquet` extra. A .csv file does not."
        ) from error
    kinds = [pyarrow.string() if name in _TEXT else pyarrow.float64() for name in names[1:]]
    schema = pyarrow.schema(zip(names, [pyarrow.timestamp("ms", "UTC"), *kinds], strict=True))
    with replacing(path, binary=True) as file, parquet.ParquetWriter(file, schema) as writer:
        while chunk := list(islice(found, _CHUNK_ROWS)):
            writer.write_table(
                pyarrow.table([list(column) for column in zip(*chunk, strict=True)], schema=schema)
            )
