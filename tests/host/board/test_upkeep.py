"""`config`, `calibrate`, `doctor` and `duty`, against a virtual board."""

import json

import pytest

from helpers import rig_document, suncrest
from suncrest import Device


@pytest.fixture
def board(virtual_board, tmp_path):
    def start(*changes, profile="duration_s = 600\nirradiance_w_m2 = 1000\n"):
        no_wait = {"board": {"protection": {"wait_ms": 0, "soft_start_ms": 0}}}
        (tmp_path / "rig.json").write_text(json.dumps(rig_document("pico", no_wait, *changes)))
        (tmp_path / "light.toml").write_text(profile)
        return "--port", virtual_board(tmp_path / "rig.json", tmp_path / "light.toml")

    return start


def test_settings_are_set_shown_backed_up_and_restored(board, tmp_path):
    port = board()
    suncrest("config", "backup", tmp_path / "before.json", *port)
    battery = (
        "battery.chemistry=lifepo4 battery.cells=16 battery.capacity_ah=100 battery.charge_mv=0"
    )
    suncrest("config", "set", *battery.split(), "name=007", *port)
    assert json.loads(suncrest("config", "show", "name", *port).stdout) == "007"
    refused = suncrest("config", "set", "name=x", "battery.cells=8", *port, status=2).stderr
    assert "nothing was changed" in refused
    assert json.loads(suncrest("config", "show", "battery", *port).stdout)["cells"] == 16
    suncrest("config", "restore", tmp_path / "before.json", *port)
    before = json.loads((tmp_path / "before.json").read_text())["settings"]
    assert json.loads(suncrest("config", "show", *port).stdout) == before


def test_two_points_calibrate_a_gain_error_and_an_offset_away(board):
    port = board({"sensors": {"pv_a": {"gain_error_pct": 4, "offset": 0.05}}})
    # At this duty the panel is at 15.7 V, where it gives 7.80 A.
    suncrest("calibrate", "pv_ma", "--duty", 71, *port, input="nothing\n0\n7,80 A\n")
    with Device(port[1]) as device:
        trim = device.config()["calibration"]["pv_ma"]
    assert trim["gain_ppm"] == pytest.approx(1e6 / 1.04 - 1e6, abs=2000)
    assert trim["offset"] == pytest.approx(-50 / 1.04, abs=6)


@pytest.mark.parametrize(
    ("typed", "message"), [("36\n36.1\n", "must differ"), ("36\n", "input ended")]
)
def test_a_poor_calibration_changes_nothing(board, typed, message):
    port = board()
    assert message in suncrest("calibrate", "pv_mv", *port, input=typed, status=2).stderr
    with Device(port[1]) as device:
        assert device.config()["calibration"]["pv_mv"] == {"gain_ppm": 0, "offset": 0}


def test_the_doctor_passes_a_sound_board(board):
    assert "BAD" not in suncrest("doctor", *board()).stdout


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"plant": {"battery_v": 42}}, "check battery.cells"),
        ({"plant": {"battery_v": 30}}, "through the diode"),
        (
            {"sensors": {"pv_v": {"noise_lsb": 60}}, "board": {"protection": {"autostart": False}}},
            "Check its filter",
        ),
    ],
)
def test_the_doctor_names_the_cure(board, change, cure):
    assert cure in suncrest("doctor", *board(change), status=1).stdout


def test_the_doctor_explains_a_port_that_is_missing_or_busy(virtual_board, tmp_path):
    assert "Check its name" in suncrest("doctor", "--port", tmp_path / "tty", status=1).stdout
    with Device(virtual_board(listen=None)) as device:
        assert "in use" in suncrest("doctor", "--port", device.port, status=1).stdout


def test_a_duty_is_held_while_the_command_runs(board):
    port = board()
    assert "manual: duty 40.0%" in suncrest("duty", 40, "--seconds", 1.5, *port).stdout
    with Device(port[1]) as device:
        assert any(sample.state == "tracking" for sample in device.samples(20))
