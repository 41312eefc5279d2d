"""A battery's charging voltages and currents, from its preset and the settings."""

from ..settings.schema import checked, number, one_of, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The first four are mV a cell, and the next two are mA an Ah. A lithium cell's "float" is below
# its voltage at rest when full, so it takes no charge there, yet the panel can carry a load.
_KEYS = ("charge_mv", "float_mv", "recharge_mv", "min_mv", "max_ma", "tail_ma", "absorption_min")
# Name: those values, the charging range in C, and mV a cell for each degree above 25 C
_PRESETS = {
    "lead-acid": ((2400, 2260, 2100, 1830, 200, 20, 120), (-20, 50), -4),
    "lifepo4": ((3550, 3350, 3280, 2750, 500, 50, 30), (0, 50), 0),
    "li-ion": ((4150, 4050, 3950, 3150, 500, 50, 60), (0, 45), 0),
}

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
        factors = (plan["cells"],) * 4 + (plan["capacity_ah"],) * 2 + (1,)
        for key, value, factor in zip(_KEYS, values, factors):
            plan[key] = plan[key] or max(1, min(1_000_000, int(value * factor)))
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


def highest_mv(out_max_mv: int) -> int:
    """Return the highest output that can be held without tripping."""
    return out_max_mv - out_max_mv // 50
