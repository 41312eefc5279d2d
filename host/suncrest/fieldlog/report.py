"""A page for one day or one month of a log."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from ..errors import SuncrestError
from ..render.page import Page
from . import charts, queries
from .database import LogPath, reading
from .rollups import day_start_ms


def report(
    db: LogPath, out: LogPath, period: str | None = None, *, board: str | None = None
) -> None:
    """Write the page for a local day, "2026-06-21", or a month, "2026-06". Default: the last."""
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise SuncrestError(f"{out}: expected a name that ends in .html")
    with reading(db) as connection:
        chosen = queries.choose_board(connection, board)
        known = connection.execute(
            "SELECT min(day), max(day) FROM days WHERE board = ?", (chosen["id"],)
        ).fetchone()
        period = period or known[1] or date.today().isoformat()
        first, after = _days_of(period)
        span = (chosen["id"], day_start_ms(first), day_start_ms(after) - 1)
        days = queries.days(connection, *span)
        if not days["time"]:
            held = "It runs from {} to {}.".format(*known) if known[0] else "It is empty."
            raise SuncrestError(f"the log has nothing for {period}. {held}")
        history, summaries = (
            queries.history(connection, *span),
            queries.summaries(connection, *span),
        )
        faults = queries.faults(connection, *span)
        gaps = connection.execute(
            "SELECT cause, count(*), total(end_ms - time_ms) / 1e3 FROM gaps"
            " WHERE board = ? AND time_ms BETWEEN ? AND ? GROUP BY cause",
            span,
        ).fetchall()

    page = Page(
        f"{chosen['name']}, {period}",
        "Times are local. The gain is over a charger that sits on the peak nearest open"
        " circuit, as estimated from the logged curves.",
    )
    totals = {
        "Energy": f"{sum(days['energy_wh']):.0f} Wh",
        "Gained": f"{sum(days['gain_wh']):.0f} Wh",
    }
    page.cards(
        totals
        | {
            "Peak power": f"{max(days['peak_w']):.0f} W",
            "Faults": f"{len(faults)}{'+' * (len(faults) >= 50)}",
        }
    )
    page.plots(*charts.history_charts(_local(history), _local(summaries)))
    if after - first > timedelta(1):
        page.plots(charts.days_chart(_local(days)))
    if faults:
        page.section("Faults", "The latest first.")
        page.table(
            ("Time", "Fault", "Cure"),
            ([f"{_moment(f['time_ms']):%Y-%m-%d %H:%M:%S}", f["fault"], f["cure"]] for f in faults),
        )
    if gaps:
        page.section("Gaps", "Nothing is drawn or counted in a gap but what the board itself kept.")
        page.table(
            ("Cause", "Count", "Seconds"),
            ([cause, str(count), f"{s:.1f}"] for cause, count, s in gaps),
        )
    page.save(Path(out))


def _days_of(period: str) -> tuple[date, date]:
    try:
        if re.fullmatch(r"\d{4}-\d\d", period):
            first = date.fromisoformat(period + "-01")
            return first, (first + timedelta(32)).replace(day=1)
        return date.fromisoformat(period), date.fromisoformat(period) + timedelta(1)
    except (ValueError, OverflowError) as error:
        raise SuncrestError(
            f"expected a day like 2026-06-21 or a month like 2026-06, got {period!r}"
        ) from error


def _moment(time_ms: int) -> datetime:
    return datetime.fromtimestamp(time_ms / 1000).astimezone()


def _local(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Shift the times, since Bokeh draws them as UTC."""
    shifts = ((_moment(ms).utcoffset() or timedelta()).total_seconds() for ms in columns["time"])
    return columns | {
        "time": [ms + 1000 * s for ms, s in zip(columns["time"], shifts, strict=True)]
    }
