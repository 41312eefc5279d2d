"""Stored charge and half-cut modules, against the same array as a circuit in ngspice."""

import subprocess

import numpy as np
import pytest

from helpers import drive, make_rig, program
from suncrest_hil.model.array import Array

THERMAL_V = 0.025865  # at ngspice's default of 27 C
SWEEP_MS = 100
SLOW = {"inductance_uh": 3000, "winding_ohm": 1}
CIRCUIT = """array
{array}
{load}
.model bypass d(is=1e-6 n=0.005)
.options method=gear reltol=1e-4 abstol=1e-6 epsmin=1e-40
.control
{analysis}
wrdata out.txt i(Vload)
quit
.endc
.end
"""


def netlist(rig, lights):
    """Wire each lit part as a single diode, and each section with its bypass diode."""
    array, lines = rig.array, []
    parts, halves, count = array.sections_per_module, array.halves, array.sections // array.strings
    for n, values in enumerate(zip(*rig.module.at(np.array(lights, float), 25.0), strict=True)):
        light, dark, series, shunt, thermal = values
        string, k = divmod(n // halves, count)
        low, high = f"n{string}_{k}" if k else "0", f"n{string}_{k + 1}" if k + 1 < count else "p"
        lines += [
            f"I{n} {low} j{n} {light / halves}",
            f"D{n} j{n} {low} cell{n}",
            f"Rsh{n} j{n} {low} {shunt / parts * halves}",
            f"Rs{n} j{n} {high} {series / parts * halves}",
            f".model cell{n} d(is={dark / halves} n={thermal / parts / THERMAL_V}"
            f" tt={array.lifetime_s})",
        ]
        if n % halves == 0:
            lines += [f"Vb{n} {low} b{n} {array.bypass_v - 0.002}", f"Db{n} b{n} {high} bypass"]
    return "\n".join(lines)


def spice(folder, **fields):
    (folder / "array.cir").write_text(CIRCUIT.format(**fields))
    command = [program("ngspice"), "-b", "array.cir"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return np.loadtxt(folder / "out.txt").T


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("name", "array", "lights"),
    [
        ("boost48", {"cell_type": "perc"}, [1000, 1000, 1000]),
        ("boost48", {"cell_type": "heterojunction"}, [1000, 600, 250]),
        ("boost48", {"lifetime_ms": 1, "strings": 2}, [500, 300, 100, 400, 400, 50]),
        ("topcon48", {}, [1000, 1000, 900, 200, 400, 100]),
    ],
)
def test_a_sweep_down_and_up_agrees_with_ngspices_transit_time(tmp_path, name, array, lights):
    # A quick tick and a large inductor make the trace smooth enough to drive the circuit with.
    rig = make_rig(name, {"array": array, "controller": {"tick_hz": 2000}, "plant": SLOW})
    ticks = 2 * SWEEP_MS
    duties = iter(np.interp(range(ticks), [0, ticks / 2, ticks], [0.25, 0.85, 0.25]))
    trace = drive(
        rig,
        lambda *_: int(65535 * next(duties)),
        duration_s=SWEEP_MS / 1000,
        irradiance_w_m2=lights,
    )
    points = "\n+ ".join(f"{t} {v}" for t, v in zip(trace.time_s, trace.pv_v, strict=True))
    time_s, amps = spice(
        tmp_path,
        array=netlist(rig, lights),
        load=f"Vload p 0 pwl({points})",
        analysis=f"tran 20u {SWEEP_MS}m 0 20u",
    )
    truth, table = np.interp(trace.time_s, time_s, amps), Array(rig)
    curve = table.currents(np.array(lights, float), np.full(len(lights), 25.0))
    charge_a = rms(truth - np.interp(trace.pv_v, table.volts, curve))
    assert time_s[-1] == pytest.approx(SWEEP_MS / 1000)
    assert charge_a > 0.02
    # The circuit's voltage runs straight between ticks, so its slope is half a tick old.
    assert rms(trace.pv_a - truth) < 0.07 * charge_a


@pytest.mark.parametrize(
    "lights", [[1000, 100] * 3, [1000, 1000, 900, 200, 400, 0], [0, 0, 1000, 1000, 1000, 500]]
)
def test_a_half_cut_modules_curve_agrees_with_ngspice(tmp_path, lights):
    rig = make_rig("topcon48")
    volts, truth = spice(
        tmp_path, array=netlist(rig, lights), load="Vload p 0 0", analysis="dc Vload 0 38 0.1"
    )
    table = Array(rig)
    amps = np.interp(volts, table.volts, table.currents(np.array(lights, float), np.full(6, 25.0)))
    assert (volts * amps).max() == pytest.approx((volts * truth).max(), rel=1e-3)
    assert amps[truth > 0] == pytest.approx(truth[truth > 0], abs=0.005 * truth[0])


def test_the_built_in_module_gives_400_w_and_half_with_its_lower_half_dark():
    table = Array(make_rig("topcon48"))
    whole_w, half_w = (
        (table.volts * table.currents(np.array(lights * 3), np.full(6, 25.0))).max()
        for lights in ([1000.0, 1000.0], [1000.0, 0.0])
    )
    assert whole_w == pytest.approx(400, rel=1e-3)
    assert half_w == pytest.approx(200, rel=0.05)


@pytest.mark.parametrize("name", ["topcon48", "string8"])
def test_at_rest_stored_charge_changes_nothing_through_an_unplugged_panel_and_a_night(name):
    profile = {
        "duration_s": 4,
        "irradiance_w_m2": [900, 300, 0, 600, 1000, 1000],
        "fault": [{"kind": "panel_unplugged", "at_s": 0.5, "for_s": 0.5}],
        "change": [
            {"at_s": 2, "irradiance_w_m2": 0},
            {"at_s": 3, "irradiance_w_m2": 700, "temperature_c": 60},
        ],
    }
    ideal, stored = (
        drive(make_rig(name, {"array": {"lifetime_ms": ms}}), lambda *_: 36000, **profile)
        for ms in (0, 2)
    )
    settled = [490, 990, 1990, 2990, 3990]
    assert stored.pv_w[settled] == pytest.approx(ideal.pv_w[settled], rel=1e-3, abs=0.01)
