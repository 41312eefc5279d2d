"""The live limit from a script and from the command line, and how the status is shown."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from helpers import suncrest
from suncrest import CommandError, Device, Sample, SuncrestError, examine
from suncrest.link.limits import limit_arguments
from suncrest.render.live import LiveView


def status_once(device, limit):
    """Return the first status that names this limit."""
    for _ in range(300):
        if (status := device.status())["limit"] == limit:
            return status
        list(device.samples(0.2))
    pytest.fail(f"the limit stayed {status['limit']}")


@given(st.integers(1, 10**6))
def test_volts_and_amperes_are_exact_and_never_rounded_up(whole):
    sent = limit_arguments(whole / 1000, max(1, whole - 0.1) / 1000, 2.5)
    assert sent == {"max_ma": whole, "charge_mv": max(1, whole - 1), "ms": 2500}


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((-1, None, 60), "max_a"),
        ((float("nan"), None, 60), "max_a"),
        ((True, None, 60), "max_a"),
        ((None, 0, 60), "charge_v"),
        ((None, 54_400, 60), "charge_v"),
        ((1, None, 0.5), "seconds"),
        ((1, None, None), "seconds"),
    ],
)
def test_a_senseless_limit_is_refused(arguments, name):
    with pytest.raises(SuncrestError, match=name):
        limit_arguments(*arguments)


def test_a_limit_only_lowers_and_lapses_to_the_fallback(virtual_board):
    port = virtual_board("pico", "uniform")
    assert "0.5 A" in suncrest("config", "set", "live.fallback_ma=500mA", "--port", port).stdout
    with Device(port) as device:
        assert device.set_limits(20, 59) == {"max_a": 5, "charge_v": 54}
    said = suncrest("limit", "--max-a", 2, "--for", 600, "--port", port).stdout
    assert said == "In force: up to 2 A and 54 V, for 600 s\n"
    with Device(port) as device:
        status_once(device, "live_current")
    seen = {finding.subject: finding.seen for finding in examine(port)}
    assert "held back by the live limit on current" in seen["Power"]
    assert "charging at" in seen["State"]
    with Device(port) as device:
        device.set_limits(2, seconds=1)
        status_once(device, "fallback_current")


def test_the_command_renews_while_it_runs(virtual_board, monkeypatch):
    from suncrest.cli.limit import limit

    sent, set_limits = [], Device.set_limits
    monkeypatch.setattr(Device, "set_limits", lambda *a: sent.append(a[1:]) or set_limits(*a))
    limit(max_a=1.5, seconds=0.2, port=virtual_board())
    assert sent == [(1.5, None, 10)] * 2


def test_a_board_without_the_command_is_named_as_the_cause(virtual_board, monkeypatch):
    with Device(virtual_board()) as device:
        send = device.connection.send
        monkeypatch.setattr(device.connection, "send", lambda name, **_: send("unknown"))
        with pytest.raises(CommandError, match="suncrest deploy"):
            device.set_limits(1)


@pytest.mark.parametrize(
    ("status", "shown"),
    [
        (
            {"out_ma": 1990, "limit": "heat", "problem": "[b]"},
            ["1.99 A", "heatsink", "Problem: [b]"],
        ),
        ({"state": "limited"}, ["36.00 V"]),
    ],
    ids=["new", "released"],
)
def test_the_live_view_shows_what_the_status_has(status, shown):
    console = Console(width=100)
    with console.capture() as output, LiveView("shed", console) as view:
        view.status = status
        view.show(Sample(1, 1, 36, 3, 52, 0.3, "limited", None))
    assert [text for text in shown if text not in output.get()] == []
