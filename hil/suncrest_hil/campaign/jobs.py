"""One run of a campaign: the firmware's `Controller`, closed around the plant."""

import hashlib
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import umppt

from ..model.plant import Plant, ProfileEnded
from ..model.timeline import Timeline
from ..scoring.scores import Scorer
from ..spec.profile import Profile
from ..spec.rig import Rig
from ..targets.compiled import quick_name
from ..targets.custom_tracker import tracker_from
from .entrants import Entrant

_FIGURES = ("energy_pct", "steady_pct", "ripple_pct", "time_to_peak_s", "over_rating")


class Case(NamedTuple):
    """A profile on a rig. Cases of one `group` are summed up together, by their `weight`."""

    suite: str
    group: str
    name: str
    rig_name: str
    rig: Rig
    profile: Profile
    seed: int
    light: str = "shade"  # or "even": which of a tracker's tunings applies
    unscored_s: float = 0
    weight: float = 1


class Job(NamedTuple):
    """A case, a tracker, and the whole config to run it with."""

    case: Case
    entrant: Entrant
    config: dict[str, Any]

    def key(self) -> str:
        """Return a digest of everything that the result depends on, the code included."""
        case = self.case
        inputs = (case.rig, case.profile, case.seed, case.unscored_s, self.entrant[1:], self.config)
        return hashlib.sha256((_code_digest() + repr(inputs)).encode()).hexdigest()[:24]


def play(job: Job) -> tuple[str, dict[str, Any]]:
    """Run a job, and return its key and its figures."""
    case, entrant = job.case, job.entrant
    custom = tracker_from(entrant.source, entrant.label) if entrant.source else None
    control = import_module(quick_name("umppt")).Controller(job.config, custom).step
    timeline, scorer = Timeline(case.rig, case.profile), Scorer(case.rig, case.unscored_s)
    plant = Plant(case.rig, timeline.volts, timeline.spans(), case.seed, [scorer])
    scale = case.rig.plant.full_scale
    v_top, i_top, out_top = (round(1000 * top) for top in (scale.pv_v, scale.pv_a, scale.out_v))
    step, (v, i, out) = plant.step, plant.readings
    with suppress(ProfileEnded):
        while True:
            v, i, out = step(control(v * v_top >> 16, i * i_top >> 16, out * out_top >> 16))
    scores = asdict(scorer.scores())
    return job.key(), {name: scores[name] for name in _FIGURES}


@cache
def _code_digest() -> str:
    rig = Path(__file__).parent.parent
    model = [*sorted(rig.glob("model/*.py")), rig / "scoring" / "scores.py"]
    files = [*sorted(Path(umppt.__file__).parent.rglob("*.py")), *model, Path(__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
