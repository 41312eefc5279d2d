"""Play one profile on one target, and score it."""

import json
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from suncrest._errors import SuncrestError
from suncrest._output import replacing
from suncrest._receiver import Event, Receiver, Sample
from umppt import __version__

from ._pace import RealTime
from ._plant import Block, Plant
from ._profile import Profile, load_profile
from ._rig import Rig, load_rig
from ._scores import Scorer, Scores
from ._targets import find_target
from ._targets.base import rig_board
from ._timeline import Timeline
from ._trace import Outline, TraceWriter
from ._upsets import FaultyWire

Source = str | os.PathLike[str]
Listener = Callable[[Sample | Event], None]


def run(
    rig: Source,
    profile: Source,
    *,
    tracker: Source | None = None,
    target: str = "cpython",
    uf2: Source | None = None,
    seed: int = 1,
    out: Source | None = None,
    telemetry_hz: int = 100,
    trace_hz: int | None = None,
    real_time: bool = False,
    on_message: Listener | None = None,
    say: Callable[[str], None] = lambda text: None,
) -> Scores:
    """Run the firmware against a rig under a profile.

    Args:
        rig: A built-in rig's name, or a rig file.
        profile: A built-in profile's name, a profile file, or a table or log of measurements.
        tracker: A tracker's name, or the `.py` file of your own; by default the rig's.
        target: "cpython", "micropython" or "rp2040".
        uf2: MicroPython's image for the rp2040 target; by default $MICROPYTHON_UF2.
        seed: Seeds the tracker and the sensors' noise. The same seed gives the same run.
        out: A folder for the trace, the settings and the report. By default nothing is saved.
        telemetry_hz: How many samples a second the firmware sends.
        trace_hz: How many rows a second the trace has; by default one a tick.
        real_time: Go no faster than the wall clock.
        on_message: Called with each sample and event that the firmware sends.
        say: Called with what was assumed in reading measurements.

    Raises:
        SuncrestError: A file or an argument is wrong; the message says which.
    """
    play = find_target(target)
    bench, light = load_rig(rig), load_profile(profile)
    if light.assumed:
        say(f"Assumed: {'; '.join(light.assumed)}.")
    board = rig_board(bench, tracker, seed, telemetry_hz, uf2)
    timeline = Timeline(bench, light)
    if trace_hz is not None and not 1 <= trace_hz <= timeline.tick_hz:
        raise SuncrestError(f"trace_hz: expected 1 to {timeline.tick_hz}, got {trace_hz}")
    scorer, outline, listener = Scorer(bench), Outline(timeline.ticks), _Listening(on_message)
    sinks: list[Callable[[Block], None]] = [scorer]
    with ExitStack() as stack:
        if out is not None:
            stride = round(timeline.tick_hz / (trace_hz or timeline.tick_hz))
            sinks += [
                outline,
                TraceWriter(stack.enter_context(replacing(Path(out, "trace.csv"))), stride),
            ]
        plant = Plant(bench, timeline.volts, timeline.spans(), seed, sinks)
        pace = RealTime() if real_time else lambda time_s: None
        reported = play(board, plant, FaultyWire(listener, plant, seed), pace)
    link = listener.receiver
    scores = scorer.scores(frames=link.frames, frames_lost=link.frames_lost, **reported)

    if out is not None:
        from ._report import write_report

        settings = {
            "rig": Path(rig).name,
            "profile": Path(profile).name,
            "tracker": Path(board.tracker_file or board.settings["controller"]["tracker"]).name,
            "target": target,
            "seed": seed,
        }
        _save_settings(Path(out), settings, bench, light, scores)
        write_report(Path(out, "report.html"), settings, scores, outline.block(), timeline)
    return scores


class _Listening:
    """A wire whose host only listens."""

    def __init__(self, on_message: Listener | None) -> None:
        self.receiver = Receiver()
        self._on_message = on_message

    def exchange(self, sent: bytes) -> tuple[int, bytes]:
        if sent:
            for message in self.receiver.feed(sent):
                if self._on_message and isinstance(message, Sample | Event):
                    self._on_message(message)
        return len(sent), b""


def _save_settings(
    folder: Path, settings: dict[str, object], rig: Rig, profile: Profile, scores: Scores
) -> None:
    documents = {
        "run.json": {"version": 1, "suncrest": __version__, **settings, "scores": asdict(scores)},
        "rig.json": rig.model_dump(exclude_none=True),
        "profile.json": profile.model_dump(exclude_none=True),
    }
    for name, document in documents.items():
        (folder / name).write_text(
            json.dumps(document, indent=None if name == "profile.json" else 2) + "\n"
        )
