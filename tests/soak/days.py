"""Draw a day for a design: its light, its loads and its mishaps, as a profile file's contents."""

from random import Random
from typing import Any

from .designs import BRIGHTEST_W_M2, COLDEST_C, HOTTEST_C, Design

DAY_S = 100
_LAST_MISHAP_S = 55  # which leaves time to see whether the charger comes back
_SHORTEST_EDGE_S = 0.3
# Each kind of mishap, with its shortest and longest time
_MISHAPS = {
    "bms_open": (1, 20),
    "panel_unplugged": (0.5, 15),
    "battery_unplugged": (0.5, 15),
    "cpu_stall": (0.005, 0.3),
    "cpu_hang": (0.01, 0.01),
    "cable_pulled": (1, 40),
    "power_lost": (0.05, 10),
    "sensor_frozen": (1, 8),
    "sensor_low": (1, 8),
    "sensor_high": (1, 8),
}

Change = dict[str, Any]


def draw_day(random: Random, design: Design) -> dict[str, Any]:
    """Return a profile of `DAY_S` seconds."""
    array = design.rig["array"]
    first_w_m2, lights = _light(random, array["modules"] * array["sections_per_module"])
    return {
        "version": 1,
        "duration_s": DAY_S,
        "irradiance_w_m2": first_w_m2,
        "temperature_c": random.uniform(COLDEST_C, HOTTEST_C),
        "ripple_hz": random.choice([100, 120]),
        "change": lights + _loads(random, design),
        "fault": _mishaps(random, design),
    }


def _light(random: Random, sections: int) -> tuple[float, list[Change]]:
    """Begin by day, before dawn or before a short night, and perhaps end with dusk."""
    sun = random.uniform(400, BRIGHTEST_W_M2)
    night = random.choice([0, 0, random.uniform(1, 3)])  # the last is a street lamp
    beginning = random.choice(["day", "dawn", "evening"])
    ramps: list[tuple[float, float, Any]] = []  # how long each waits, how long it takes, its light
    if beginning == "evening":
        ramps.append((random.uniform(6, 12), random.uniform(3, 8), night))
    if beginning != "day":
        ramps.append((random.uniform(3, 20), random.uniform(3, 12), sun))
    sky = random.choice(["clear", "clouds", "shade"])
    dusk_s = random.choice([DAY_S, DAY_S - 12])

    changes, time_s = [], 0.0
    while ramps or sky != "clear":
        wait_s, over_s, light = ramps.pop(0) if ramps else _weather(random, sky, sun, sections)
        if time_s + wait_s + over_s >= dusk_s:
            break
        changes.append({"at_s": time_s + wait_s, "over_s": over_s, "irradiance_w_m2": light})
        time_s += wait_s + over_s
    if dusk_s < DAY_S:
        changes.append({"at_s": dusk_s, "over_s": 8, "irradiance_w_m2": night})
    return night if beginning == "dawn" else sun, changes


def _weather(random: Random, sky: str, sun: float, sections: int) -> tuple[float, float, Any]:
    if sky == "clouds":
        light = sun * random.choice([1, random.uniform(0.15, 0.6)])
        return random.uniform(2, 12), _SHORTEST_EDGE_S * 10 ** random.random(), light
    shares = [random.choice([1, random.uniform(0.15, 0.9)]) for _ in range(sections)]
    return random.uniform(10, 45), random.uniform(1, 5), [sun * share for share in shares]


def _loads(random: Random, design: Design) -> list[Change]:
    """Return a standing load, a motor's starts on top of it, and an inverter; or some of those."""
    plant, changes = design.rig["plant"], []
    usual_a = min(design.max_charge_a, design.rated_w / design.volts("charge_v"))
    standing_a = random.choice([0, random.uniform(0.05, 0.4) * usual_a])
    changes.append({"at_s": 0, "load_a": standing_a})
    if random.random() < 0.35:
        start_a = min(1000, random.uniform(0.05, 0.15) * design.volts("min_v") / plant["load_ohm"])
        for at_s in range(random.randint(8, 25), DAY_S - 1, random.randint(15, 40)):
            changes.append({"at_s": at_s, "over_s": 0.02, "load_a": start_a})
            changes.append({"at_s": at_s + 0.3, "over_s": 0.1, "load_a": standing_a})
    if random.random() < 0.35:
        inverter_a = random.uniform(0.1, 0.7) * usual_a
        changes.append({"at_s": random.uniform(0, 30), "over_s": 0.05, "inverter_a": inverter_a})
        if random.random() < 0.5:
            changes.append({"at_s": random.uniform(40, 90), "over_s": 0.05, "inverter_a": 0})
    return changes


def _mishaps(random: Random, design: Design) -> list[dict[str, Any]]:
    """Return up to three, one after another."""
    kinds = [kind for kind in _MISHAPS if kind != "bms_open" or "bms" in design.rig["plant"]]
    faults, time_s = [], 0.0
    for kind in random.choices(kinds, k=random.randint(0, 3)):
        fault = {"kind": kind, "at_s": time_s + random.uniform(5, 25)}
        fault["for_s"] = random.uniform(*_MISHAPS[kind])
        if kind.startswith("sensor_"):
            fault["sensor"] = random.choice(["pv_v", "pv_a", "out_v"])
        if fault["at_s"] < _LAST_MISHAP_S:
            faults.append(fault)
        time_s = fault["at_s"] + fault["for_s"]
    return faults
