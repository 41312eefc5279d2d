"""Choosing a battery, units, and saying where each value comes from."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import make_rig, suncrest
from suncrest import Device, SuncrestError
from suncrest.board.presets import load_board
from suncrest.board.units import in_board_units
from umppt.charger.battery import chosen, resolved
from umppt.settings.schema import merged

PICO = load_board("pico")
SMALL = {"chemistry": "lifepo4", "cells": 16, "capacity_ah": 5}


def in_force(battery):
    plan = resolved(battery, 1_000_000)
    return plan["charge_mv"], plan["min_mv"], plan["max_ma"]


def rows(text):
    cells = (re.split(" {2,}", line) for line in text.splitlines())
    return {key: tuple(rest) for key, *rest in cells}


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([SMALL], (56_800, 44_000, 2500)),
        ([SMALL | {"capacity_ah": 100}], (56_800, 44_000, 5000)),
        ([SMALL | {"capacity_ah": 100}, {"capacity_ah": 4}], (56_800, 44_000, 2000)),
        ([SMALL | {"max_ma": 5000, "charge_mv": 54_000}], (54_000, 44_000, 5000)),
        ([SMALL | {"charge_mv": 54_000}, {"capacity_ah": 6}], (54_000, 44_000, 3000)),
        ([{"max_ma": 4000, "charge_mv": 55_000}, SMALL], (55_000, 44_000, 4000)),
        ([SMALL | {"cells": 4}], (14_200, 11_000, 2500)),
        ([SMALL | {"cells": 17}], (60_350, 46_750, 2500)),
        ([SMALL | {"chemistry": "li-ion", "cells": 13}], (53_950, 44_000, 2500)),
        ([SMALL, {"chemistry": "voltage", "charge_mv": 53_000}], (53_000, 44_000, 5000)),
    ],
)
def test_a_shipped_value_stays_only_if_it_suits_the_battery(steps, expected):
    settings = PICO
    for step in steps:
        settings = merged(settings, chosen(PICO, settings, {"battery": step}))
    assert in_force(settings["battery"]) == expected


def test_a_rig_on_a_shipped_board_takes_the_safer_value():
    rig = make_rig("pico", {"board": {"battery": SMALL}})
    assert in_force(rig.board["battery"]) == (56_800, 44_000, 2500)


def test_the_board_applies_the_rule_for_a_client_that_does_not(virtual_board):
    with Device(virtual_board("pico", "uniform")) as device:
        device.connection.request("set_config", config={"battery": {"min_mv": 45_000}}, save=True)
        settings = device.connection.request("set_config", config={"battery": SMALL}, save=True)
    assert in_force(settings["battery"]) == (56_800, 45_000, 2500)


def test_the_host_applies_the_rule_for_a_board_that_does_not(virtual_board, monkeypatch):
    with Device(virtual_board("pico", "uniform")) as device:
        sent, send = {}, device.connection.send
        monkeypatch.setattr(
            device.connection, "send", lambda n, **a: sent.update(a) or send(n, **a)
        )
        device.set_config({"battery": SMALL})
    assert sent["config"] == {"battery": SMALL | {"charge_mv": 0, "max_ma": 0}}


def test_set_and_show_say_what_is_in_force_and_whence(virtual_board):
    port = "--port", virtual_board("pico", "uniform")
    pairs = [f"battery.{key}={value}" for key, value in SMALL.items()]
    done = suncrest("config", "set", *pairs, "battery.float_mv=53.5V", *port)
    assert rows(done.stdout)["battery.max_ma"] == ("2.5 A", "preset")
    assert "Warning" not in done.stderr
    done = suncrest("config", "show", *port)
    assert json.loads(done.stdout)["battery"]["float_mv"] == 53_500
    shown = rows(done.stderr)
    assert shown["battery.float_mv"] == ("53.5 V", "set by you")
    assert shown["battery.min_mv"] == ("44 V", "the board's file")
    assert shown["protection.derate_c"] == ("70", "default")
    assert "write 10A" in suncrest("config", "set", "battery.max_ma=10", *port).stderr
    done = suncrest("config", "set", "battery.max_ma=10A", *port)
    assert "10 A, above the preset's 2.5 A" in done.stderr


@given(st.integers(-(10**6), 10**6))
def test_a_unit_is_exact_and_draws_no_warning(mv):
    for text in (f"{mv / 1000:.3f}V", f"{mv} mV"):
        typed = {"sensors": {"pv_mv": {"full_scale": text}}, "name": text}
        expected = {"sensors": {"pv_mv": {"full_scale": mv}}, "name": text}
        assert in_board_units(typed, pytest.fail) == expected


@pytest.mark.parametrize("text", ["10V", "10Ah", "10MA", "0.5mA", "A", "1,5A", "nanA", ""])
def test_a_wrong_unit_is_refused(text):
    with pytest.raises(SuncrestError, match=r"battery\.max_ma"):
        in_board_units({"battery": {"max_ma": text}}, pytest.fail)


@pytest.mark.parametrize(
    ("key", "value", "warnings"),
    [("max_ma", 100, 1), ("max_ma", 500, 0), ("max_ma", 0, 0), ("min_mv", 44, 1), ("cells", 4, 0)],
)
def test_only_an_implausibly_small_number_draws_a_warning(key, value, warnings):
    said, typed = [], {"battery": {key: value}}
    assert in_board_units(typed, said.append) == typed
    assert len(said) == warnings
