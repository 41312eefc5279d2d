"""`suncrest bench`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from suncrest.cli.options import AsJson, note


def bench(
    tracker: Annotated[
        list[str] | None,
        typer.Option(
            help="A tracker, slow-sweep, timed-sweep or a .py file. Repeat it. Default: all."
        ),
    ] = None,
    suite: Annotated[
        list[str] | None,
        typer.Option(
            help="thesis, random, changing (the default three), field, static, dynamic, stress,"
            " lag, all."
        ),
    ] = None,
    profile: Annotated[list[str] | None, typer.Option(help="A profile to run as well.")] = None,
    rig: Annotated[
        list[str] | None, typer.Option(help="A rig, in place of the suite's, except in thesis.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="How many seeds.")] = 5,
    out: Annotated[Path, typer.Option(help="Folder for results; resumed if cut short.")] = Path(
        "runs/bench"
    ),
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes. Default: a core each.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="Run on this Dask cluster.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compare trackers over many profiles and seeds."""
    from rich import box
    from rich.console import Console
    from rich.progress import Progress
    from rich.table import Table
    from rich.text import Text

    from ..campaign import figures, report, runner

    errors = Console(stderr=True)
    notes: list[str] = []

    def say(text: str) -> None:
        notes.append(text)
        note(text)

    try:
        with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
            bar = progress.add_task("Running", total=1)
            results = runner.bench(
                tracker or (),
                suite or (),
                profiles=profile or (),
                rigs=rig or (),
                seeds=seeds,
                out=out,
                workers=workers,
                scheduler=scheduler,
                on_progress=lambda share: progress.update(bar, completed=share),
                say=say,
            )
    except KeyboardInterrupt:
        note("Interrupted. The same command carries on from here.")
        raise typer.Exit(130) from None
    page = (out / "report.html").resolve()
    if as_json:
        print(json.dumps(report.as_json(results, notes) | {"report": str(page)}))
        return
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for name, (header, lines) in figures.tables(results.summary).items():
        table = Table(title=name, box=box.SIMPLE_HEAD, title_justify="left", padding=0)
        for number, heading in enumerate(header):
            table.add_column(Text(heading), justify="right" if number else "left", overflow="fold")
        for line in lines:
            table.add_row(*map(Text, line))
        console.print(table)
    print("Report:", page.as_uri())
