import json
import random
import shutil
import subprocess

import numpy as np
import pytest

from helpers import ROOT, Host, command, make_rig, play, share
from suncrest import SuncrestError
from suncrest.link.framing import encode
from suncrest.link.receiver import Event, Receiver, Reply, Sample
from suncrest_hil import run
from suncrest_hil.targets import cpython
from suncrest_hil.targets import micropython as micropython_target
from suncrest_hil.targets.base import rig_board
from umppt import trackers
from umppt.link import messages

SHADE = {"duration_s": 3, "irradiance_w_m2": [1000, 750, 250]}


@pytest.fixture(params=["cpython", "micropython"])
def target(request):
    if request.param == "cpython":
        return cpython.play
    request.getfixturevalue("micropython")
    return micropython_target.play


def test_telemetry_matches_the_plant(target):
    host = Host()
    trace = play(make_rig("boost48"), host, target=target, **SHADE)
    samples = host.received(Sample)
    assert np.diff([s.board_time_s for s in samples]) == pytest.approx([0.01] * (len(samples) - 1))
    assert host.receiver.frames_lost == 0
    for name, tolerance in [("pv_v", 0.15), ("pv_a", 0.04), ("out_v", 0.2), ("duty", 0.01)]:
        told = np.mean([getattr(sample, name) for sample in samples[-40:]])
        assert told == pytest.approx(getattr(trace, name)[-400:].mean(), abs=tolerance)
    events = [(event.name, event.detail) for event in host.received(Event)]
    assert events == [
        ("boot", None),
        ("state", "searching"),
        ("state", "tracking"),
        ("curve", None),
    ]


def test_every_command_is_acknowledged_and_takes_effect(target):
    script = {
        0.1: command(1, "identify"),
        0.104: command(2, "set_tracker", tracker="po"),
        0.5: command(3, "set_config", config={"controller": {"climb": {"period_ms": 10}}}),
        0.7: command(4, "set_rate", hz=250),
        0.9: command(5, "get_config"),
        1.1: command(6, "status"),
    }
    host = Host(script)
    play(make_rig("boost48"), host, target=target, **SHADE)
    replies = host.received(Reply)
    assert [(r.request_id, r.error) for r in replies] == [(k, None) for k in range(1, 7)]
    assert replies[0].result["trackers"] == [*trackers.NAMES]
    assert replies[4].result["controller"]["climb"] == {"period_ms": 10, "step_pct": 0.4}
    assert replies[5].result["tracker"] == "po"
    assert sum(2 < s.board_time_s <= 2.8 for s in host.received(Sample)) == 200


def test_a_long_reply_costs_no_sample_at_the_full_rate():
    host = Host({0.1 * k: command(k, "get_config") for k in range(1, 6)})
    play(make_rig("boost48"), host, telemetry_hz=1000, **SHADE)
    assert (len(host.received(Reply)), host.receiver.frames_lost) == (5, 0)


def test_search_now_leaves_the_peak_and_returns():
    host = Host({2: command(1, "search")})
    play(make_rig("boost48"), host, "hsma", **SHADE | {"duration_s": 4})
    changes = [(event.board_time_s, event.detail) for event in host.received(Event)][-2:]
    assert changes[0] == (pytest.approx(2.02, abs=0.02), "searching")
    assert changes[1][1] == "tracking"


def test_a_refused_command_says_why_and_changes_nothing(target):
    bad = [
        (command(1, "set_tracker", tracker="best"), "tracker"),
        (command(1, "set_rate", hz=5000), "telemetry_hz"),
        (command(1, "set_rate"), "telemetry_hz"),
        (command(1, "set_config", config={"controller": {"limits": {"amps": 1}}}), "limits.amps"),
        (command(1, "set_config", config={"gate": {"pwm_pin": 17}}), "also gate"),
        (command(1, "set_config", config={"sensors": {"pv_mv": {"pin": 3}}}), "sensors.pv_mv"),
        (command(1, "set_duty", duty_u16=100, ms=60_000), "ms"),
        (command(1, "set_config", config=[]), "config"),
        (command(1, ["reboot"]), "command"),
        (encode(messages.COMMAND, 1, b"\xff{"), ""),
        (encode(messages.COMMAND, 1, b"[" * 1900), ""),
        (encode(messages.COMMAND, 1, b'{"command":"set_config","config":{"\xff":1}}'), ""),
    ]
    host = Host({0.2 * k: request for k, (request, _) in enumerate(bad)})
    rig = make_rig("boost48")
    trace = play(rig, host, target=target, **SHADE)
    for reply, (_, named) in zip(host.received(Reply), bad, strict=True):
        assert named in reply.error
    assert share(trace, 2.7) > 0.999


def test_bytes_sprayed_at_the_port_disturb_nothing(target):
    noise = random.Random(1)
    script = {0.05 * k: noise.randbytes(300) + b"\x03\x03\x04" for k in range(40)}
    host = Host(script | {2.5: command(1, "status")})
    rig = make_rig("boost48")
    trace = play(rig, host, target=target, **SHADE)
    assert np.array_equal(trace.duty, play(rig, Host(), **SHADE).duty)
    assert len(host.received(Reply)) == 1


def test_a_host_that_stops_reading_costs_frames_and_no_control():
    host, rig = Host({2.8: command(1, "status")}, deaf=(0.5, 2.5)), make_rig("boost48")
    trace = play(rig, host, **SHADE)
    assert np.array_equal(trace.duty, play(rig, Host(), **SHADE).duty)
    status = host.received(Reply)[0].result
    assert status["frames_dropped"] == host.receiver.frames_lost > 100
    assert status["ticks_missed"] == 0


def test_a_slower_tick_keeps_the_boards_clock_true():
    host = Host({0.25: command(1, "set_config", config={"controller": {"tick_hz": 250}})})
    trace = play(make_rig("boost48"), host, "po", duration_s=3, irradiance_w_m2=800)
    assert host.received(Sample)[-1].board_time_s == pytest.approx(3, abs=0.02)
    assert share(trace, 2) > 0.99


LOCKED_TICKS = """
import json, micropython, sys, chip
ticks = 0
def step(duty):
    global ticks
    ticks += 1
    if ticks == 2:
        micropython.heap_lock()
    if ticks == 7000:
        micropython.heap_unlock()
        raise SystemExit
    # A panel with a straight I-V line, whose light steps each second
    readings[0] = 45000 - duty * 2 // 3 + ticks % 3 * 16
    readings[1] = duty * (2 + ticks // 1000 % 2) // 5 + ticks % 5 * 16
    readings[2] = 48000 + ticks % 2 * 16
    return readings
readings = [45000, 0, 48000]
c = chip.Chip(json.load(open('board.json')), readings, step, {})
sys.modules['machine'], sys.modules['time'] = c.machine, c
import main
main.main()
"""


@pytest.mark.parametrize("tracker", trackers.NAMES)
def test_ticks_run_with_the_heap_locked(micropython, tmp_path, tracker):
    micropython.stage(tmp_path)
    shutil.copytree(ROOT / "hil/suncrest_hil/targets/chip", tmp_path / "chip")
    board = rig_board(make_rig("boost48"), tracker, 1, 1000).settings
    (tmp_path / "board.json").write_text(json.dumps(board))
    done = subprocess.run(
        [micropython.path, "-c", LOCKED_TICKS], cwd=tmp_path, input=b"", capture_output=True
    )
    assert done.returncode == 0, done.stdout[-1500:].split(b"Traceback")[-1] + done.stderr
    samples = [m for m in Receiver().feed(done.stdout) if isinstance(m, Sample)]
    assert len(samples) > 6900
    assert sum(sample.duty > 0 for sample in samples) > 2000


@pytest.mark.parametrize("name", ["cpython", "micropython"])
@pytest.mark.parametrize(
    ("method", "body"), [("step", "return 1 // 0"), ("__init__", "raise KeyError(7)")]
)
def test_an_error_in_a_users_tracker_ends_the_run_with_its_line(tmp_path, name, method, body):
    (tmp_path / "mine.py").write_text(
        f"from umppt import Tracker\nclass Mine(Tracker):\n def {method}(self, *_):\n  {body}\n"
    )
    with pytest.raises(SuncrestError, match=r"line 4.*(ZeroDivision|Key)Error"):
        run("boost48", "uniform", tracker=tmp_path / "mine.py", target=name)


def test_an_error_of_the_rigs_is_not_taken_for_the_firmwares():
    with pytest.raises(ZeroDivisionError):
        run("boost48", "uniform", on_message=lambda message: 1 // 0)
