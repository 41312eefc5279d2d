"""Draw a panel, a converter and a battery that a builder could rightly put together."""

from dataclasses import dataclass
from math import exp
from random import Random
from typing import Any, NamedTuple

COLDEST_C, HOTTEST_C, BRIGHTEST_W_M2 = 0, 55, 1100
# What the voltage of a silicon cell becomes at those temperatures, with some to spare
_COLD_VOC, _HOT_VMP = 1.12, 0.85
_MAX_RATIO = 4  # between the panel's voltage and the battery's, either way
_SWITCHING_HZ = 100_000
_INDUCTOR_RIPPLE = 0.3  # peak to peak, as a share of its rating
_SENSOR_RANGE = 1.2  # over the rating that the sensor guards


class Chemistry(NamedTuple):
    """A cell's limits as the manual gives them, and the usual packs of 12, 24 and 48 V."""

    charge_v: float
    float_v: float
    min_v: float
    max_a_per_ah: float
    packs: tuple[int, ...]


CHEMISTRIES = {
    "lead-acid": Chemistry(2.40, 2.26, 1.83, 0.2, (6, 12, 24)),
    "lifepo4": Chemistry(3.55, 3.35, 2.75, 0.5, (4, 8, 16)),
    "li-ion": Chemistry(4.15, 4.05, 3.15, 0.5, (3, 7, 13)),
}


class Panel(NamedTuple):
    """Equal modules in series, in full sun at 25 C."""

    cells: int  # in each module
    modules: int
    voc_v: float
    isc_a: float

    @property
    def vmp_v(self) -> float:
        return 0.81 * self.voc_v

    @property
    def watts(self) -> float:
        return self.vmp_v * 0.93 * self.isc_a


@dataclass(frozen=True)
class Design:
    """A rig file's contents, and the figures that the day and the rules are scaled by."""

    rig: dict[str, Any]
    chemistry: str
    cells: int
    capacity_ah: float  # as the board is told; the model's is far smaller, so that it fills
    rated_w: float

    def volts(self, limit: str) -> float:
        """Return the pack's "charge_v", "float_v" or "min_v"."""
        return self.cells * getattr(CHEMISTRIES[self.chemistry], limit)

    @property
    def max_charge_a(self) -> float:
        return self.capacity_ah * CHEMISTRIES[self.chemistry].max_a_per_ah

    @property
    def topology(self) -> str:
        return self.rig["controller"]["converter"]["topology"]


def draw_design(random: Random) -> Design:
    """Draw parts until they suit the topology, and size the rest around them."""
    topology = random.choice(["buck", "boost", "buck-boost"])
    while True:
        name = random.choice(list(CHEMISTRIES))
        chemistry, panel = CHEMISTRIES[name], _panel(random)
        cells = random.choice(chemistry.packs)
        min_v, charge_v = cells * chemistry.min_v, cells * chemistry.charge_v
        if _suits(topology, panel, min_v, charge_v):
            break
    rated_w = panel.watts / random.uniform(0.3, 2)
    rated_out_a = rated_w / (cells * chemistry.float_v)
    max_charge_a = rated_out_a * random.uniform(0.4, 2)
    capacity_ah = round(max_charge_a / chemistry.max_a_per_ah, 1)
    controller = _controller(random, topology, panel, rated_w, min_v, charge_v)
    limits = controller["limits"]
    full_scale = {
        "pv_v": _SENSOR_RANGE * limits["pv_max_mv"] / 1000,
        "pv_a": _SENSOR_RANGE * limits["pv_max_ma"] / 1000,
        "out_v": _SENSOR_RANGE * limits["out_max_mv"] / 1000,
    }
    usual_a = min(max_charge_a, rated_out_a, panel.watts / charge_v)
    plant = {
        "output_capacitance_uf": random.choice([470, 1000, 2200]),
        "winding_ohm": 0.015 * rated_w / (limits["inductor_max_ma"] / 1000) ** 2,
        "inductor_max_a": limits["inductor_max_ma"] / 1000,
        "cutoff_v": 1.03 * limits["out_max_mv"] / 1000,
        "full_scale": full_scale,
    } | _battery(random, name, cells, max_charge_a, usual_a)
    if name == "lead-acid" and topology != "boost" and random.random() < 0.2:
        # Run down further than the model of a battery that fills can go
        del plant["battery"]
        plant["battery_v"] = cells * random.uniform(1.6, 1.8)
    if random.random() < 0.15:
        plant["panel_supply"] = {"off_below_v": 5, "on_above_v": 7, "hold_up_ms": 500}
    board = _wiring(full_scale)
    board["battery"] = {"chemistry": name, "cells": cells, "capacity_ah": capacity_ah}
    rig = {"version": 1, "array": _array(panel), "plant": plant, "controller": controller}
    rig |= {"board": board, "sensors": _sensors(random, full_scale)}
    return Design(rig, name, cells, capacity_ah, rated_w)


def _panel(random: Random) -> Panel:
    cells, modules = random.choice([(36, 1), (60, 1), (72, 1), (36, 2), (60, 2), (72, 2)])
    return Panel(cells, modules, cells * modules * random.uniform(0.6, 0.68), random.uniform(3, 10))


def _suits(topology: str, panel: Panel, min_v: float, charge_v: float) -> bool:
    if topology == "buck":
        return _HOT_VMP * panel.vmp_v > 1.05 * charge_v and panel.vmp_v < 1.5 * _MAX_RATIO * min_v
    if topology == "boost" and _COLD_VOC * panel.voc_v > 0.95 * min_v:
        return False
    return charge_v / _MAX_RATIO < panel.vmp_v < min_v * _MAX_RATIO


def _array(panel: Panel) -> dict[str, Any]:
    thermal_v = 1.05 * 0.0257 * panel.cells
    module = {
        "I_L_ref": panel.isc_a,
        "I_o_ref": panel.isc_a * exp(-panel.voc_v / panel.modules / thermal_v),
        "R_s": 0.04 * panel.cells / panel.isc_a,
        "R_sh_ref": 50 * panel.cells / panel.isc_a,
        "a_ref": thermal_v,
        "alpha_sc": 0.0005 * panel.isc_a,
    }
    sections = 2 if panel.cells == 36 else 3
    return {"module": module, "modules": panel.modules, "sections_per_module": sections}


def _controller(
    random: Random, topology: str, panel: Panel, rated_w: float, min_v: float, charge_v: float
) -> dict[str, Any]:
    pv_a, out_a = rated_w / panel.vmp_v, rated_w / min_v
    inductor_a = 1.15 * {"boost": pv_a, "buck": out_a, "buck-boost": pv_a + out_a}[topology]
    # The inductor's volt-seconds in each period, times the switching frequency
    swing_v = {
        "boost": panel.vmp_v * (1 - panel.vmp_v / charge_v),
        "buck": min_v * (1 - min_v / panel.vmp_v),
        "buck-boost": panel.vmp_v * charge_v / (panel.vmp_v + charge_v),
    }[topology]
    henries = swing_v / (_SWITCHING_HZ * _INDUCTOR_RIPPLE * inductor_a)
    pv_max_v = _COLD_VOC * panel.voc_v * random.uniform(1.05, 3.5)
    return {
        "converter": {
            "topology": topology,
            "inductance_uh": max(22, round(1e6 * henries * random.uniform(1, 2))),
            "input_capacitance_uf": random.choice([220, 470, 1000]),
            "switching_hz": _SWITCHING_HZ,
        },
        "limits": {
            "pv_max_mv": int(1000 * min(pv_max_v, 0.999 * min_v if topology == "boost" else 150)),
            "pv_max_ma": round(1200 * pv_a),
            "inductor_max_ma": round(1000 * inductor_a),
            "out_max_mv": round(1000 * charge_v * random.uniform(1.07, 1.15)),
        },
    }


def _battery(
    random: Random, name: str, cells: int, max_charge_a: float, usual_a: float
) -> dict[str, Any]:
    chemistry = CHEMISTRIES[name]
    one_pct_ohm = 0.01 * cells * chemistry.float_v / max_charge_a  # drops 1 % at that current
    battery = {
        "chemistry": name,
        "cells": cells,
        "capacity_ah": usual_a * random.uniform(40, 400) / 3600,
        "charge_pct": random.choice([0, 100, *(random.uniform(0, 100) for _ in range(4))]),
        "polarisation_ohm": one_pct_ohm,
    }
    keys = {"battery": battery, "load_ohm": max(0.001, one_pct_ohm * random.uniform(1, 3))}
    if name != "lead-acid":
        keys["bms"] = {
            "max_v": 1.028 * cells * chemistry.charge_v,
            "release_v": cells * chemistry.float_v,
            "min_v": 0.9 * cells * chemistry.min_v,
        }
    return keys


def _wiring(full_scale: dict[str, float]) -> dict[str, Any]:
    """Return a whole board, so that its waits and naps are the firmware's defaults."""
    sensors = {
        name: {"pin": 26 + k, "full_scale": round(1000 * top)}
        for k, (name, top) in enumerate(
            zip(("pv_mv", "pv_ma", "out_mv"), full_scale.values(), strict=True)
        )
    }
    return {"gate": {"pwm_pin": 16, "enable_pin": 17}, "sensors": sensors}


def _sensors(random: Random, full_scale: dict[str, float]) -> dict[str, Any]:
    """Return the flaws that calibration leaves. The output's sensor gets the most care."""
    worst = {"pv_v": (1.5, 0.002), "pv_a": (3, 0.015), "out_v": (0.5, 0.001)}  # gain %, offset
    return {
        name: {
            "gain_error_pct": random.uniform(-gain_pct, gain_pct),
            "offset": random.uniform(-offset, offset) * full_scale[name],
            "noise_lsb": random.uniform(1, 5),
            "spikes_per_s": random.choice([0, 0, random.uniform(0.02, 0.3)]),
        }
        for name, (gain_pct, offset) in worst.items()
    }
