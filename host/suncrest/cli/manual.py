"""`suncrest duty` and `calibrate`: commands that hold the converter still."""

import sys
import threading
import time
from contextlib import suppress
from queue import Empty, Queue
from statistics import fmean, median
from typing import Annotated

import typer

from ..errors import SuncrestError
from ..link.device import Device
from .options import AnyPort, Seconds, note

_RENEW_S = 0.4
_MEAN_SAMPLES = 50
_SENSORS = {
    "pv_mv": ("pv_v", "the panel's voltage, in V"),
    "pv_ma": ("pv_a", "the panel's current, in A"),
    "out_mv": ("out_v", "the output's voltage, in V"),
}


def duty(
    percent: Annotated[float, typer.Argument(min=0, max=100)],
    port: AnyPort = None,
    seconds: Seconds = None,
) -> None:
    """Hold a duty, within every limit, for as long as this command runs."""
    end = time.monotonic() + (float("inf") if seconds is None else seconds)
    with Device(port) as device, suppress(KeyboardInterrupt):
        while time.monotonic() < end:
            device.hold_duty(percent / 100)
            for last in list(device.samples(_RENEW_S))[-1:]:
                print(
                    f"{last.fault or last.state}: duty {last.duty:.1%}, panel {last.pv_v:.2f} V"
                    f" {last.pv_a:.3f} A, output {last.out_v:.2f} V",
                    flush=True,
                )


def calibrate(
    sensor: Annotated[str, typer.Argument(help="pv_mv, pv_ma or out_mv.")],
    port: AnyPort = None,
    percent: Annotated[
        float | None, typer.Option("--duty", min=0, max=100, help="The second point's duty, in %.")
    ] = None,
) -> None:
    """Calibrate a sensor at two points against a multimeter."""
    from ..board.calibration import calibrated

    if sensor not in _SENSORS:
        raise SuncrestError(f"expected one of {', '.join(_SENSORS)}, got {sensor!r}")
    field, what = _SENSORS[sensor]
    with Device(port) as device:
        settings = device.config()
        device.set_rate(max(50, settings["telemetry_hz"]))
        try:
            if percent is None:
                # The tracker's own duty gives the panel's sensors their second point.
                held = median(_fresh(device, None, "duty")) if sensor != "out_mv" else 0
            else:
                held = percent / 100
            note(f"Connect the meter to read {what}.")
            first = _point(device, 0, field, "Point 1, with the gate off.")
            how = (
                f"at a duty of {held:.1%}"
                if held
                else "after you change the supply by a fifth or more"
            )
            second = _point(device, held, field, f"Point 2, {how}.")
        finally:
            device.set_rate(settings["telemetry_hz"])
        trim = calibrated(settings, sensor, first, second)
        device.set_config({"calibration": {sensor: trim}}, save=True)
    gain_pct, unit = trim["gain_ppm"] / 1e4, "mA" if sensor == "pv_ma" else "mV"
    print(f"Saved: gain {gain_pct:+.2f} %, offset {trim['offset']:+d} {unit}")


def _point(device: Device, held: float, field: str, prompt: str) -> tuple[float, float]:
    """Renew the duty until a number is typed, and return the board's reading and that number."""
    lines: Queue[str] = Queue()
    device.hold_duty(held, 2)
    while True:
        note(f"{prompt} Once the meter is steady, type what it reads:")
        threading.Thread(target=lambda: lines.put(sys.stdin.readline()), daemon=True).start()
        line = None
        while line is None:
            device.hold_duty(held, 2)
            list(device.samples(_RENEW_S))
            with suppress(Empty):
                line = lines.get_nowait()
        if not line:
            raise SuncrestError(
                "the input ended before both points were given. Nothing was changed."
            )
        with suppress(ValueError):
            meter = float(line.strip().rstrip("VvAa").replace(",", "."))
            reading = _middle(_fresh(device, held, field))
            if field == "pv_a":  # the board's learnt zero would hide the offset to be saved
                reading += device.status().get("zero_ma", 0) / 1000
            return reading, meter


def _fresh(device: Device, held: float | None, field: str) -> list[float]:
    """Return a field of the next samples that are taken under the held duty."""
    values: list[float] = []
    for _ in range(100):
        if held is not None:
            device.hold_duty(held, 2)
        values += [getattr(sample, field) for sample in device.samples(_RENEW_S)]
        if len(values) >= 2 * _MEAN_SAMPLES:
            return values[-_MEAN_SAMPLES:]
    raise SuncrestError("the board sends no samples")


def _middle(values: list[float]) -> float:
    """Return the mean of the middle half, which a pause of the converter does not move."""
    quarter = len(values) // 4
    return fmean(sorted(values)[quarter:-quarter])
