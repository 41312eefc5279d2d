"""Random commands, unplugs and resets, thrown at the emulated Pico. `make mistreat` plays more."""

import os
import random

import pytest

from helpers import Host, command, faults, make_plant, make_rig, uf2
from suncrest.board.image import ARCH
from suncrest.board.payload import board_files
from suncrest_hil.model.plant import ProfileEnded
from suncrest_hil.targets import rp2040
from suncrest_hil.targets.base import rig_board
from suncrest_hil.targets.pico import Pico

SEEDS = range(int(os.environ.get("MISTREAT_SEEDS", "2")))
SEQUENCES, PEAK_W = 2, 213
RIG = {"board": {"protection": {"wait_ms": 500, "soft_start_ms": 200}}}


def some_command(draw, settings):
    changes = draw.choice(
        [{"name": "shed"}, {"battery": {"max_ma": 4900}}, {"gate": {"pwm_pin": 99}}, {"x": 1}]
    )
    choices = [
        *[(name, {}) for name in ("status", "identify", "get_config", "search", "clear", "trace")],
        ("get_curve", {}),
        ("status", {"heap": True}),
        ("set_rate", {"hz": draw.choice([0, 10, 1000, 5000])}),
        ("set_duty", {"duty_u16": draw.randrange(65536), "ms": draw.randrange(1, 600)}),
        ("set_tracker", {"tracker": draw.choice(["sweep", "po", "custom"])}),
        ("set_config", {"config": changes, "save": draw.random() < 0.5}),
        ("set_config", {"config": settings, "replace": True, "save": True}),
        ("get_history", {"ring": draw.choice(["faults", "summaries"])}),
    ]
    name, arguments = draw.choice(choices)
    return command(draw.randrange(65536), name, **arguments)


def tormentor(draw, pico, plant, settings, done):
    """Yield the seconds to wait before each next step."""
    for _ in range(SEQUENCES):
        for _ in range(draw.randrange(4, 9)):
            deed = draw.choice([*["command"] * 5, "half", "unplug", "plug", "reset"])
            done.append(deed)
            if deed in ("command", "half"):
                sent = some_command(draw, settings)
                done.append(sent[10:70])
                pico.from_host += sent if deed == "command" else sent[: len(sent) // 2]
            else:
                getattr(pico, deed)()
            yield draw.choice([0, 0.01, 0.1, 0.4])
        steady = 0
        for _ in range(50):
            yield 0.1
            volts, amperes = plant.terminals()
            steady = steady + 1 if volts * amperes > 0.97 * PEAK_W else 0
            if steady == 8:  # longer than any manual duty or queued command could last
                break
        assert steady, done


@pytest.mark.parametrize("seed", SEEDS)
def test_it_is_tracking_again_within_5_s(seed):
    def pace(time_s):
        nonlocal next_s
        if time_s >= next_s:
            wait_s = next(steps, None)
            if wait_s is None:
                raise ProfileEnded
            next_s = time_s + wait_s

    rig, host, next_s = make_rig("pico", RIG), Host(), 1
    board = rig_board(rig, None, 1, 100)
    pico = Pico(uf2(), board_files(board.settings, ARCH))
    plant, trace = make_plant(rig, duration_s=30, irradiance_w_m2=1000)
    steps = tormentor(random.Random(seed), pico, plant, board.settings, [])
    rp2040.Bench(pico, board, plant).play(host, pace)
    assert faults(host) == []
    assert trace().inductor_peak_a.max() < rig.plant.inductor_max_a
