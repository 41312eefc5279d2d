"""Settings that a board keeps in mV and mA, as people write them."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ..errors import SuncrestError

_QUANTITY = re.compile(r"\s*([-+]?(?:\d{1,9}\.?\d{0,9}|\.\d{1,9}))\s*(m?)([VvAa])\s*")
_EXAMPLES = {"V": "54.4V or 54400mV", "A": "10A or 500mA"}
# A bare number below these was more likely meant in volts or amperes.
_MIN_PLAUSIBLE = {"V": 1000, "A": 200}
_MIN_PLAUSIBLE_TAIL_MA = 20


def unit_of(key: str) -> str | None:
    """Return "V" for a dotted key that is in mV, "A" for one in mA, and otherwise None."""
    block, _, name = key.rpartition(".")
    if block in ("sensors", "calibration"):
        return None  # `sensors.pv_mv` is a block
    if name in ("full_scale", "offset"):
        name = block  # these are in their sensor's unit
    return {"_mv": "V", "_ma": "A"}.get(name[-3:])


def with_unit(thousandths: int, unit: str) -> str:
    """Return 54400 and "V" as "54.4 V"."""
    return f"{thousandths / 1000:.7g} {unit}"


def in_board_units(
    changes: dict[str, Any], warn: Callable[[str], None], path: str = ""
) -> dict[str, Any]:
    """Return `changes` with values such as "10A" in mA or mV, and warn of doubtful bare numbers."""
    result = {}
    for name, value in changes.items():
        key = path + name
        unit = unit_of(key)
        if isinstance(value, dict):
            value = in_board_units(value, warn, key + ".")
        elif unit and isinstance(value, str):
            value = _thousandths(key, value, unit)
        elif unit and type(value) in (int, float) and _is_implausible(key, value, unit):
            warn(f"{key}={value} means {value} m{unit}. For {value} {unit}, write {value}{unit}.")
        result[name] = value
    return result


def _thousandths(key: str, text: str, unit: str) -> int:
    match = _QUANTITY.fullmatch(text)
    if not match or match[3].upper() != unit:
        raise SuncrestError(
            f"{key}: expected {unit} or m{unit}, as in {_EXAMPLES[unit]}; got {text!r}"
        )
    value = Decimal(match[1]) * (1 if match[2] else 1000)
    if value != int(value):
        raise SuncrestError(f"{key}: {text} is not a whole number of m{unit}")
    return int(value)


def _is_implausible(key: str, value: float, unit: str) -> bool:
    if key.endswith(".offset"):
        return False
    return 0 < value < (_MIN_PLAUSIBLE_TAIL_MA if key.endswith("tail_ma") else _MIN_PLAUSIBLE[unit])
