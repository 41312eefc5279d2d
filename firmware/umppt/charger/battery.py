"""A battery's charging voltages and currents, from its preset and the settings."""

from ..settings.schema import checked, number, one_of, whole
from ..support import flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..settings.schema import Settings

# The first four are mV a cell, and the next two are mA an Ah. A lithium cell's "float" is below
# its voltage at rest when full, so it takes no charge there, yet the panel can carry a load.
_KEYS = ("charge_mv", "float_mv", "recharge_mv", "min_mv", "max_ma", "tail_ma", "absorption_min")
# Name: those values, the charging range in C, and mV a cell for each degree above 25 C
_PRESETS = {
    "lead-acid": ((2400, 2260, 2100, 1830, 200, 20, 120), (-20, 50), -4),
    "lifepo4": ((3550, 3350, 3280, 2750, 500, 50, 30), (0, 50), 0),
    "li-ion": ((4150, 4050, 3950, 3150, 500, 50, 60), (0, 45), 0),
}
IDENTITY = ("chemistry", "cells", "capacity_ah")  # giving one of these chooses a battery
# A flat battery: the lowest mV a cell, and the mA an Ah at which it is brought back
_LEAD_FLOOR_MV, _LEAD_RECOVERY_MA, _LITHIUM_RECOVERY_MA = 1500, 50, 20

SCHEMA = {
    "chemistry": one_of("none", ("none", "voltage", "lead-acid", "lifepo4", "li-ion")),
    "cells": whole(0, 0, 400),
    "capacity_ah": number(0, 0, 100_000),
}
for _key in _KEYS:
    SCHEMA[_key] = whole(0, 0, 1440 if _key == "absorption_min" else 1_000_000)


def resolved(given: object, out_max_mv: int) -> "dict[str, Any]":
    """Return the battery's block with its preset in place of each zero, or raise ValueError."""
    plan = checked(SCHEMA, given, "battery.")
    chemistry = plan["chemistry"]
    plan["range_c"], plan["mv_per_c"] = (-60, 60), 0
    if chemistry in _PRESETS:
        values, plan["range_c"], mv_per_c = _PRESETS[chemistry]
        for key in ("cells", "capacity_ah"):
            if not plan[key]:
                raise ValueError(f"battery.{key}: needed for {chemistry}")
        plan["mv_per_c"] = mv_per_c * plan["cells"]
        for key, value in preset(plan).items():
            plan[key] = plan[key] or value
        if plan["charge_mv"] > values[0] * plan["cells"] * (110 if mv_per_c else 102.9) / 100:
            raise ValueError(
                f"battery.charge_mv: too high for {plan['cells']} cells of {chemistry}"
            )
        if not plan["min_mv"] < plan["recharge_mv"] < plan["float_mv"] <= plan["charge_mv"]:
            raise ValueError(
                "battery: expected min_mv < recharge_mv < float_mv <= charge_mv, got "
                + ", ".join(str(plan[key]) for key in reversed(_KEYS[:4]))
                + "; a value of 0 takes the preset's"
            )
    elif chemistry == "voltage" and plan["charge_mv"] <= plan["min_mv"]:
        raise ValueError("battery.charge_mv: expected the voltage to hold, above battery.min_mv")
    if plan["charge_mv"] > highest_mv(out_max_mv):
        raise ValueError(
            f"battery.charge_mv: {plan['charge_mv']} is above 98 % of controller.limits.out_max_mv"
        )
    return plan


def preset(battery: "Settings") -> "dict[str, int]":
    """Return the preset's values for the whole battery, or none if its chemistry has no preset."""
    if battery["chemistry"] not in _PRESETS:
        return {}
    factors = (battery["cells"],) * 4 + (battery["capacity_ah"],) * 2 + (1,)
    return {
        key: max(1, min(1_000_000, int(value * factor)))
        for key, value, factor in zip(_KEYS, _PRESETS[battery["chemistry"]][0], factors)
    }


def chosen(shipped: "Any", settings: "Settings", changes: "Settings") -> "Settings":
    """Return `changes`, with a zero for each shipped value that must give way to their preset.

    `shipped` is the board's file, and `settings` are those that the changes will be laid over. A
    value is the user's, and stays, if it is among the changes or differs from the file's.
    """
    given = changes.get("battery")
    if not isinstance(given, dict) or not any(key in given for key in IDENTITY):
        return changes
    try:
        from_file = checked(SCHEMA, shipped.get("battery", {}))
        old = checked(SCHEMA, settings.get("battery", {}))
        new = checked(SCHEMA, dict(old, **given))
    except ValueError:
        return changes  # checking the whole settings names what is wrong
    given, values = dict(given), preset(new)
    for key in values:
        is_shipped = key not in given and old[key] and old[key] == from_file[key]
        if is_shipped and not _suits(key, old, new, values):
            given[key] = 0
    if preset(old) and not values and not old["max_ma"] and from_file["max_ma"]:
        given.setdefault("max_ma", from_file["max_ma"])  # with no preset, zero would be no limit
    return dict(changes, battery=given)


def chosen_on_flash(board_file: str, settings: "Settings", changes: "Settings") -> "Settings":
    """Do as `chosen` with the board's file at that path. If it is lost, all counts as shipped."""
    if "battery" not in changes:
        return changes
    try:
        shipped = flash.load(board_file)
    except (ValueError, RuntimeError):
        shipped = None
    return chosen(shipped if isinstance(shipped, dict) else settings, settings, changes)


def _suits(key: str, old: "Settings", new: "Settings", values: "dict[str, int]") -> bool:
    """Tell whether an old value makes sense for the new battery, and is as safe as its preset."""
    if key == "max_ma":
        return bool(old[key] <= values[key])
    if key == "min_mv":
        return bool(values[key] <= old[key] < (new["recharge_mv"] or values["recharge_mv"]))
    same_chemistry = old["chemistry"] == new["chemistry"]
    if key == "tail_ma":  # a higher one ends the charge sooner
        same_size = old["capacity_ah"] == new["capacity_ah"]
        return bool(same_chemistry and same_size and old[key] >= values[key])
    return bool(same_chemistry and old["cells"] == new["cells"] and old[key] <= values[key])


def highest_mv(out_max_mv: int) -> int:
    """Return the highest output that can be held without tripping."""
    return out_max_mv - out_max_mv // 50


def add_recovery(plan: "dict[str, Any]", wake_bms: bool) -> None:
    """Add `floor_mv`, from which a battery below `min_mv` is still charged, at `recovery_ma`."""
    plan["floor_mv"], plan["recovery_ma"] = plan["min_mv"], 0
    if plan["chemistry"] == "lead-acid":
        plan["floor_mv"] = min(plan["min_mv"], _LEAD_FLOOR_MV * plan["cells"])
        plan["recovery_ma"] = max(1, int(_LEAD_RECOVERY_MA * plan["capacity_ah"]))
    elif wake_bms and plan["chemistry"] in _PRESETS:
        plan["floor_mv"] = 0
        plan["recovery_ma"] = max(1, int(_LITHIUM_RECOVERY_MA * plan["capacity_ah"]))
