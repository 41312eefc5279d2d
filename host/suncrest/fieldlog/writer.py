"""Write entries to the log, a batch to a transaction."""

import json
import sqlite3
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ..link.receiver import Trace
from . import clock, rollups
from .entries import Answer, Ended, Entry, Gap, Happening, Readings, Records, Session, Snapshot
from .records import store_records

_JUMP_MS = 1000
_DAYS_EVERY_MS = 10_000
_VALLEY = 0.04  # a fall of this share of the best power ends a peak


class _Stored(NamedTuple):
    session: int
    board: int


class Writer:
    """Own a connection. A batch that fails leaves no trace, and can be written again."""

    def __init__(self, db: sqlite3.Connection, keep_days: float | None = None) -> None:
        self._db, self._keep_days = db, keep_days
        self._host_boot, self._offset_ms = clock.host_boot(), 0
        self._stored: dict[Session, _Stored] = {}
        self._days_at_ms = 0
        # A logger that was killed may have left its last day unsummed.
        ends = db.execute("SELECT board, max(origin_ms + last_ms) FROM sessions GROUP BY board")
        self._stale: set[tuple[int, date]] = {
            (board, day) for board, ms in ends for day in rollups.days_between(ms - 60_000, ms)
        }

    def write(self, batch: Sequence[tuple[Session, Entry]], last: bool = False) -> None:
        """Commit a batch, or raise `sqlite3.Error`."""
        db, before = self._db, (dict(self._stored), self._offset_ms)
        due = last or clock.steady_ms() - self._days_at_ms > _DAYS_EVERY_MS
        try:
            db.execute("BEGIN IMMEDIATE")
            self._follow_clock()
            for session, entry in batch:
                self._write(session, entry)
            if due:
                for board, day in self._stale:
                    rollups.sum_day(db, board, day)
                if self._keep_days is not None:
                    now_ms = clock.steady_ms() + self._offset_ms
                    rollups.forget_readings(db, now_ms - round(self._keep_days * 86_400_000))
            db.execute("COMMIT")
        except BaseException:
            db.rollback()
            self._stored, self._offset_ms = before
            raise
        if due:
            self._stale, self._days_at_ms = set(), clock.steady_ms()

    def _follow_clock(self) -> None:
        offset_ms = clock.offset_ms()
        if abs(jump_ms := offset_ms - self._offset_ms) >= _JUMP_MS:
            self._offset_ms = offset_ms
            self._stale |= rollups.follow_clock(self._db, self._host_boot, offset_ms, _JUMP_MS // 2)
            for stored in self._stored.values():
                row = (
                    stored.board,
                    clock.steady_ms() + offset_ms,
                    stored.session,
                    f"{jump_ms / 1000:+.1f} s",
                )
                self._db.execute("INSERT INTO events VALUES (?,?,?,'clock_set',?)", row)

    def _write(self, session: Session, entry: Entry) -> None:
        db, origin_ms = self._db, session.steady_origin_ms + self._offset_ms
        number, board = self._stored.get(session) or self._begin(session, origin_ms)
        match entry:
            case Readings(rows, period_ms):
                db.executemany(
                    f"INSERT OR IGNORE INTO readings VALUES ({number},?,?,?,?,?,?,?)", rows
                )
                first_ms, last_ms = rows[0][0], rows[-1][0]
                db.execute(
                    "UPDATE sessions SET last_ms = max(last_ms, ?) WHERE id = ?", (last_ms, number)
                )
                span = {"first": first_ms, "last": last_ms, "period": period_ms}
                rollups.add_minutes(db, board=board, session=number, origin=origin_ms, **span)
                self._touch(board, origin_ms + first_ms - rollups.MINUTE_MS, origin_ms + last_ms)
            case Gap(from_ms, to_ms, cause, frames):
                row = (board, origin_ms + from_ms, number, origin_ms + to_ms, number, cause, frames)
                db.execute("INSERT INTO gaps VALUES (?,?,?,?,?,?,?)", row)
            case Happening(board_ms, name, detail):
                db.execute(
                    "INSERT INTO events VALUES (?,?,?,?,?)",
                    (board, origin_ms + board_ms, number, name, detail),
                )
            case Snapshot():
                self._keep(entry, (board, origin_ms + entry.board_ms, number))
            case Records():
                for time_ms in store_records(db, board, number, entry, session.identity["faults"]):
                    self._touch(board, time_ms, time_ms)
            case Answer(request, text):
                db.execute("UPDATE requests SET answer = ? WHERE id = ?", (text, request))
            case Ended(cause):
                db.execute("UPDATE sessions SET ended = ? WHERE id = ?", (cause, number))
                del self._stored[session]

    def _touch(self, board: int, first_ms: int, last_ms: int) -> None:
        self._stale.update((board, day) for day in rollups.days_between(first_ms, last_ms))

    def _keep(self, snapshot: Snapshot, place: tuple[int, int, int]) -> None:
        db, content = self._db, snapshot.content
        if isinstance(content, Trace):
            curve = (
                content.whole,
                *_best_and_nearest(content),
                json.dumps(content.pv_v),
                json.dumps(content.pv_a),
            )
            db.execute("INSERT INTO traces VALUES (?,?,?,?,?,?,?,?)", place + curve)
            return
        text = json.dumps(content, sort_keys=True)
        if snapshot.table == "status":
            db.execute("UPDATE boards SET status = ? WHERE id = ?", (text, place[0]))
            return
        last = db.execute(
            "SELECT settings FROM configs WHERE board = ? ORDER BY rowid DESC LIMIT 1", place[:1]
        )
        if last.fetchone() != (text,):
            db.execute("INSERT INTO configs VALUES (?,?,?,?)", (*place, text))
        db.execute("UPDATE boards SET name = ? WHERE id = ?", (content["name"], place[0]))

    def _begin(self, session: Session, origin_ms: int) -> _Stored:
        db, identity = self._db, session.identity
        db.execute(
            "INSERT INTO boards (serial, name, firmware) VALUES (:serial, :name, :firmware)"
            " ON CONFLICT (serial) DO UPDATE SET name = :name, firmware = :firmware",
            identity,
        )
        board = db.execute("SELECT id FROM boards WHERE serial = :serial", identity).fetchone()[0]
        names = [
            (kind, *pair) for kind in ("state", "fault") for pair in enumerate(identity[kind + "s"])
        ]
        db.executemany("INSERT OR IGNORE INTO names VALUES (?,?,?)", names)
        before = db.execute(
            "SELECT id, boot_id, origin_ms + last_ms, ended FROM sessions WHERE board ="
            " ? ORDER BY id DESC LIMIT 1",
            (board,),
        ).fetchone()
        times = (origin_ms, session.first_ms, session.first_ms)
        row = (board, session.boot_id, *times, self._host_boot, self._offset_ms)
        number = (
            db.execute("INSERT INTO sessions VALUES (NULL,?,?,?,?,?,NULL,?,?)", row).lastrowid or 0
        )
        if before and before[3] != "clock_drift":
            cause = before[3] or "logger_killed"
            if cause == "port_lost" and before[1] != session.boot_id:
                cause = "board_rebooted"
            gap = (board, before[2], before[0], origin_ms + session.first_ms, number, cause)
            db.execute("INSERT INTO gaps VALUES (?,?,?,?,?,?,NULL)", gap)
        self._stored[session] = stored = _Stored(number, board)
        return stored


def _best_and_nearest(trace: Trace) -> tuple[float, float]:
    """Return the highest power, and that of the peak which a climb from open circuit stops on."""
    watts = [v * a for v, a in zip(trace.pv_v, trace.pv_a, strict=True)]
    best, nearest = max([*watts, 1e-9]), 1e-9
    for power in reversed(watts):
        if power < nearest - _VALLEY * best:
            break
        nearest = max(nearest, power)
    return best, nearest
