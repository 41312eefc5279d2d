"""The lean copy of the firmware that a board is given does what the written one does."""

import subprocess
import sys

import numpy as np
import pytest

from helpers import Host, command, faults, make_rig, play
from suncrest.board.lean import lean_sources
from suncrest.board.payload import VIPER, written_sources
from suncrest.link.receiver import Reply
from suncrest_hil.targets import micropython as unix_port
from suncrest_hil.targets.base import rig_board
from umppt.trackers import NAMES


@pytest.fixture(scope="module")
def lean():
    return lean_sources(written_sources())


def save(sources, folder):
    for place, text in sources.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_text(text, "utf-8")


def for_unix_port(sources, interpreter):
    """Return the sources with a boot ID that is not random, and viper only if it can be run."""
    viper = VIPER if interpreter.has_viper else "\n"
    return {
        place: text.replace(VIPER, viper).replace("os.urandom(3)", "b'abc'")
        for place, text in sources.items()
    }


def printed(sources, folder, interpreter=sys.executable):
    save(sources, folder)
    return subprocess.check_output([interpreter, "main.py"], cwd=folder, text=True)


class Recorder(Host):
    sent = b""

    def exchange(self, sent):
        self.sent += sent
        return super().exchange(sent)


def test_every_duty_and_every_byte_sent_is_the_same(micropython, lean, monkeypatch):
    battery = {"chemistry": "lifepo4", "cells": 16, "capacity_ah": 50, "charge_mv": 0}
    protection = {"wait_ms": 0, "soft_start_ms": 100}
    rig = make_rig("pico", {"board": {"battery": battery, "protection": protection}})
    settings = rig_board(rig, None, 1, 100).settings
    asks = [
        *[(name, {}) for name in ("trace", "identify", "status", "get_config", "search", "clear")],
        ("get_curve", {}),
        ("set_rate", {"hz": 500}),
        ("set_duty", {"duty_u16": 13_000, "ms": 100}),
        ("get_history", {"ring": "faults"}),
        ("set_config", {"config": {"vedirect": {"uart": 0, "tx_pin": 0}}, "save": True}),
        *[("set_tracker", {"tracker": name}) for name in reversed(NAMES)],
        ("lockstep", {"settings": settings, "codes": [0] * 5}),
        ("set_config", {"config": {"name": 7}}),
    ]
    script = {0.3 * (k + 1): command(k, name, **given) for k, (name, given) in enumerate(asks)}
    profile = {
        "duration_s": 7,
        "irradiance_w_m2": [1000, 750, 250],
        "fault": [{"kind": "battery_unplugged", "at_s": 6.5}],
    }

    def run(sources):
        def stage(interpreter, folder):
            save(for_unix_port(sources, interpreter), folder)

        monkeypatch.setattr(unix_port.Interpreter, "stage", stage)
        host = Recorder(script)
        return host, play(rig, host, target=unix_port.play, **profile)

    (host, trace), (lean_host, lean_trace) = run(written_sources()), run(lean)
    refused = [reply.error is not None for reply in host.received(Reply)]
    assert refused == [False] * (len(asks) - 1) + [True]
    assert faults(host)
    assert np.array_equal(lean_trace.duty, trace.duty)
    assert lean_host.sent == host.sent


def test_the_public_interface_keeps_its_names(micropython, lean, tmp_path):
    config = make_rig("boost48").controller | {"tracker": "custom"}
    program = f"""
from umppt import Controller, Tracker, __version__
class Own(Tracker):
    def step(self, pv_mv, pv_ma, out_mv, duty_u16):
        self._0 = self._1 = self.searching = not self.limited
        return 300
controller = Controller(config={config}, custom=Own)
print([controller.step(pv_mv=30_000, pv_ma=100, out_mv=48_000) for _ in range(50)][-1])
controller.search()
print(controller.state, controller.fault)
"""
    sources = for_unix_port(lean, micropython) | {"main.py": program}
    assert printed(sources, tmp_path, micropython.path).split() == ["300", "searching", "None"]


CONST = "const = int\n"
# Each is a package's files, and what `umppt.b.run()` returns
TRAPS = {
    "a negative constant": (
        {"a": CONST + "N = const(-2)", "b": "from .a import N\nrun = lambda: N ** 2"},
        4,
    ),
    "a local named as a module": (
        {
            "a": CONST + "real = const(1)",
            "b": "from . import a\ndef f(a): return a.real\ndef run(): return f(5) + a.real",
        },
        6,
    ),
    "a constant passed on": (
        {
            "a": CONST + "N = const(3)",
            "c": "from .a import N, const\nM = const(N << 1)",
            "b": "from . import c\ndef run(): return c.M + c.N",
        },
        9,
    ),
    "a subclass in another module": (
        {
            "a": "class A:\n def __init__(self): self._x = 1\n def x(self): return self._x",
            "c": "from .a import A as Base\nclass C(Base): pass",
            "b": "from .c import C\nclass B(C):\n def y(self):\n  self._y = 2\n  return self.x()\n"
            "def run(): return B().y()",
        },
        1,
    ),
    "a name made from a string": (
        {
            "b": "class B:\n def _on_up(self): return 7\n"
            "def run(): return getattr(B(), '_on_' + 'up')()"
        },
        7,
    ),
    "a keyword, and a default from outside": (
        {
            "b": "low = 1\ndef f(low=low, high=0): return lambda k: k + high - low\n"
            "def run(): return f(high=5)(2)"
        },
        6,
    ),
    "an attribute that Python has too": (
        {
            "b": "import math\nclass B:\n def __init__(self): self.tau = self.bit_length = 2\n"
            "def run(): return int(math.tau) + B().tau.bit_length()"
        },
        8,
    ),
    "an import for its effect": (
        {
            "a": "seen = []",
            "c": "from .a import seen\nseen.append(1)",
            "b": "from . import a, c\ndef run(): return len(a.seen)",
        },
        1,
    ),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_code_that_invites_a_wrong_rewrite_gives_its_own_answer(trap, tmp_path):
    modules, answer = TRAPS[trap]
    sources = {f"umppt/{name}.py": text for name, text in (modules | {"__init__": ""}).items()}
    sources["main.py"] = "from umppt.b import run\nprint(run())"
    assert printed(lean_sources(sources), tmp_path) == f"{answer}\n"


def test_only_what_a_board_needs_is_left():
    lean = lean_sources(
        {
            "umppt/a.py": "from micropython import const\nTOP = const(4)\ndef for_hosts(): pass",
            "umppt/b.py": "from .a import TOP\nclass B:\n def put(self, first: int, second):\n"
            "  self._low, self.high = first, second + TOP",
        }
    )
    assert "TOP" not in lean["umppt/a.py"]
    assert "for_hosts" not in lean["umppt/a.py"]
    # Brackets around the two values would make MicroPython allocate.
    expected = "class _0: def _3(self, _0, _4): self._1, self._2 = _0, _4 + 4"
    assert lean["umppt/b.py"].split() == expected.split()
