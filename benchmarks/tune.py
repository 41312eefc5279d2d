"""Choose each rival tracker's settings for each built-in rig, by a grid search on its energy.

The profiles are drawn with seeds that `suncrest bench` never uses. `sweep` is not tuned.
"""

import json
from itertools import product
from typing import Any

import numpy as np

from suncrest_hil.campaign import entrants, suites
from suncrest_hil.campaign.jobs import Case
from suncrest_hil.campaign.runner import MAX_SEEDS, job_for, run_jobs
from suncrest_hil.spec.profile import Change, Profile
from suncrest_hil.spec.rig import load_rig

_CLIMBS = [
    {"climb": {"period_ms": period, "step_pct": step}}
    for period, step in product((4, 10, 25, 60), (0.1, 0.2, 0.4, 0.8, 1.6))
]
_SWARMS = [
    {"swarm": {"dwell_ms": dwell, "restart_pct": restart}}
    for dwell, restart in product((5, 10, 25, 50), (2, 5, 12, 30, 60))
]
_POINT_DWELLS = [{"swarm": {"dwell_ms": dwell}} for dwell in (2, 4, 7, 10, 15, 25)]


def _cases(name: str, light: str) -> list[Case]:
    rig, seed = load_rig(name), MAX_SEEDS + 1
    if light == "shade":
        return list(suites.changing({name: rig}, [seed]))
    ramps = [(15, 60, 100), (85, 20, 500), (110, 8, 100), (125, 10, 300), (140, 7, 1000)]
    changes = [Change(at_s=a, over_s=o, irradiance_w_m2=level) for a, o, level in ramps]
    profile = Profile(duration_s=160, irradiance_w_m2=20, change=changes)
    return [Case("", "", "", name, rig, profile, seed, light, 15)]


def _best(label: str, cases: list[Case], grid: list[dict[str, Any]]) -> dict[str, Any]:
    entrant = entrants.entrant(label)
    figures = run_jobs([job_for(case, entrant, tuning) for tuning in grid for case in cases])
    energy = np.reshape([found["energy_pct"] for found in figures], (len(grid), -1)).mean(axis=1)
    print(label, cases[0].rig_name, cases[0].light, grid[energy.argmax()], f"{energy.max():.2f} %")
    return grid[int(energy.argmax())]


def main() -> None:
    """Rewrite the table of tunings."""
    chosen = {}
    for rig, light in [*product(("boost48", "bench6", "string8"), ["shade"]), ("boost48", "even")]:
        cases = _cases(rig, light)
        best = {label: _best(label, cases, _SWARMS) for label in ("hsma", "pso", "gwo", "sma")}
        best |= {label: _best(label, cases, _CLIMBS) for label in ("po", "inc", "slow-sweep")}
        dwell = _best("timed-sweep", cases, [best["po"] | dwell for dwell in _POINT_DWELLS])
        best["timed-sweep"] = _best("timed-sweep", cases, [dwell | climb for climb in _CLIMBS])
        for label, tuning in best.items():
            chosen[f"{label} {rig} {light}"] = tuning
            # In the thesis's cases the swarms keep the thesis's settings.
            if light == "shade" and "climb" in tuning:
                chosen[f"{label} {rig} thesis"] = tuning
    lines = (f" {json.dumps(key)}: {json.dumps(chosen[key])}" for key in sorted(chosen))
    entrants.TUNINGS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
