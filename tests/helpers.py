"""What the tests share: rigs with changes, closed loops, and the command line."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from suncrest._files import read_document
from suncrest._framing import encode
from suncrest._receiver import Receiver
from suncrest_hil import _catalog
from suncrest_hil._plant import Block, Plant, ProfileEnded
from suncrest_hil._profile import Profile
from suncrest_hil._rig import rig_from
from suncrest_hil._targets import cpython
from suncrest_hil._targets.base import Board, board_settings
from suncrest_hil._timeline import Timeline
from umppt import Controller
from umppt.link import messages
from umppt.schema import merged

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def need(thing, name):
    """Return `thing`. Without it, skip the test, or fail it in CI."""
    if not thing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}")
    return thing


def program(name):
    return need(shutil.which(name), name)


def shared(relative):
    need((SHARED / relative).exists(), f"../shared/{relative}")
    return SHARED / relative


def rig_document(name, *changes):
    document = read_document(_catalog.locate("rig", name))
    for change in changes:
        document = merged(document, change)
    return document


def make_rig(name, *changes):
    return rig_from(rig_document(name, *changes), name)


def make_plant(rig, seed=1, **profile):
    """Return a plant, and a function that gives its whole trace once it has run."""
    blocks = []
    timeline = Timeline(rig, Profile.model_validate({"stretch": True} | profile))
    plant = Plant(rig, timeline.volts, timeline.spans(), seed, [blocks.append])
    return plant, lambda: Block(*np.hstack([np.array(block) for block in blocks]))


def drive(rig, step, seed=1, **profile):
    """Close `step(pv_mv, pv_ma, out_mv)` around the plant, and return the trace."""
    plant, trace = make_plant(rig, seed, **profile)
    scale = rig.plant.full_scale
    scales = [round(1000 * top) for top in (scale.pv_v, scale.pv_a, scale.out_v)]
    with suppress(ProfileEnded):
        while True:
            plant.step(
                step(*(code * top >> 16 for code, top in zip(plant.readings, scales, strict=True)))
            )
    return trace()


def track(rig, tracker, seed=1, **profile):
    controller = Controller(rig.controller | {"tracker": tracker, "seed": seed})
    return drive(rig, controller.step, seed, **profile)


def share(trace, start_s, end_s=np.inf):
    """Energy drawn over energy available, between two times."""
    inside = (trace.time_s > start_s) & (trace.time_s <= end_s)
    return trace.pv_w[inside].sum() / trace.available_w[inside].sum()


def command(request_id, name, **arguments):
    return encode(messages.COMMAND, request_id, json.dumps({"command": name, **arguments}).encode())


class Host:
    """A host in simulated time, which sends `script`'s bytes at their times."""

    def __init__(self, script=(), deaf=(0, 0)):
        self.script, self.deaf = sorted(dict(script).items()), deaf
        self.receiver, self.messages, self.time_s = Receiver(), [], 0

    def exchange(self, sent):
        if self.deaf[0] <= self.time_s < self.deaf[1]:
            return 0, b""
        self.messages += self.receiver.feed(sent)
        due = self.script and self.script[0][0] <= self.time_s
        return len(sent), self.script.pop(0)[1] if due else b""

    def pace(self, time_s):
        self.time_s = time_s

    def received(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]


def play(rig, host, tracker=None, seed=1, target=cpython.play, board=None, **profile):
    """Run the whole firmware with `host` on its link, and return the trace."""
    plant, trace = make_plant(rig, seed, **profile)
    target(
        Board(merged(board_settings(rig, tracker, seed, 100), board or {})), plant, host, host.pace
    )
    return trace()


def suncrest(*arguments, status=0, **options):
    """Run the command line as a user would."""
    done = subprocess.run(
        [sys.executable, "-m", "suncrest", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def browse(url, folder, *flags):
    """Return a page's DOM once headless Chromium has run its scripts, and its console's errors."""
    done = subprocess.run(
        [
            program("chromium"),
            *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
            *("--disable-background-networking", "--disable-component-update"),
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
            *(f"--user-data-dir={folder}/chromium", "--enable-logging=stderr"),
            *("--virtual-time-budget=5000", "--dump-dom", *flags, url),
        ],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    return done.stdout, [line for line in done.stderr.splitlines() if "Uncaught" in line]
