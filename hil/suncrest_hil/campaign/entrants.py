"""The trackers that a campaign can enter, and the settings that each does best with."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from suncrest.errors import SuncrestError
from umppt import trackers

from ..targets.custom_tracker import resolve
from .baselines.slow_sweep import SWEEP_S

_HERE = Path(__file__).parent
BASELINES = ("slow-sweep", "timed-sweep")
NAMES = (*trackers.NAMES, *BASELINES)
RIVALS = NAMES[1:]  # all but the default
FIRST_SWEEP_S = {"slow-sweep": SWEEP_S}  # what a tracker needs on top of a cold start's length
TUNINGS = _HERE / "tunings.json"


class Entrant(NamedTuple):
    """A tracker's label and its name in the config. One that is not built in brings its source."""

    label: str
    tracker: str
    source: bytes = b""


def entrant(name: str | os.PathLike[str]) -> Entrant:
    """Find a tracker by its name or its file."""
    if name in BASELINES:
        file = _HERE / "baselines" / f"{str(name).replace('-', '_')}.py"
        return Entrant(str(name), trackers.CUSTOM, file.read_bytes())
    if name not in NAMES and Path(name).suffix.lower() != ".py":
        raise SuncrestError(f"tracker: expected {', '.join(NAMES)} or a .py file; got {name!r}")
    tracker, own = resolve(name)
    return Entrant(os.fspath(name), tracker, own.read_bytes() if own else b"")


def tuning(label: str, rig: str, suite: str) -> dict[str, Any]:
    """Return the config that `benchmarks/tune.py` chose for a built-in rig and a suite, if any."""
    found: dict[str, Any] = _tunings().get(f"{label} {rig} {suite}", {})
    return found


@cache
def _tunings() -> dict[str, Any]:
    return dict(json.loads(TUNINGS.read_text()))
