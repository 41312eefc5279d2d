"""Play a seed's day through the whole firmware, and say how it went."""

import json
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np

from suncrest.link.receiver import Event, Sample
from suncrest_hil.model.plant import Block, Plant
from suncrest_hil.model.timeline import Timeline
from suncrest_hil.model.wire import FaultyWire
from suncrest_hil.spec.profile import Profile
from suncrest_hil.spec.rig import rig_from
from suncrest_hil.targets import cpython
from suncrest_hil.targets.base import rig_board
from suncrest_hil.targets.listener import Listener

from .days import draw_day
from .designs import Design, draw_design
from .rules import Breach, Judge


class Day(NamedTuple):
    """What is built, and what happens to it."""

    seed: int
    design: Design
    profile: dict[str, Any]

    def save(self, folder: Path) -> str:
        """Write the day's two files, and return the command that plays them."""
        folder.mkdir(parents=True, exist_ok=True)
        rig, profile = (folder / f"{self.seed}-{name}.json" for name in ("rig", "profile"))
        rig.write_text(json.dumps(self.design.rig, indent=2))
        profile.write_text(json.dumps(self.profile, indent=2))
        return f"suncrest run --rig {rig} --profile {profile} --seed {self.seed}"


class Outcome(NamedTuple):
    """The rules that a day broke, and what the board announced, by the plant's clock."""

    day: Day
    breaches: list[Breach]
    events: list[tuple[float, Event]]

    def describe(self) -> str:
        """Return a heading, and a line for each breach."""
        design = self.day.design
        mishaps = [
            f"{fault.label} at {fault.at_s:.1f} s for {fault.for_s:.2g} s"
            for fault in Profile.model_validate(self.day.profile).fault
        ]
        lines = [
            f"Seed {self.day.seed}: a {design.topology} into {design.cells} cells of"
            f" {design.chemistry}; {', '.join(mishaps) or 'no mishap'}"
        ]
        for rule, time_s, detail in self.breaches:
            before = [(at_s, event) for at_s, event in self.events if at_s <= time_s]
            states = [event.detail for _, event in before if event.name in ("state", "fault")]
            state = states[-1] if states else "unknown"
            faults = [f"{e.detail} at {at_s:.1f} s" for at_s, e in before if e.name == "fault"]
            lines.append(
                f"  {rule} at {time_s:.3f} s: {detail}; state {state};"
                f" last faults: {', '.join(faults[-4:]) or 'none'}"
            )
        return "\n".join(lines)


def draw(seed: int) -> Day:
    """Return the day that a seed stands for."""
    random = Random(seed)
    design = draw_design(random)
    return Day(seed, design, draw_day(random, design))


def play(day: Day, built: dict[str, Any] | None = None) -> Outcome:
    """Play a day on its design's rig, or on the rig `built`, and judge it by its design."""
    rig = rig_from(built or day.design.rig, f"seed {day.seed}")
    profile = Profile.model_validate(day.profile)
    timeline, blocks, events = Timeline(rig, profile), [], []
    now_s = 0.0

    def pace(time_s: float) -> None:
        nonlocal now_s
        now_s = time_s

    def hear(message: Sample | Event) -> None:
        if isinstance(message, Event):
            events.append((now_s, message))

    plant = Plant(rig, timeline.volts, timeline.spans(), day.seed, [blocks.append])
    board = rig_board(rig, None, day.seed, telemetry_hz=0)
    cpython.play(board, plant, FaultyWire(Listener(hear), plant, day.seed), pace)
    truth = Block(*np.hstack([np.array(block) for block in blocks]))
    return Outcome(day, Judge(day.design, profile, timeline, truth).breaches(), events)
