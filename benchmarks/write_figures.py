"""Run every suite, and rewrite the tables of docs/benchmarks.md. It resumes if interrupted."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from suncrest_hil import bench
from suncrest_hil.campaign.figures import tables

_ROOT = Path(__file__).parent.parent
_PAGE = _ROOT / "docs" / "benchmarks.md"
_REFEREE_SEEDS = (11, 12, 13)
_REFEREE_FIGURES = ("found_pct", "steady_pct", "time_s", "energy_pct", "over_rating")

Table = tuple[list[str], list[list[str]]]


def _referee(script: str) -> Table:
    runs: dict[str, list[dict[str, float]]] = {}
    for seed in _REFEREE_SEEDS:
        command = [sys.executable, "-B", script, "--seed", str(seed)]
        printed = subprocess.run(command, cwd=_ROOT, capture_output=True, check=False).stdout
        for figures in map(json.loads, printed.splitlines()):
            runs.setdefault(figures["suite"], []).append(figures)
    lines = []
    for suite, found in runs.items():
        cells = (
            [f"{x:g}" for x in sorted({f[n] for f in found if n in f})] for n in _REFEREE_FIGURES
        )
        lines.append([suite, *(" to ".join(values[:1] + values[1:][-1:]) for values in cells)])
    return ["Suite", "Hits, %", "Steady, %", "Mean time, s", "Energy, %", "Over rating"], lines


def _markdown(header: list[str], lines: list[list[str]]) -> str:
    rows = [header, ["---"] * len(header), *lines]
    return "".join("| " + " | ".join(row) + " |\n" for row in rows)


def main() -> None:
    """Fill in each table between its pair of comments."""
    out = _ROOT / "runs" / "figures"
    summary = bench(suites=["thesis", "random", "changing"], seeds=10, out=out).summary
    summary += bench(["sweep"], ["stress", "lag"], seeds=10, out=out).summary
    summary += bench(suites=["static", "dynamic"], out=out).summary
    found = tables(summary)
    if os.path.exists(script := os.environ.get("REFEREE", "")):
        found["referee"] = _referee(script)
    text = _PAGE.read_text()
    for name, table in found.items():
        text = re.sub(f"(?s)(<!-- {name} -->\n).*?(<!-- end)", rf"\1{_markdown(*table)}\2", text)
    _PAGE.write_text(text)


if __name__ == "__main__":
    main()
