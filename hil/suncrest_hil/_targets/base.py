"""What every target is given."""

from collections.abc import Callable
from typing import Any, Protocol

from suncrest._errors import SuncrestError
from umppt import settings

from .._plant import Plant
from .._rig import Rig


class Wire(Protocol):
    """The host's end of the board's serial link."""

    def exchange(self, sent: bytes) -> tuple[int, bytes]:
        """Offer the board's bytes. Return how many were taken, and the host's bytes."""


class Target(Protocol):
    """Runs `main.py` until the plant's profile ends."""

    def __call__(
        self, board: dict[str, Any], plant: Plant, wire: Wire, pace: Callable[[float], None]
    ) -> str:
        """Run with the settings `board`, and return the interpreter's name and version.

        Every few ticks it serves `wire`, and calls `pace` with the simulated time in seconds.
        """


SERVICE_TICKS = 4


def board_settings(rig: Rig, tracker: str | None, seed: int, telemetry_hz: int) -> dict[str, Any]:
    """Return the `board.json` of a Pico wired to `rig`."""
    scale = rig.plant.full_scale
    controller = rig.controller | {"seed": seed} | ({} if tracker is None else {"tracker": tracker})
    board = {
        "name": "suncrest-rig",
        "telemetry_hz": telemetry_hz,
        "gate": {"pwm_pin": 16, "enable_pin": 17},
        "sensors": {
            "pv_mv": {"pin": 26, "full_scale": round(scale.pv_v * 1000)},
            "pv_ma": {"pin": 27, "full_scale": round(scale.pv_a * 1000)},
            "out_mv": {"pin": 28, "full_scale": round(scale.out_v * 1000)},
        },
        "controller": controller,
    }
    try:
        return settings.complete(board)
    except ValueError as error:
        raise SuncrestError(str(error).removeprefix("controller.")) from error
