"""What every target is given."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from suncrest._errors import SuncrestError
from umppt import settings

from .._custom import resolve
from .._plant import Plant
from .._rig import Rig


class Board(NamedTuple):
    """What is put on a board beside the firmware: `board.json`, and a user's own tracker."""

    settings: dict[str, Any]
    tracker_file: Path | None = None


class Wire(Protocol):
    """The host's end of the board's serial link."""

    def exchange(self, sent: bytes) -> tuple[int, bytes]:
        """Offer the board's bytes. Return how many were taken, and the host's bytes."""


class Target(Protocol):
    """Runs `main.py` until the plant's profile ends."""

    def __call__(
        self, board: Board, plant: Plant, wire: Wire, pace: Callable[[float], None]
    ) -> str:
        """Run, and return the interpreter's name and version.

        Every few ticks it serves `wire`, and calls `pace` with the simulated time in seconds.
        """


SERVICE_TICKS = 4


def rig_board(
    rig: Rig, tracker: str | os.PathLike[str] | None, seed: int, telemetry_hz: int
) -> Board:
    """Return a board wired to `rig` that runs `tracker`, a name or a file."""
    name, file = resolve(rig.controller["tracker"] if tracker is None else tracker)
    return Board(board_settings(rig, name, seed, telemetry_hz), file)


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
