"""`suncrest emulate`."""

from contextlib import suppress
from typing import Annotated

import typer

from suncrest._cli.options import Seconds, Uf2, note

from .options import ProfileName, RigName, Seed, TargetName, TrackerName


def emulate(
    rig: RigName = "boost48",
    profile: ProfileName = "passing-shadow",
    tracker: TrackerName = None,
    target: TargetName = "cpython",
    uf2: Uf2 = None,
    seed: Seed = 1,
    listen: Annotated[
        str | None, typer.Option(help="Serve on HOST:PORT (or a loopback PORT), not on a pty.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Its name, to tell several apart.")] = None,
    seconds: Seconds = None,
) -> None:
    """Be a virtual board in real time, and print its port."""
    from .._emulate import emulate as emulate_board

    def announce(port: str) -> None:
        print(port, flush=True)
        note(f"Running. Try: suncrest monitor --port {port}")

    with suppress(KeyboardInterrupt):
        emulate_board(
            rig,
            profile,
            tracker=tracker,
            target=target,
            uf2=uf2,
            seed=seed,
            name=name,
            listen=listen,
            on_ready=announce,
            until=lambda time_s: seconds is not None and time_s >= seconds,
        )
