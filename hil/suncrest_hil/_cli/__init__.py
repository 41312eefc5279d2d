"""The rig's subcommands of `suncrest`. Each imports the rig only when it runs."""

import typer

from . import bench, emulate, run


def register(app: typer.Typer) -> None:
    """Add the rig's commands to `app`."""
    for command in (run.demo, run.run, bench.bench, emulate.emulate):
        app.command()(command)
