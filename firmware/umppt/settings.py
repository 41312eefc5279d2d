"""A board's settings file: its wiring, and the controller's config."""

import json

from . import config
from .schema import REQUIRED, checked, text, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

_PIN = whole(REQUIRED, 0, 63)
_SENSOR = {
    "pin": _PIN,
    "full_scale": whole(REQUIRED, 1, 2_000_000),
    "offset": whole(0, -2_000_000, 2_000_000),
}
SCHEMA = {
    "version": whole(1, 1, 1),
    "name": text("suncrest", 32),
    "telemetry_hz": whole(100, 0, 2000),
    "gate": {"pwm_pin": _PIN, "enable_pin": _PIN},
    "sensors": {"pv_mv": _SENSOR, "pv_ma": _SENSOR, "out_mv": _SENSOR},
    "controller": config.SCHEMA,
}


def complete(given: object) -> "Settings":
    """Return the settings with their defaults, or raise ValueError naming the wrong key."""
    settings = checked(SCHEMA, given)
    tick_hz = config.complete(settings["controller"], "controller.")["tick_hz"]
    if 1_000_000 % tick_hz:
        raise ValueError("controller.tick_hz: expected a rate whose period is whole microseconds")
    if settings["telemetry_hz"] > tick_hz:
        raise ValueError(f"telemetry_hz: expected at most the tick rate, {tick_hz}")
    return settings


def load(path: str) -> "Settings":
    """Read and check a settings file."""
    with open(path) as file:
        return complete(json.load(file))
