"""`suncrest limit`."""

import time
from contextlib import suppress
from math import inf
from typing import Annotated

import typer

from ..errors import SuncrestError
from ..link.device import Device
from ..link.limits import limit_arguments
from .options import AnyPort, Seconds, note

_RENEW_S = 3
_LAPSE_S = 10  # long enough to outlast a renewal that needs all of its retries


def limit(
    max_a: Annotated[
        float | None, typer.Option(help="The highest charge current, in A; 0 stops it.")
    ] = None,
    charge_v: Annotated[float | None, typer.Option(help="The highest voltage, in V.")] = None,
    for_s: Annotated[
        float | None,
        typer.Option("--for", help="Set it once, for this many seconds, and return."),
    ] = None,
    seconds: Seconds = None,
    port: AnyPort = None,
) -> None:
    """Lower the charge current or voltage, for a time or while this command runs."""
    if max_a is None and charge_v is None:
        raise SuncrestError("give --max-a, --charge-v or both")
    if for_s is not None and seconds is not None:
        raise SuncrestError("--for returns at once, and --seconds keeps renewing: give only one")
    lapse_s = _LAPSE_S if for_s is None else for_s
    limit_arguments(max_a, charge_v, lapse_s)  # refuse bad numbers before opening the port
    with Device(port) as device, suppress(KeyboardInterrupt):
        in_force = device.set_limits(max_a, charge_v, lapse_s)
        print(_described(in_force) + ("" if for_s is None else f", for {for_s:g} s"), flush=True)
        if for_s is None:
            note(f"Renewing it. It lapses within {_LAPSE_S} s of this command's end.")
            _renew(device, max_a, charge_v, inf if seconds is None else seconds)


def _renew(device: Device, max_a: float | None, charge_v: float | None, seconds: float) -> None:
    end_s = time.monotonic() + seconds
    while (left_s := end_s - time.monotonic()) > 0:
        list(device.messages(min(_RENEW_S, left_s)))
        device.set_limits(max_a, charge_v, _LAPSE_S)


def _described(in_force: dict[str, float | None]) -> str:
    current, voltage = in_force["max_a"], in_force["charge_v"]
    amperes = "any current" if current is None else f"{current:g} A"
    return f"In force: up to {amperes}" + ("" if voltage is None else f" and {voltage:g} V")
