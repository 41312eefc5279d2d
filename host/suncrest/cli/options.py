"""Options and output that several commands share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

AnyPort = Annotated[
    str | None, typer.Option(help="Serial port or URL. Default: the one board on USB.")
]
Uf2 = Annotated[
    Path | None, typer.Option(envvar="MICROPYTHON_UF2", help="MicroPython's image for the Pico.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Seconds = Annotated[float | None, typer.Option(min=0, help="Stop after this long.")]


def note(text: str) -> None:
    """Tell the user something on stderr, which leaves stdout to the result."""
    print(text, file=sys.stderr, flush=True)
