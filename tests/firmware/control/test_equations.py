"""The fixed-point code against the equations of docs/control.md, worked in floats."""

from math import sqrt

import pytest

from umppt.control.limiter import limit, limiter_state
from umppt.control.units import Scale
from umppt.control.voltage import loop_state, steer
from umppt.settings.controller_keys import complete

L_H, C_F, SWITCHING_HZ, TICK_HZ, DIODE_V = 47e-6, 1000e-6, 50_000, 1000, 0.5
LIMITS = {"pv_max_mv": 50_000, "pv_max_ma": 10_000, "inductor_max_ma": 15_000, "out_max_mv": 60_000}
PV_V = 30
BATTERIES = [("boost", 48), ("buck", 24), ("buck-boost", 48)]


def config(topology):
    return complete({"converter": {"topology": topology}, "limits": LIMITS})


def inductor_volts(topology, out_v):
    return PV_V - out_v * (topology == "buck"), out_v + DIODE_V - PV_V * (topology == "boost")


@pytest.mark.parametrize("pv_a", [1, 4])
@pytest.mark.parametrize(("topology", "out_v"), BATTERIES)
def test_the_duty_rises_and_falls_by_the_manuals_steps(topology, out_v, pv_a):
    state, start = limiter_state(config(topology)), 45_000
    for _ in range(1000):
        duty = limit(state, start, 1000 * PV_V, 0, 1000 * out_v)
    assert duty == start
    readings = 1000 * PV_V, 1000 * pv_a, 1000 * out_v
    limit(state, start, *readings)
    risen = limit(state, 65535, *readings)
    fallen = limit(state, 0, *readings)

    span_v = sum(inductor_volts(topology, out_v))
    inductor_a = pv_a if topology == "boost" else pv_a / (start / 65536)
    panel_margin = 2 * (0.95 - pv_a / 10)
    size = min(0.95 - inductor_a / 15, panel_margin, (0.98 * 60 - out_v) / 6)
    k = 1 if topology == "boost" else out_v / span_v
    full_v = min(k * 0.4 * 15 * sqrt(L_H / C_F), k**2 * 15 / (C_F * TICK_HZ))
    step_v = min(full_v * size * (size + 1 / 16), k * 50 / 30 * min(panel_margin, 1))
    assert (risen - start) / 65536 == pytest.approx(step_v / span_v, rel=0.02)
    assert (risen - fallen) / 65536 == pytest.approx(full_v / span_v, rel=0.02)


@pytest.mark.parametrize(("pv_a", "error_v"), [(8, 0), (0.2, 0), (0.2, 0.6), (0.2, -0.9)])
@pytest.mark.parametrize(("topology", "out_v"), BATTERIES)
def test_the_voltage_loop_feeds_the_manuals_duty_forward(topology, out_v, pv_a, error_v):
    scale = Scale(config(topology))
    state = loop_state(config(topology), scale)
    target, v = (round(1000 * volts * scale.per_mv / 4096) for volts in (PV_V, PV_V + error_v))
    duty = steer(state, target, 1, v, round(1000 * pv_a * scale.per_ma / 4096), 1000 * out_v, 0)

    on_v, off_v = inductor_volts(topology, out_v)
    continuous = off_v / (on_v + off_v)
    k = 1 if topology == "boost" else continuous
    boundary_a = k * on_v * continuous / (2 * L_H * SWITCHING_HZ)
    wanted_a = max(0, pv_a + C_F * TICK_HZ * error_v / 3)
    assert duty / 65536 == pytest.approx(continuous * min(1, sqrt(wanted_a / boundary_a)), rel=0.01)
