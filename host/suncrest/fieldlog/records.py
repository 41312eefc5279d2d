"""Place the summaries and faults from a board's flash in time, and store each once."""

import sqlite3

from .entries import Records
from .rollups import SUMMARY_MS


def store_records(
    db: sqlite3.Connection, board: int, session: int, records: Records, faults: list[str]
) -> list[int]:
    """Store `records`, and return the times of the summaries.

    A boot that no logger saw is taken to have ended as the next one began, and is not `exact`.
    """
    known = db.execute(
        "SELECT boot_id, id, origin_ms FROM sessions WHERE board = ? ORDER BY id", (board,)
    )
    anchors = {boot_id: (owner, origin_ms, True) for boot_id, owner, origin_ms in known}
    later_ms = db.execute("SELECT origin_ms FROM sessions WHERE id = ?", (session,)).fetchone()[0]
    for rows in (records.summaries, records.faults):
        origin_ms = later_ms
        for boot_id, board_s, *_ in reversed(rows):
            origin_ms = anchors.setdefault(boot_id, (session, origin_ms - 1000 * board_s, False))[1]

    times_ms = []
    for boot_id, board_s, joules, peak_mw, min_mv, max_mv in records.summaries:
        owner, origin_ms, exact = anchors[boot_id]
        times_ms.append(origin_ms + 1000 * board_s - SUMMARY_MS)
        values = (joules, peak_mw / 1000, min_mv / 1000, max_mv / 1000)
        row = (board, times_ms[-1], owner, exact, boot_id, board_s, *values)
        db.execute("INSERT OR IGNORE INTO summaries VALUES (?,?,?,?,?,?,?,?,?,?)", row)
    for boot_id, board_s, code, *readings in records.faults:
        owner, origin_ms, exact = anchors[boot_id]
        name = faults[code] if 0 <= code < len(faults) else f"fault_{code}"
        place = (board, origin_ms + 1000 * board_s, owner, exact, boot_id, board_s, name)
        fault_row = (*place, *(value / 1000 for value in readings))
        db.execute("INSERT OR IGNORE INTO board_faults VALUES (?,?,?,?,?,?,?,?,?,?)", fault_row)
    db.execute(
        "UPDATE boards SET next_summary = ?, next_fault = ? WHERE id = ?",
        (records.next_summary, records.next_fault, board),
    )
    return times_ms
