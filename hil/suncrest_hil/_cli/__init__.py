"""The rig's subcommands of `suncrest`. Each imports the rig only when it runs."""

import typer

from . import emulate, run


def register(app: typer.Typer) -> None:
    """Add the rig's commands to `app`."""
    for command in (run.demo, run.run, emulate.emulate):
        app.command()(command)
