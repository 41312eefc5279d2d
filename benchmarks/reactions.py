"""Measure each protection's time from its cause to a duty of zero, on the emulated RP2040."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from suncrest import Event
from suncrest.readers.documents import read_document
from suncrest_hil import run
from suncrest_hil.spec import catalog
from umppt.settings.schema import merged

_AT_S = 0.613
_LITHIUM = {"chemistry": "lifepo4", "cells": 16, "capacity_ah": 50, "charge_mv": 0}
_NTC = {"driver": "ntc", "pin": 29}


def _fault(kind: str, **more: object) -> dict[str, Any]:
    return {"fault": [{"kind": kind, "at_s": _AT_S, **more}]}


def _change(**values: object) -> dict[str, Any]:
    return {"change": [{"at_s": _AT_S, **values}]}


# What happens, the profile's part in it, and the board's
_CASES: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("Battery unplugged at full power", _fault("battery_unplugged"), {}),
    ("Light jumps to 1800 W/m2", _change(irradiance_w_m2=1800), {}),
    ("Battery falls to 40 V", _change(battery_v=40), {}),
    ("Panel unplugged", _fault("panel_unplugged"), {}),
    ("Panel's voltage reads full scale", _fault("sensor_high", sensor="pv_v"), {}),
    ("Panel's voltage freezes", _fault("sensor_frozen", sensor="pv_v"), {}),
    ("Current reads zero", _fault("sensor_low", sensor="pv_a"), {}),
    ("Output reads zero", _fault("sensor_low", sensor="out_v"), {}),
    ("Heatsink jumps to 95 C", _change(heatsink_c=95), {}),
    (
        "Lithium battery at -5 C",
        _change(battery_c=-5),
        {"battery": _LITHIUM, "thermometers": {"battery": _NTC}},
    ),
    ("Thermistor opens", _fault("thermistor_open"), {"thermometers": {"battery": _NTC}}),
    ("Processor stalls for 80 ms", _fault("cpu_stall", for_s=0.08), {}),
    ("Processor hangs", _fault("cpu_hang"), {}),
    ("Switch shorts", _fault("switch_shorted"), {}),
    ("I2C bus fails (CPython target)", _fault("i2c_error"), {"base": "pico2"}),
]


def main() -> None:
    """Print a row for each case."""
    quick = {"board": {"protection": {"wait_ms": 0, "soft_start_ms": 0}}}
    for title, profile, board in _CASES:
        with tempfile.TemporaryDirectory() as name:
            folder, events = Path(name), list[Any]()
            rig = merged(
                merged(read_document(catalog.locate("rig", "pico")), quick), {"board": board}
            )
            slow = any(word in title for word in ("hangs", "shorts", "Current"))
            light = {"duration_s": 4.5 if slow else 1.5, "irradiance_w_m2": 1000} | profile
            (folder / "r.json").write_text(json.dumps(rig))
            (folder / "p.json").write_text(json.dumps(light))
            target = "cpython" if "base" in board else "rp2040"
            run(
                folder / "r.json",
                folder / "p.json",
                target=target,
                out=folder,
                on_message=events.append,
            )
            trace = np.genfromtxt(folder / "trace.csv", delimiter=",", names=True)
        on = (trace["duty"] > 0) & (trace["time_s"] > _AT_S - 0.002)
        # The first stop that lasts, since a sweep's duty passes through zero too
        stops = np.flatnonzero(on[:-200] & (np.convolve(on[1:], np.ones(200), "valid") == 0))
        reaction = (
            f"{1000 * (trace['time_s'][stops[0] + 1] - _AT_S):.0f} ms" if len(stops) else "none"
        )
        faults = [e.detail for e in events if isinstance(e, Event) and e.name == "fault"]
        print(
            f"| {title} | {', '.join(map(str, dict.fromkeys(faults)))} | {reaction} |", flush=True
        )


if __name__ == "__main__":
    main()
