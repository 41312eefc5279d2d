"""The `suncrest` command. Other packages add theirs through `suncrest.commands` entry points."""

import os
import sys
from importlib.metadata import entry_points
from typing import Annotated

import typer

from umppt import __version__

from .._errors import SuncrestError
from . import config, curves, field, install, manual, monitor, trace


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Track the highest power peak of a shaded solar panel. Start with `suncrest demo`."""


def build() -> typer.Typer:
    """Assemble the command line."""
    # Plain help, because rich's formatter alone takes longer to load than the rest.
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for entry in entry_points(group="suncrest.commands"):
        entry.load()(app)
    boards = (install.deploy, install.image, install.doctor, manual.calibrate, manual.duty)
    for command in (
        *boards,
        monitor.monitor,
        trace.trace,
        field.log,
        field.dashboard,
        field.export,
        field.report,
        curves.curve,
        curves.fit,
    ):
        app.command()(command)
    passed_on = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(context_settings=passed_on)(field.service)
    app.add_typer(config.app, name="config")
    return app


def main() -> None:
    """Run the command line, ending with status 2 on anything that the user can mend."""
    try:
        build()(prog_name="suncrest")
    except BrokenPipeError:
        # The reader of a pipe has had enough; keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (SuncrestError, OSError) as error:
        print(f"suncrest: {error}", file=sys.stderr)
        sys.exit(2)
