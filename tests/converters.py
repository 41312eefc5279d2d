"""Converters of every topology with parts drawn from a seed, and a tick that runs on them."""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np

from helpers import make_plant, make_rig
from suncrest_hil.model.plant import ProfileEnded
from suncrest_hil.targets.base import rig_board
from umppt.control import limiter
from umppt.control.samples import sample_ring
from umppt.control.tick import SEARCH, Tick

TOPOLOGIES = ("boost", "buck", "buck-boost")
MODULE_V, MODULE_A, OPEN_V = 29, 7.35, 36.3  # at the peak, and at open circuit


def draw_stage(topology, binding, seed):
    """Return a stage whose `binding` limit, if any, is about half of what its array can give."""
    draw = np.random.default_rng([seed, TOPOLOGIES.index(topology)])
    modules = 1 if topology == "boost" else int(draw.integers(1, 3))
    lowest_v, highest_v = {"boost": (48, 56), "buck": (12, 13 * modules)}.get(topology, (24, 52))
    battery_v, strings = draw.uniform(lowest_v, highest_v), int(draw.integers(1, 3))
    pv_a = strings * MODULE_A
    out_a = pv_a * modules * MODULE_V / battery_v
    inductor_a = {"boost": pv_a, "buck": out_a, "buck-boost": pv_a + out_a}[topology]
    tight = draw.uniform(0.5, 0.7)
    pv_max_a = pv_a * (tight if binding == "pv" else 1.5)
    inductor_max_a = inductor_a * (tight if binding == "inductor" else 1.8)
    pv_max_v, out_max_v = 1.25 * modules * OPEN_V, 1.2 * battery_v
    changes = {
        "array": {"modules": modules, "strings": strings},
        "plant": {
            "battery_v": battery_v,
            "load_ohm": draw.uniform(0.01, 0.03) * battery_v / out_a,
            "winding_ohm": draw.uniform(0.3, 0.6) / inductor_a,
            "inductor_max_a": inductor_max_a,
            "full_scale": {
                "pv_v": 1.1 * pv_max_v,
                "pv_a": 1.2 * pv_max_a,
                "out_v": 1.2 * out_max_v,
            },
        },
        "controller": {
            "converter": {
                "topology": topology,
                "inductance_uh": int(draw.choice([33, 47, 68, 100, 150])),
                "input_capacitance_uf": int(draw.choice([220, 330, 470, 1000])),
            },
            "limits": {
                "pv_max_mv": int(1000 * pv_max_v),
                "pv_max_ma": int(1000 * pv_max_a),
                "inductor_max_ma": int(1000 * inductor_max_a),
                "out_max_mv": int(1000 * out_max_v),
            },
        },
    }
    return SimpleNamespace(
        rig=make_rig("boost48", changes),
        binding=binding,
        battery_v=battery_v,
        target_v=1.15 * battery_v,
        charge_a=out_a * tight if binding == "charge" else 0,
        allowed_a={"pv": 0.95 * pv_max_a, "inductor": 0.95 * inductor_max_a}.get(
            binding, out_a * tight
        ),
    )


def held_a(stage, trace):
    """Return the current that the stage's binding limit is on."""
    charge_a = trace.pv_w / trace.out_v
    if stage.binding != "inductor":
        return trace.pv_a if stage.binding == "pv" else charge_a
    if stage.rig.controller["converter"]["topology"] == "boost":
        return trace.pv_a
    return trace.pv_a / np.maximum(trace.duty, 0.01)


def run_tick(stage, searches=(), spoil=lambda count, sensor, code: code, **profile):
    """Run a `Tick`, capped as the foreground would cap it. Return it and the trace."""
    plant, trace = make_plant(stage.rig, **profile)
    duties, out_mv = [], []
    board = SimpleNamespace(
        read_codes=[lambda n=n: spoil(len(duties), n, plant.readings[n]) for n in range(3)],
        gate=SimpleNamespace(write=duties.append),
        ticker=SimpleNamespace(now_us=lambda: 1000 * len(duties), period_us=1000),
    )
    tick = Tick(board, rig_board(stage.rig, None, 1, 1).settings, None, sample_ring())
    tick.running = True
    with suppress(ProfileEnded):
        while not tick.error:
            if len(duties) % 100 == 0:
                mean_mv = int(np.mean(out_mv[-20:] or 1000 * stage.battery_v))
                limits = int(1000 * stage.target_v), int(1000 * stage.charge_a)
                limiter.cap(tick.loop.limiter, *limits, mean_mv, 256)
                while tick.windows.take():
                    pass
            if len(duties) in searches:
                tick.orders |= SEARCH
            tick.run(None)
            out_mv.append(tick.readings[2])
            plant.step(duties[-1])
    assert tick.error is None
    return tick, trace()


def ripple(stage, hz, share, start_s, end_s):
    """Return the changes of a load that swings the battery by `share`, from peak to peak."""
    amps = share * stage.battery_v / stage.rig.plant.load_ohm
    return [
        {"at_s": start_s + k / hz / 2, "over_s": 0.5 / hz, "load_a": amps * (1 - k % 2)}
        for k in range(round(2 * hz * (end_s - start_s)) - 1)
    ]


def light(at_s, over_s, irradiance_w_m2):
    return {"at_s": at_s, "over_s": over_s, "irradiance_w_m2": irradiance_w_m2}
