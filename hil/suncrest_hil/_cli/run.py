"""`suncrest run` and `suncrest demo`."""

import json
import sys
from contextlib import ExitStack
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from suncrest._cli.options import AsJson, Uf2, note

from .options import ProfileName, RigName, Seed, TargetName, TrackerName

Out = Annotated[
    Path | None, typer.Option(help="Folder for the trace and report. Default: a new one in runs/.")
]


def run(
    rig: RigName = "string8",
    profile: ProfileName = "psc3",
    tracker: TrackerName = None,
    target: TargetName = "cpython",
    uf2: Uf2 = None,
    seed: Seed = 1,
    out: Out = None,
    rate: Annotated[int, typer.Option(help="Telemetry samples a second.")] = 100,
    trace_hz: Annotated[int | None, typer.Option(help="Trace rows a second. Default: all.")] = None,
    real_time: Annotated[bool, typer.Option("--real-time", help="Keep to the clock.")] = False,
    as_json: AsJson = False,
) -> None:
    """Replay a shading profile against the firmware, and score it."""
    options = {"tracker": tracker, "target": target, "seed": seed, "real_time": real_time}
    _play(rig, profile, out, as_json, telemetry_hz=rate, trace_hz=trace_hz, uf2=uf2, **options)


def demo(tracker: TrackerName = None, out: Out = None, as_json: AsJson = False) -> None:
    """Watch the firmware track a shaded string, and get a report."""
    from .._targets import micropython

    target = "micropython" if micropython.find() else "cpython"
    if target == "cpython":
        note(f"Using CPython, because {micropython.MISSING}.")
    watched = sys.stderr.isatty()
    _play("string8", "demo", out, as_json, tracker=tracker, target=target, real_time=watched)


def _play(rig: str, profile: str, out: Path | None, as_json: bool, **options: Any) -> None:
    from rich.console import Console

    from suncrest._live import LiveView

    from .._run import run as run_profile
    from .._summary import headlines

    folder = out or _new_folder(f"{Path(rig).stem}-{Path(profile).stem}")
    with ExitStack() as stack:
        if sys.stderr.isatty():
            title = f"{rig} under {profile}, on {options['target']}"
            options["on_message"] = stack.enter_context(LiveView(title, Console(stderr=True))).show
        scores = run_profile(rig, profile, out=folder, say=note, **options)
    report = (folder / "report.html").resolve()
    if as_json:
        print(json.dumps(asdict(scores) | {"report": str(report)}))
        return
    lines = {"Interpreter": scores.interpreter, **headlines(scores), "Report": report.as_uri()}
    for label, text in lines.items():
        print(f"{label:<18}{text}")


def _new_folder(name: str) -> Path:
    return Path("runs", f"{datetime.now():%Y%m%d-%H%M%S-%f}"[:-3] + f"-{name}")
