"""A campaign's files: JSON, CSV and a page with plots."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.models import FactorRange
from bokeh.plotting import figure

from suncrest.render.colours import SERIES
from suncrest.render.page import Page, legend_below, plot
from suncrest.support.output import replacing, write_csv
from umppt import __version__

from .figures import Results, Row, tables
from .suites import AS_PRINTED, START_S, SUITES


def as_json(results: Results, notes: list[str]) -> dict[str, object]:
    """Return the summary and its caveats, with the versions of its format and of the code."""
    return {"version": 1, "suncrest": __version__, "summary": results.summary, "notes": notes}


def save(results: Results, notes: list[str], folder: Path) -> None:
    """Write the results into `folder`."""
    with replacing(folder / "summary.json") as file:
        json.dump(as_json(results, notes), file, indent=1)
    for name, rows in results._asdict().items():
        write_csv(folder / f"{name}.csv", list(rows[0]), (row.values() for row in rows))

    method = "The firmware's controller on CPython, against a modelled plant."
    page = Page("Trackers compared", " ".join([method, *notes]))
    labels = dict.fromkeys(row["tracker"] for row in results.summary)
    colours = {label: SERIES[k % len(SERIES)] for k, label in enumerate(labels)}
    for suite, (header, lines) in tables(results.summary).items():
        page.section(suite.capitalize(), (SUITES[suite].__doc__ or "") if suite in SUITES else "")
        page.table(header, lines)
        if suite in ("thesis", "random"):
            runs = [r for r in results.runs if r["suite"] == suite and r["group"] != AS_PRINTED]
            page.plots(_arrivals(runs, colours))
        else:
            page.plots(_losses([row for row in results.summary if row["suite"] == suite], colours))
    page.save(folder / "report.html")


def _arrivals(runs: list[Row], colours: dict[str, str]) -> figure:
    chart = plot("Runs that have reached the peak", "Time, s", "%", 320, y_range=(0, 103))
    end_s = max(START_S, *(row["time_to_peak_s"] or 0 for row in runs))
    for label, colour in colours.items():
        own = [row["time_to_peak_s"] for row in runs if row["tracker"] == label]
        times = sorted(time_s for time_s in own if time_s is not None)
        shares = 100 * np.array([*range(len(times) + 1), len(times)]) / len(own)
        chart.step(
            [0, *times, end_s], shares, mode="after", color=colour, line_width=2, legend_label=label
        )
    legend_below(chart)
    return chart


def _losses(summary: list[Row], colours: dict[str, str]) -> figure:
    rows = [row for row in summary if row["energy_pct"] is not None]
    bars: list[Any] = [(row["group"], row["tracker"]) for row in rows]
    chart = plot(
        "Energy lost", "", "%, on a log scale", 340, x_range=FactorRange(*bars), y_axis_type="log"
    )
    chart.vbar(
        x=bars,
        top=[max(0.0011, 100 - row["energy_pct"]) for row in rows],
        bottom=0.001,
        width=0.8,
        color=[colours[row["tracker"]] for row in rows],
    )
    chart.xaxis.major_label_orientation = 1.0
    chart.xgrid.visible = False
    return chart
