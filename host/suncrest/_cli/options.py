"""Options and output that several commands share."""

import sys
from typing import Annotated

import typer

Port = Annotated[
    str, typer.Option(help="Serial port or pyserial URL: /dev/ttyACM0, COM3, socket://HOST:N.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Seconds = Annotated[float | None, typer.Option(min=0, help="Stop after this long.")]


def note(text: str) -> None:
    """Tell the user something on stderr, which leaves stdout to the result."""
    print(text, file=sys.stderr, flush=True)
