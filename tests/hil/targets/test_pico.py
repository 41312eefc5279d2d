"""Mistreat the emulated Pico's cable and core, under a small program or the whole firmware."""

import numpy as np
import pytest

from helpers import Host, faults, make_rig, play, share, uf2
from suncrest import SuncrestError
from suncrest.board.image import ARCH
from suncrest.board.payload import board_files
from suncrest.link.receiver import Sample
from suncrest_hil import run
from suncrest_hil.targets import cpython, rp2040
from suncrest_hil.targets.pico import Pico

# Offers counted records of 32 bytes with the heap locked, and toggles GP2 on every pass
STREAM = b"""
import machine, micropython, time
from umppt.drivers.port import Port
port, pin, record = Port(), machine.Pin(2, machine.Pin.OUT), bytearray(b"x" * 31 + bytes(1))
def stream():
    micropython.heap_lock()
    while True:
        pin.toggle()
        for _ in range(4):
            if port.write(record, 0, 32):
                record[0] = record[0] % 255 + 1
        port.read()
        time.sleep_ms(3)
stream()
"""


def streaming():
    return Pico(uf2(), board_files({}, ARCH) | {"main.py": STREAM})


def passes(pico, ms):
    """Return how many passes the program makes in that time."""
    levels = [pico.run(1e6) or pico.level(2) for _ in range(ms)]
    return np.count_nonzero(np.diff(levels))


def counts_on(pico):
    return set(np.diff(list(pico.to_host[::32])) % 255) == {1}


def test_the_port_streams_through_an_unplug_without_waiting_allocating_or_losing_a_byte():
    pico = streaming()
    pico.run(1e9)
    before = len(pico.to_host)
    pico.run(0.2e9)
    assert len(pico.to_host) - before >= 200 * 32
    pico.unplug()
    pico.run(1e6)
    before = len(pico.to_host)
    assert passes(pico, 700) > 700 / 4
    assert len(pico.to_host) == before
    pico.plug()
    pico.run(0.2e9)
    assert len(pico.to_host) - before >= 200 * 32
    assert counts_on(pico)


def test_the_port_survives_a_cable_pulled_before_it_was_made():
    pico = streaming()
    pico.run(0.5e9)
    pico.unplug()
    pico.reset()
    pico.run(1e9)
    pico.to_host.clear()
    assert passes(pico, 100) > 100 / 4
    pico.plug()
    pico.run(0.1e9)
    assert len(pico.to_host) > 90 * 32
    assert counts_on(pico)


def test_a_stall_ends_where_it_began_and_a_hang_in_a_reset():
    pico = streaming()
    pico.run(1e9)
    for _ in range(20):
        pico.stall(2e6)
        pico.run(1.37e6)
    assert passes(pico, 50) > 10
    assert counts_on(pico)
    pico.hang()
    assert passes(pico, 50) == 0
    pico.reset()
    pico.release()
    pico.run(1e9)
    assert passes(pico, 50) > 10


@pytest.mark.parametrize("target", [cpython.play, rp2040.play], ids=["cpython", "rp2040"])
def test_a_pulled_cable_costs_telemetry_and_no_power(target):
    host, pulled = Host(), [{"kind": "cable_pulled", "at_s": 0.5, "for_s": 1}]
    trace = play(
        make_rig("boost48"), host, target=target, duration_s=2, irradiance_w_m2=900, fault=pulled
    )
    times_s = np.array([sample.board_time_s for sample in host.received(Sample)])
    assert np.diff(times_s).max() > 0.3
    assert times_s[-1] > 1.9
    assert faults(host) == []
    assert share(trace, 0.5) > 0.99


def test_a_short_cpu_hang_lasts_until_the_watchdog_bites():
    rig, host = make_rig("boost48", {"board": {"protection": {"watchdog_ms": 1000}}}), Host()
    hang = [{"kind": "cpu_hang", "at_s": 0.3, "for_s": 0.02}]
    play(rig, host, target=rp2040.play, duration_s=3, irradiance_w_m2=900, fault=hang)
    assert [name for _, name in faults(host)] == ["watchdog_reset"]


@pytest.mark.parametrize("kind", ["cable_pulled", "cpu_hang"])
def test_a_real_board_refuses_what_it_cannot_play(kind, tmp_path):
    profile = tmp_path / "profile.toml"
    profile.write_text(f'duration_s=1\nirradiance_w_m2=900\n[[fault]]\nkind="{kind}"\nat_s=0')
    with pytest.raises(SuncrestError, match=f"cannot play the fault {kind}"):
        run("boost48", profile, target=str(tmp_path / "port"))
