"""Run the suites, and rewrite the generated tables of docs/benchmarks.md and the README.

Each run's result is kept in the folder BENCH_CACHE (by default runs/figures), under a digest of
the sources, config and seed that it depends on. So an interrupted campaign resumes, and a change
to `sweep` repeats only `sweep`'s runs. Tables that are not asked for keep their last figures.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from suncrest_hil import bench
from suncrest_hil.campaign.entrants import NAMES, RIVALS
from suncrest_hil.campaign.figures import Row, Table, tables

_ROOT = Path(__file__).parent.parent
_PAGES = (_ROOT / "docs" / "benchmarks.md", _ROOT / "README.md")
_CACHE = Path(os.environ.get("BENCH_CACHE") or _ROOT / "runs" / "figures")
# Suite: its trackers, and how many seeds
_CAMPAIGNS = {
    "thesis": (NAMES, 10),
    "random": (NAMES, 10),
    "changing": (NAMES, 5),
    "field": (NAMES, 2),
    "stress": (["sweep"], 5),
    "lag": (["sweep"], 5),
    "static": (NAMES, 1),
    "dynamic": (["sweep", "po", "inc"], 1),  # seven hours each, so only the climbers
}
_REFEREES = {"referee": "referee.py", "referee-field": "field.py"}  # beside the file REFEREE
_FIRST_REFEREE_SEED = 11
_REFEREE_FIGURES = {
    "found_pct": "Hits, %",
    "steady_pct": "Steady, %",
    "time_s": "Mean time, s",
    "energy_pct": "Energy, %",
    "over_fixed": "Points over the best fixed voltage",
    "over_rating": "Over rating",
}
# The README's rows for an ideal plant, by suite and group. Every group of `field` follows them.
_IDEAL = {
    ("random", "all"): "random shade",
    ("changing", "steps"): "shade that steps",
    ("changing", "drift"): "gliding shade",
    ("changing", "shadow"): "a passing shadow",
}


def _referee(script: Path, seeds: int, workers: int | None) -> Table:
    def play(seed: int) -> list[bytes]:
        command = [sys.executable, "-B", str(script), "--seed", str(seed)]
        # It also ends with status 1 when a figure is short of its target.
        done = subprocess.run(command, cwd=_ROOT, capture_output=True, check=False)
        if b"Traceback" in done.stderr or not done.stdout:
            sys.exit(f"{script} failed:\n{done.stderr.decode()}")
        return done.stdout.splitlines()

    runs: dict[str, list[Row]] = {}
    with ThreadPoolExecutor(workers or os.cpu_count()) as pool:
        for printed in pool.map(play, range(_FIRST_REFEREE_SEED, _FIRST_REFEREE_SEED + seeds)):
            for figures in map(json.loads, printed):
                runs.setdefault(figures["suite"], []).append(figures)
    names = [name for name in _REFEREE_FIGURES if any(name in found[0] for found in runs.values())]
    lines = [
        [suite, str(seeds), *(_span([f[name] for f in found if name in f]) for name in names)]
        for suite, found in runs.items()
    ]
    return ["Suite", "Seeds", *(_REFEREE_FIGURES[name] for name in names)], lines


def _span(values: list[float]) -> str:
    ends = dict.fromkeys(f"{round(end(values), 2):g}" for end in (min, max) if values)
    return " to ".join(ends)


def _headline(summary: list[Row]) -> Table:
    """Set `sweep` beside the rival that does best in each condition, and beside HSMA and P&O."""
    conditions = {key: f"Ideal: {words}" for key, words in _IDEAL.items()}
    conditions |= {
        ("field", row["group"]): f"Real: {row['group']}"
        for row in summary
        if row["suite"] == "field"
    }
    lines = []
    for key, words in conditions.items():
        rows = {row["tracker"]: row for row in summary if (row["suite"], row["group"]) == key}
        if not rows.keys() >= set(NAMES):
            continue
        best = max(RIVALS, key=lambda label: _rank(rows[label]))
        ours, theirs, hsma, po = (_brief(rows[label]) for label in ("sweep", best, "hsma", "po"))
        lines.append([words, ours, f"{theirs} (`{best}`)", hsma, po])
    return ["Plant and light", "`sweep`", "The strongest rival", "HSMA", "P&O"], lines


def _rank(row: Row) -> tuple[float, float]:
    return row["hit_pct"] if row["cold_start"] else 0, row["energy_pct"]


def _brief(row: Row) -> str:
    if not row["cold_start"]:
        return f"{row['energy_pct']:.1f} %"
    time_s = row["time_median_s"]
    return f"{row['hit_pct']:.0f} % hit" + ("" if time_s is None else f", {time_s:.2f} s")


def _write(found: dict[str, Table]) -> None:
    for page, (name, (header, lines)) in product(_PAGES, found.items()):
        rows = [header, ["---"] * len(header), *lines]
        table = "".join("| " + " | ".join(row) + " |\n" for row in rows)
        pattern = f"(?s)(<!-- {name} -->\n).*?(<!-- end)"
        if lines:
            page.write_text(re.sub(pattern, rf"\1{table}\2", page.read_text()))


def _campaign(suite: str, only_sweep: bool, workers: int | None) -> None:
    """Run a suite, and write its table and the README's from the latest row of each tracker."""
    trackers, seeds = _CAMPAIGNS[suite]
    chosen = ["sweep"] if only_sweep else trackers
    fresh = bench(chosen, [suite], seeds=seeds, out=_CACHE, workers=workers).summary
    latest = _CACHE / "latest.json"
    rows: dict[str, list[Row]] = json.loads(latest.read_text()) if latest.exists() else {}
    kept = [row for row in rows.get(suite, []) if row["tracker"] in set(trackers) - set(chosen)]
    if {row["tracker"] for row in fresh + kept} != set(trackers):
        sys.exit(f"{_CACHE} has no rivals' rows for {suite}. Run it without --only-sweep.")
    groups = [row["group"] for row in fresh + kept]
    rows[suite] = sorted(fresh + kept, key=lambda row: groups.index(row["group"]))
    latest.write_text(json.dumps(rows))
    _write(tables(rows[suite]))
    if rows.keys() >= {"random", "changing"}:
        _write({"headline": _headline([row for found in rows.values() for row in found])})


def main() -> None:
    """Fill in each table between its pair of comments, as soon as it is known."""
    names = [*_CAMPAIGNS, *_REFEREES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument(
        "--only-sweep",
        action="store_true",
        help="keep the rivals' last rows, even if code that they use has changed since",
    )
    parser.add_argument("--referee-seeds", type=int, default=3)
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    if unknown := set(asked.tables) - set(names):
        parser.error(f"there is no table {min(unknown)!r}")
    referee = Path(os.environ.get("REFEREE", ""))
    for name in asked.tables or names:
        if name in _CAMPAIGNS:
            _campaign(name, asked.only_sweep, asked.workers)
        elif referee.is_file():
            script = referee.resolve().with_name(_REFEREES[name])
            _write({name: _referee(script, asked.referee_seeds, asked.workers)})
        else:
            print(f"Skipped {name}: REFEREE names no file.", file=sys.stderr)
            continue
        print(f"Wrote {name}.", file=sys.stderr)


if __name__ == "__main__":
    main()
