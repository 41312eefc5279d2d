"""`doctor` on boards that take no power, for a bad reason or for a good one."""

import json

import pytest

from helpers import Host, make_rig, play, rig_document
from suncrest import Device, Sample, examine
from suncrest.board.harvest import judge
from suncrest.board.presets import checked_settings, load_board
from suncrest_hil.targets.base import rig_board

AT_ONCE = {"board": {"protection": {"wait_ms": 0, "soft_start_ms": 0}}}
PARKED = """
from umppt import Tracker
class Parked(Tracker):
    def step(self, pv_mv, pv_ma, out_mv, duty_u16):
        return {}
"""


@pytest.fixture
def board(virtual_board, tmp_path):
    def start(change=None, rig="pico", light=1000, **options):
        (tmp_path / "rig.json").write_text(json.dumps(rig_document(rig, AT_ONCE, change or {})))
        (tmp_path / "light.toml").write_text(f"duration_s = 600\nirradiance_w_m2 = {light}\n")
        return virtual_board(tmp_path / "rig.json", tmp_path / "light.toml", **options)

    return start


def power(port):
    [finding] = [finding for finding in examine(port) if finding.subject == "Power"]
    return finding


@pytest.mark.parametrize(("rig", "duty_u16"), [("pico", 0), ("pico", 2000), ("buck12", 0)])
def test_a_tracker_that_leaves_the_panel_open_is_noticed(board, tmp_path, rig, duty_u16):
    (tmp_path / "parked.py").write_text(PARKED.format(duty_u16))
    finding = power(board({"board": {"telemetry_hz": 0}}, rig, tracker=tmp_path / "parked.py"))
    assert "though the panel stands at" in finding.seen
    assert "The tracker asks for no power" in finding.cure


def test_a_manual_duty_of_zero_is_named_as_the_cause(board):
    with Device(port := board()) as device:
        device.hold_duty(0, 5)
    assert "A manual duty holds it" in power(port).cure


@pytest.mark.parametrize(
    ("change", "light", "said"),
    [
        ({}, 0, "it starts above 3.7 V"),  # 5 % of 52.5 V at the highest duty, and a volt
        ({"board": {"live": {"fallback_ma": 0}}}, 1000, "held back by live.fallback_ma"),
        ({"plant": {"battery_v": 54.2}}, 1000, "the battery is at its target of 54.0 V"),
        ({"board": {"protection": {"autostart": False}}}, 1000, "stopped on purpose"),
        ({"board": {"protection": {"wait_ms": 60_000}}}, 1000, "protection.wait_ms"),
    ],
    ids=["night", "fallback", "full", "stopped", "starting"],
)
def test_a_good_reason_to_take_no_power_is_named_and_is_no_trouble(board, change, light, said):
    finding = power(board(change, light=light))
    assert said in finding.seen
    assert finding.cure is None


@pytest.mark.parametrize("rig", ["pico", "buck12", "string8"])
@pytest.mark.parametrize("light", [0.5, 3, 20])
def test_no_second_of_weak_light_looks_like_trouble(rig, light):
    host, rig = Host(), make_rig(rig, AT_ONCE)
    play(rig, host, duration_s=6, irradiance_w_m2=light)
    samples, settings = host.received(Sample), rig_board(rig, None, 1, 100).settings
    assert len(samples) > 500
    for end in range(100, len(samples), 20):
        status = {"state": samples[end].state, "target_mv": 1_000_000, "wait_ms": 0}
        assert judge(samples[end - 100 : end], status, settings)[1] is None


@pytest.mark.parametrize(
    ("state", "duty", "pv_a", "said", "cure"),
    [
        ("tracking", 0.45, 0.01, "duty of 45.0%", "gate driver's supply"),
        ("manual", 0.2, 0.23, "8.3 W at a manual duty of 20.0%", None),
        ("limited", 0, 0, "held back", None),
        ("night", 0, 0, "tries again in 50 s", None),
    ],
)
def test_the_fields_of_the_first_release_are_enough(state, duty, pv_a, said, cure):
    samples = [Sample(1, k / 50, 36, pv_a, 52, duty, state, None) for k in range(50)]
    status = {"state": state, "target_mv": 54_000, "wait_ms": 50_000}
    seen, advice = judge(samples, status, checked_settings(load_board("pico"), "pico"))
    assert said in seen
    assert cure in advice if cure else advice is None


def test_the_first_release_wakes_at_a_quarter_of_its_rating():
    samples = [Sample(1, k / 50, 8, 0, 52, 0, "night", None) for k in range(50)]
    status = {"state": "night", "target_mv": 54_000, "wait_ms": 0}
    seen, _ = judge(samples, status, checked_settings(load_board("pico"), "pico"))
    assert "it starts above 11.0 V" in seen
