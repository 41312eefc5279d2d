"""A board that loses its power, on each target, and the permit's and the load's pins."""

import json

import pytest

from helpers import Host, command, make_rig, play, rig_document
from suncrest import SuncrestError
from suncrest.link.receiver import Event, Reply
from suncrest_hil import run
from suncrest_hil.model.faults import RUNNING, UNPOWERED
from suncrest_hil.model.plant import ProfileEnded
from suncrest_hil.targets import find_target
from suncrest_hil.targets.base import rig_board
from suncrest_hil.targets.chip import Chip

FED_BY_PANEL = {"plant": {"panel_supply": {"off_below_v": 8, "on_above_v": 12}}}


@pytest.fixture(params=["cpython", "micropython", "rp2040"])
def target(request):
    if request.param == "micropython":
        request.getfixturevalue("micropython")
    return find_target(request.param)


def test_a_board_runs_only_while_it_has_power_and_boots_with_its_files(target):
    rename = command(1, "set_config", config={"name": "kept"}, save=True)
    asked = {1.6: command(2, "status"), 3.4: command(3, "identify"), 4.3: command(4, "status")}
    host = Host({0.25: rename} | asked)
    trace = play(
        make_rig("boost48", FED_BY_PANEL, {"plant": {"panel_supply": {"draw_ma": 100}}}),
        host,
        target=target,
        duration_s=4.6,
        irradiance_w_m2=0,
        change=[{"at_s": 0.2, "irradiance_w_m2": 900}, {"at_s": 3.8, "irradiance_w_m2": 0}],
        fault=[{"kind": "power_lost", "at_s": 1.5, "for_s": 0.3}],
    )
    assert not trace.duty[:200].any() and trace.duty[1490]
    assert not trace.duty[1500:1800].any() and trace.duty[3790]
    events = host.received(Event)
    assert [event.name for event in events].count("boot") == 2
    assert "watchdog_reset" not in [event.detail for event in events]
    replies = {reply.request_id: reply.result for reply in host.received(Reply)}
    assert set(replies) == {1, 3} and replies[3]["name"] == "kept"


def wired_chip(step=None, **blocks):
    return Chip(rig_board(make_rig("boost48"), None, 1, 0).wiring() | blocks, (), step, {})


def test_nothing_is_saved_on_the_way_down(tmp_path):
    states = iter([RUNNING, UNPOWERED, UNPOWERED])

    def step(duty_u16):
        chip.surroundings = (0, 0, next(states, RUNNING), 0, 0)

    def main():
        if (tmp_path / "early").exists():
            raise ProfileEnded
        (tmp_path / "early").write_text("before")
        try:
            chip.sleep_us(10_000)
        finally:
            (tmp_path / "early").write_text("after")
            (tmp_path / "late").write_text("after")

    chip = wired_chip(step)
    with pytest.raises(ProfileEnded):
        chip.run(main, f"{tmp_path}/")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"early": "before"}


@pytest.mark.parametrize(
    ("active_low", "pull", "permitted", "forbidden"),
    [
        (True, "PULL_UP", 0, 1),
        (False, "PULL_DOWN", 1, 0),
        (False, "PULL_UP", 1, 1),
        (False, "", 1, 1),
    ],
)
def test_only_the_right_pull_shows_an_open_permit(active_low, pull, permitted, forbidden):
    chip = wired_chip(permit={"pin": 5, "active_low": active_low})
    pins = chip.machine.Pin
    pin = pins(5, pins.IN, getattr(pins, pull, None))
    assert pin.value() == permitted
    chip.surroundings = (0, 0, RUNNING, 0, 1)
    assert pin.value() == forbidden


def test_the_load_follows_its_pin():
    assert wired_chip().load_is_on()
    chip = wired_chip(load={"pin": 6})
    pin = chip.machine.Pin(6, chip.machine.Pin.OUT, value=0)
    assert not chip.load_is_on()
    pin.value(1)
    assert chip.load_is_on()


@pytest.mark.parametrize(
    ("changes", "kind", "where", "message"),
    [
        ({}, "charge_forbidden", "cpython", "needs a rig with board.permit.pin"),
        ({}, "power_lost", "socket://127.0.0.1:0", "cannot play the fault power_lost"),
        (FED_BY_PANEL, "bms_open", "socket://127.0.0.1:0", "cannot play plant.panel_supply"),
    ],
)
def test_what_cannot_be_played_is_refused(tmp_path, changes, kind, where, message):
    profile = {"duration_s": 1, "irradiance_w_m2": 900, "fault": [{"kind": kind, "at_s": 0}]}
    (tmp_path / "rig.json").write_text(json.dumps(rig_document("boost48", changes)))
    (tmp_path / "profile.json").write_text(json.dumps(profile))
    with pytest.raises(SuncrestError, match=message):
        run(tmp_path / "rig.json", tmp_path / "profile.json", target=where)


def test_the_firmware_reaches_the_plant_through_both_pins(target):
    load = {"pin": 6, "disconnect_mv": 48_000, "reconnect_mv": 50_000, "delay_s": 0}
    trace = play(
        make_rig("boost48", {"board": {"permit": {"pin": 5, "active_low": True}, "load": load}}),
        Host(),
        target=target,
        duration_s=1.5,
        irradiance_w_m2=900,
        load_a=2,
        change=[{"at_s": 1.1, "battery_v": 47}],
        fault=[{"kind": "charge_forbidden", "at_s": 0.7}],
    )
    assert trace.duty[690] and not trace.duty[1000:].any()
    assert trace.battery_a[[1090, -1]] == pytest.approx([-2, 0], abs=0.01)
