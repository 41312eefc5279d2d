"""Search for each rival tracker's best settings, for each suite and built-in rig.

A round moves all of a tracker's keys at once, from the shipped tuning, and races the results by
successive halving. The cases are drawn with seeds that `suncrest bench` never uses, and with new
ones in each round, so another round can be run at any time. `sweep` is not tuned.
"""

import argparse
import json
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from suncrest_hil.campaign import en50530, entrants, suites
from suncrest_hil.campaign.figures import is_hit
from suncrest_hil.campaign.grids import GRIDS, Point, config_at, point_of
from suncrest_hil.campaign.jobs import Case, play
from suncrest_hil.campaign.runner import MAX_SEEDS, job_for
from suncrest_hil.spec.profile import Change, Profile
from suncrest_hil.spec.rig import load_rig

# For each suite, the stages of a race: how many candidates are left, and how many cases they run.
_COLD_RACE = ((12, 4), (6, 8), (3, 16), (2, 33))
_RACES = {
    "random": _COLD_RACE,
    "thesis": _COLD_RACE,
    "changing": ((8, 3), (4, 6), (2, 12)),
    "field": ((6, 7), (2, 14)),
    "static": ((8, 3), (4, 6), (2, 12)),
    "dynamic": ((8, 2), (4, 3), (2, 6)),
}
_SEEDS_A_ROUND = 10
_HIT_POINTS = 10  # what ending on the peak is worth in a cold start, in points of energy
_MOVES, _MOVE_ODDS = (-2, -1, 0, 1, 2), (0.08, 0.25, 0.34, 0.25, 0.08)  # in steps of a grid
_STATIC_S = 5
_RAMPS = ((100, 500, 50), (300, 1000, 100), (10, 100, 10))  # from and to in W/m2, and W/m2 a second
_RAMP_REST_S = 3

Tunings = dict[str, dict[str, Any]]


def _cases(suite: str, seeds: range, lead_s: float) -> Iterator[Case]:
    """Yield the suite's own cases or, where those last minutes, short ones of their kind."""
    if suite == "changing":
        for name, seed in product(suites.RIGS, seeds):
            yield from suites.moving_shade(name, load_rig(name), seed, lead_s, steps=2, glides=1)
    elif suite in ("static", "dynamic"):
        rig = load_rig("boost48")
        for seed, profile in product(seeds, list(_even_light(suite, lead_s))):
            yield Case(suite, "", "", "boost48", rig, profile, seed, "even", lead_s)
    elif suite == "field":
        for seed in seeds:  # one case of each kind in turn
            yield from {(c.rig_name, c.group): c for c in suites.SUITES[suite]({}, [seed])}.values()
    else:
        cases = (case for case in suites.SUITES[suite]({}, seeds) if case.tuned)
        yield from sorted(cases, key=lambda case: case.seed)  # every pattern in turn


def _even_light(suite: str, lead_s: float) -> Iterator[Profile]:
    if suite == "static":
        for light in en50530.WEIGHTS["EU-weighted"]:
            yield Profile(duration_s=lead_s + _STATIC_S, irradiance_w_m2=light)
        return
    for low, high, slope in _RAMPS:
        ramp_s = (high - low) / slope
        leg_s = ramp_s + _RAMP_REST_S
        changes = [
            Change(at_s=lead_s + k * leg_s, over_s=ramp_s, irradiance_w_m2=level)
            for k, level in enumerate((high, low))
        ]
        yield Profile(duration_s=lead_s + 2 * leg_s, irradiance_w_m2=low, change=changes)


def _candidates(key: str, tunings: Tunings, count: int, random: np.random.Generator) -> list[Point]:
    """Return the shipped point, the rig's latest winners, the defaults, and moves from them."""
    label, rig, _ = key.split()
    grid = GRIDS[label]
    kin = [k for k in reversed(tunings) if k.split()[1] == rig and GRIDS[k.split()[0]] == grid]
    known = [point_of(grid, tunings[k]) for k in (key, *kin) if k in tunings]
    parents = list(dict.fromkeys(known))[: 1 + count // 4]
    points = parents = list(dict.fromkeys([*parents, point_of(grid, {})]))
    while len(points) < count:
        moves = random.choice(_MOVES, len(grid), p=_MOVE_ODDS)
        parent = parents[random.integers(len(parents))]
        moved = np.clip(parent + moves, 0, [len(values) - 1 for values in grid.values()])
        points = list(dict.fromkeys([*points, tuple(map(int, moved))]))
    return points


def _merit(label: str, point: Point, case: Case) -> float:
    _, figures = play(job_for(case, entrants.entrant(label), config_at(GRIDS[label], point)))
    return float(figures["energy_pct"] + _HIT_POINTS * (case.is_cold_start and is_hit(figures)))


def _race(
    label: str, points: list[Point], cases: Sequence[Case], stages: Sequence[tuple[int, int]]
) -> tuple[Point, float]:
    """Return the winner and its merit. The first point is never dropped before the last stage."""
    holder, done = points[0], 0
    merits: dict[Point, list[float]] = defaultdict(list)
    for left, count in stages:
        points = [holder, *[point for point in points if point != holder][: left - 1]]
        for case, point in product(cases[done:count], points):
            merits[point].append(_merit(label, point, case))
        points, done = sorted(points, key=lambda point: -sum(merits[point])), count
    return points[0], float(np.mean(merits[points[0]]))


def _tune(suite: str, label: str, number: int, tunings: Tunings) -> None:
    first_seed = MAX_SEEDS + 1 + _SEEDS_A_ROUND * number
    seeds = range(first_seed, first_seed + _SEEDS_A_ROUND)
    lead_s = suites.START_S + entrants.FIRST_SWEEP_S.get(label, 0)
    by_rig = defaultdict(list)
    for case in _cases(suite, seeds, lead_s):
        by_rig[case.rig_name].append(case)
    for rig, cases in by_rig.items():
        key, stages = f"{label} {rig} {suite}", _RACES[suite]
        random = np.random.default_rng([number, *key.encode()])
        points = _candidates(key, tunings, stages[0][0], random)
        winner, merit = _race(label, points, cases, stages)
        tunings.pop(key, None)  # the latest winner goes last
        tunings[key] = config_at(GRIDS[label], winner)
        print(f"{time.process_time():4.0f} s  {key}: {merit:.2f} {tunings[key]}", flush=True)


def main() -> None:
    """Run the rounds, and rewrite the table of tunings as they go."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rounds", type=int, nargs="+", help="each number draws its own cases")
    parser.add_argument("--suite", action="append", choices=list(_RACES))
    parser.add_argument("--tracker", action="append", choices=list(GRIDS))
    asked = parser.parse_args()
    tunings: Tunings = json.loads(entrants.TUNINGS.read_text())
    for number, suite, label in product(
        asked.rounds, asked.suite or _RACES, asked.tracker or GRIDS
    ):
        _tune(suite, label, number, tunings)
        lines = (f" {json.dumps(key)}: {json.dumps(tunings[key])}" for key in sorted(tunings))
        entrants.TUNINGS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
