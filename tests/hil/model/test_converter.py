"""The averaged converter against the same circuit, switched, in ngspice."""

import subprocess

import numpy as np
import pytest

from helpers import drive, make_plant, make_rig, program
from suncrest_hil.model.converter import INDUCTOR_A, OUT_V, PV_V

STEP_MS, END_MS = 8, 16
# Nodes: the input is p, the output o. The buck-boost's output is inverted.
STAGES = {
    "boost": "Vl p a 0\nL1 a b {henries}\nRl b s {ohms}\nS1 s 0 g 0 sw\nVd s d 0.48\nD1 d o di",
    "buck": "S1 p s g 0 sw\nVl s a 0\nL1 a b {henries}\nRl b o {ohms}\nVd 0 d 0.48\nD1 d s di",
    "buck-boost": "S1 p s g 0 sw\nVl s a 0\nL1 a b {henries}\nRl b 0 {ohms}\nVd o d 0.48\n"
    "D1 d s di",
}
CIRCUIT = """converter
Iph 0 j {light}
Dpv j 0 cell
Rsh j 0 {shunt}
Rs j p {series}
Cin p 0 {c_in} ic={pv_v}
{stage}
Cout o 0 {c_out} ic={battery}
Rload o bat {load}
Vbat bat 0 {battery}
V1 g1 0 pulse(0 1 0 1n 1n {first} {period})
V2 g2 0 pulse(0 1 0 1n 1n {second} {period})
Bg g 0 v = time < {step} ? v(g1) : v(g2)
.model cell d(is={dark} n={ideality})
.model sw sw(vt=0.5 ron=0.02 roff=1e7)
.model di d(is=1e-6 n=0.05)
.options method=gear reltol=3e-4 epsmin=1e-40
.control
tran {resolution} {end} 0 {resolution} uic
wrdata out.txt v(p) i(Vl) v(o)
quit
.endc
.end
"""


def switched(folder, rig, light, duties, pv_v):
    """Return the input voltage, inductor current and output voltage, period by period."""
    told, parts = rig.controller["converter"], rig.plant
    values = [v[0] for v in rig.module.at(np.array([float(light)]), np.array([25.0]))]
    count, period = rig.array.modules, 1 / told["switching_hz"]
    netlist = CIRCUIT.format(
        light=values[0],
        dark=values[1],
        series=values[2] * count,
        shunt=values[3] * count,
        ideality=values[4] * count / 0.025865,
        c_in=told["input_capacitance_uf"] * 1e-6,
        c_out=parts.output_capacitance_uf * 1e-6,
        stage=STAGES[told["topology"]].format(
            henries=told["inductance_uh"] * 1e-6, ohms=parts.winding_ohm
        ),
        load=parts.load_ohm,
        battery=parts.battery_v,
        pv_v=pv_v,
        first=duties[0] * period - 1e-9,
        second=duties[1] * period - 1e-9,
        period=period,
        step=STEP_MS / 1000,
        end=END_MS / 1000,
        resolution=period / 100,
    )
    (folder / "stage.cir").write_text(netlist)
    subprocess.run(
        [program("ngspice"), "-b", "stage.cir"], cwd=folder, capture_output=True, check=True
    )
    table = np.loadtxt(folder / "out.txt")
    time_s, waves = table[:, 0], table[:, 1::2].T
    ends = np.arange(1, END_MS) / 1000
    window = ends[:, None] + np.linspace(-period / 2, period / 2, 400)
    means = [abs(np.interp(window, time_s, wave).mean(axis=1)) for wave in waves]
    return means, waves[1][time_s > (END_MS - 1) / 1000]


@pytest.mark.parametrize(
    ("name", "light", "duties", "discontinuous"),
    [
        ("boost48", 1000, (0.38, 0.46), False),
        ("boost48", 60, (0.2, 0.35), True),
        ("bench6", 1000, (0.3, 0.5), False),
        ("string8", 40, (0.1, 0.18), True),
        ("buck12", 1000, (0.21, 0.24), False),
        ("buck12", 40, (0.1, 0.15), True),
    ],
)
def test_a_duty_step_agrees_with_ngspice(tmp_path, name, light, duties, discontinuous):
    rig = make_rig(name, {"plant": {"duty_delay_ms": 0, "switch_ohm": 0.02}})
    plant, _ = make_plant(rig, duration_s=1, irradiance_w_m2=light)
    open_v, states = plant._cells[PV_V], []
    for tick in range(END_MS - 1):
        plant.step(round(duties[tick >= STEP_MS] * 65535))
        states.append(plant._cells[[PV_V, INDUCTOR_A, OUT_V]])
    pv_v, inductor_a, out_v = np.transpose(states)
    (true_pv_v, true_inductor_a, true_out_v), last_ms = switched(
        tmp_path, rig, light, duties, open_v
    )

    assert (last_ms.min() < 0.01) == discontinuous
    # Against its fall from open circuit, which is far smaller than the voltage itself.
    assert pv_v == pytest.approx(true_pv_v, abs=0.02 * (open_v - true_pv_v.min()))
    assert out_v == pytest.approx(true_out_v, abs=0.02 * true_out_v.max())
    # Not at the step itself, where a period's mean straddles both duties.
    kept = np.arange(END_MS - 1) != STEP_MS - 1
    assert inductor_a[kept] == pytest.approx(
        true_inductor_a[kept], abs=0.02 * true_inductor_a.max()
    )


def test_the_power_that_is_not_delivered_is_the_windings_and_the_diodes():
    trace = drive(make_rig("string8"), lambda *_: 36000, duration_s=0.5, irradiance_w_m2=1000)
    out_a = trace.out_v[-1] / 50
    lost_w = 0.1 * trace.inductor_peak_a[-1] ** 2 + 0.5 * out_a
    assert trace.pv_w[-1] - trace.out_v[-1] * out_a == pytest.approx(lost_w, rel=1e-3)


def readings(sensor, duty=lambda tick: 0):
    quiet = {"bits": 16, "noise_lsb": 0}
    seen = []

    def step(pv_mv, pv_ma, out_mv):
        seen.append(pv_mv / 1000)
        return duty(len(seen))

    rig = make_rig("boost48", {"sensors": {"pv_v": quiet | sensor}})
    trace = drive(rig, step, duration_s=2, irradiance_w_m2=1000)
    return np.array(seen[1:]), trace.pv_v[:-1]


def test_sensors_have_gain_and_offset_errors():
    seen, truth = readings({"gain_error_pct": 2, "offset": -0.3})
    assert seen == pytest.approx(truth * 1.02 - 0.3, abs=0.003)


def test_sensors_quantise_and_are_noisy():
    seen, _ = readings({"bits": 8, "noise_lsb": 3})
    assert np.diff(np.unique(seen)).min() == pytest.approx(50 / 255, abs=0.002)
    assert seen.std() == pytest.approx(3 * 50 / 255, rel=0.06)


def test_sensors_lag():
    seen, truth = readings({"delay_ms": 3}, lambda tick: 20000 + tick % 50 * 300)
    assert seen[3:] == pytest.approx(truth[:-3], abs=0.003)
