"""`suncrest monitor`."""

import json
import sys
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated

import typer

from ..link.device import Device
from ..link.receiver import Sample
from .options import AnyPort, Seconds


def monitor(
    port: AnyPort = None,
    rate: Annotated[int | None, typer.Option(help="Samples a second to ask for.")] = None,
    seconds: Seconds = None,
    as_json: Annotated[bool, typer.Option("--json", help="JSON lines on a terminal too.")] = False,
) -> None:
    """Watch a board: a live view, or JSON lines when piped."""
    with Device(port) as device, suppress(KeyboardInterrupt):
        if rate is not None:
            device.set_rate(rate)
        if as_json or not sys.stdout.isatty():
            _print_lines(device, seconds)
        else:
            _show_live(device, f"{device.identity['name']} on {device.port}", seconds)


def _print_lines(device: Device, seconds: float | None) -> None:
    for message in device.messages(seconds):
        if isinstance(message, Sample):
            line = {"type": "sample", **asdict(message), "pv_w": round(message.pv_w, 4)}
        else:
            line = {"type": "event", **asdict(message)}
        print(json.dumps(line), flush=True)


def _show_live(device: Device, title: str, seconds: float | None) -> None:
    from rich.console import Console

    from ..render.live import LiveView

    with LiveView(title, Console()) as view:
        for message in device.messages(seconds):
            view.frames_lost = device.frames_lost
            view.show(message)
