"""The values that each rival's keys may take when it is tuned."""

from typing import Any

from umppt.settings.controller_keys import SCHEMA
from umppt.settings.schema import checked

Grid = dict[tuple[str, str], tuple[float, ...]]  # a section and key of the config: rising values
Point = tuple[int, ...]  # an index into each of a grid's rows

_TIMES_MS = (2, 3, 4, 5, 7, 10, 14, 18, 25, 35, 50, 70, 100, 140, 200, 300)
# `start_pct` is a list. Its row counts the agents, which start evenly spread over the duties.
AGENTS = ("swarm", "start_pct")
_DWELL: Grid = {("swarm", "dwell_ms"): _TIMES_MS}
_CLIMB: Grid = {
    ("climb", "period_ms"): _TIMES_MS,
    ("climb", "step_pct"): (0.01, 0.025, 0.05, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8, 1.6, 3.2, 10),
}
_SWARM: Grid = _DWELL | {
    AGENTS: (3, 4, 5, 6, 7, 8),
    ("swarm", "duty_min_pct"): (0, 10, 20, 25, 30, 35, 40, 45, 50),
    ("swarm", "duty_max_pct"): (51, 55, 60, 65, 70, 75, 80, 90, 100),
    ("swarm", "iterations"): (2, 3, 4, 5, 7, 10, 14, 20, 30, 50),
    ("swarm", "agree_pct"): (0, 0.25, 0.5, 1, 2, 4, 8, 16, 50),
    ("swarm", "restart_pct"): (0.1, 0.5, 1, 2, 5, 8, 12, 20, 30, 60, 100),
}
GRIDS: dict[str, Grid] = {
    "timed-sweep": _CLIMB | _DWELL,
    **dict.fromkeys(("hsma", "pso", "gwo", "sma"), _SWARM),
    **dict.fromkeys(("po", "inc", "slow-sweep"), _CLIMB),
}


def config_at(grid: Grid, point: Point) -> dict[str, Any]:
    """Return the part of a controller's config that a point stands for."""
    config: dict[str, Any] = {}
    for ((section, key), values), index in zip(grid.items(), point, strict=True):
        config.setdefault(section, {})[key] = values[index]
    if AGENTS in grid:
        swarm = config["swarm"]
        agents, low, high = swarm["start_pct"], swarm["duty_min_pct"], swarm["duty_max_pct"]
        shares = ((k + 0.5) / agents for k in range(agents))
        swarm["start_pct"] = [round(low + share * (high - low), 1) for share in shares]
    return config


def point_of(grid: Grid, tuning: dict[str, Any]) -> Point:
    """Return the point nearest to a tuning. Keys that it leaves out have their defaults."""
    point = []
    for (section, key), values in grid.items():
        value = checked({section: SCHEMA[section]}, {section: tuning.get(section, {})})[section][
            key
        ]
        gaps = [abs(each - (len(value) if (section, key) == AGENTS else value)) for each in values]
        point.append(gaps.index(min(gaps)))
    return tuple(point)
