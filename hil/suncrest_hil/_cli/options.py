"""Options that the rig's commands share."""

from typing import Annotated

import typer

from umppt import trackers

from .._catalog import names

RigName = Annotated[str, typer.Option(help=f"A rig file, or {', '.join(names('rig'))}.")]
ProfileName = Annotated[
    str, typer.Option(help=f"A profile file, or {', '.join(names('profile'))}.")
]
TrackerName = Annotated[
    str | None, typer.Option(help=f"{', '.join(trackers.NAMES)}, or your own .py file.")
]
TargetName = Annotated[str, typer.Option(help="cpython, micropython or rp2040.")]
Seed = Annotated[int, typer.Option(min=0, help="Seeds the tracker and the sensors' noise.")]
