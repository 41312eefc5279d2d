"""The dashboard's one page. `live.js` fills it."""

from functools import cache
from pathlib import Path

from umppt import trackers

from ...render.page import Page
from .. import charts

_RANGES = {
    "2 min": 120,
    "Hour": 3600,
    "Day": 86_400,
    "Week": 604_800,
    "Month": 2_678_400,
    "Year": 31_622_400,
}
_CARDS = ("Power", "Panel", "Current", "Battery", "Duty", "State", "Today", "Gained")


@cache
def html(control: bool) -> bytes:
    """Return the page, with Bokeh's script in it."""
    page = Page("Suncrest", "")
    cards = "".join(f'<div>{name}<b id="{name.lower()}">-</b></div>' for name in _CARDS)
    page.markup(
        '<select id="board" aria-label="Board"></select> <span id="seen"></span><div'
        f' class="cards">{cards}</div><p id="cure" role="alert"></p>'
    )
    if control:
        options = "".join(f"<option>{name}</option>" for name in trackers.NAMES)
        page.markup(
            '<p><button data-command="search">Search now</button> <button'
            ' data-command="trace">Trace</button>'
            ' <button data-command="clear">Clear fault</button> <select id="tracker"'
            f' aria-label="Tracker">{options}</select>'
            ' <button data-command="set_tracker">Use tracker</button> <span id="answer"></span></p>'
        )
    empty = {"time": [], "pv_v": [], "pv_w": [], "out_v": [], "energy_wh": [], "gain_wh": []}  # type: ignore[var-annotated]
    page.plots(charts.curve_chart(empty, empty))
    page.markup(
        '<p id="traced"></p><p>'
        + " ".join(f'<button data-range="{s}">{name}</button>' for name, s in _RANGES.items())
        + "</p>"
    )
    page.plots(*charts.history_charts(empty, empty), charts.days_chart(empty))
    page.markup(
        "<p>The gain is over a charger that sits on the peak nearest open circuit, as"
        " estimated from the logged curves.</p>"
        "<h2>Faults</h2><ul"
        f' id="faults"></ul><script>{Path(__file__).with_name("live.js").read_text()}</script>'
    )
    return page.html().encode()
