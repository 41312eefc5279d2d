"""Measure the tick and the heap on the emulated RP2040, through 20 s of changing shade."""

import numpy as np

from suncrest.board.image import ARCH
from suncrest.board.payload import board_files
from suncrest.readers.documents import read_document
from suncrest_hil.model.plant import Plant
from suncrest_hil.model.timeline import Timeline
from suncrest_hil.spec import catalog
from suncrest_hil.spec.profile import Profile
from suncrest_hil.spec.rig import rig_from
from suncrest_hil.targets import rp2040
from suncrest_hil.targets.base import rig_board
from suncrest_hil.targets.listener import Listener
from suncrest_hil.targets.pico import Pico
from umppt.settings.schema import merged

_CHARGER = {
    "battery": {"chemistry": "lifepo4", "cells": 16, "capacity_ah": 50},
    "protection": {"wait_ms": 0},
}


def _changing_shade() -> Profile:
    """Return a new pattern every 3 s, each of which then fades by a fifth."""
    draws, changes = np.random.default_rng(1), []
    for at_s in range(1, 18, 3):
        shade = draws.uniform(100, 1000, 3)
        changes.append({"at_s": at_s, "irradiance_w_m2": shade.tolist()})
        changes.append({"at_s": at_s + 1, "over_s": 1.5, "irradiance_w_m2": (0.8 * shade).tolist()})
    return Profile.model_validate({"duration_s": 20, "irradiance_w_m2": 1000, "change": changes})


def main() -> None:
    """Print the figures."""
    document = merged(read_document(catalog.locate("rig", "pico")), {"board": _CHARGER})
    rig = rig_from(document, "pico")
    board, timeline = rig_board(rig, None, 1, 100), Timeline(rig, _changing_shade())
    pico = Pico(rp2040.image_of(board), board_files(board.settings, ARCH))
    bench = rp2040.Bench(pico, board, Plant(rig, timeline.volts, timeline.spans(), 1))
    bench.play(Listener(None), lambda time_s: None)
    status = bench.ask("status", heap=True)
    for name in ("tick_us_mean", "tick_us_max", "ticks_missed", "heap_used"):
        print(name, status[name])


if __name__ == "__main__":
    main()
