"""What a board's settings put in force, and where each value comes from."""

import json
from collections.abc import Collection
from typing import Any, NamedTuple

from umppt.charger import battery
from umppt.settings import board_keys
from umppt.settings.schema import REQUIRED, merged

from ..support.bundle import built_in_board
from .units import unit_of, with_unit

# The battery's values that are less safe above the preset's
_CEILINGS = ("battery.max_ma", "battery.charge_mv", "battery.float_mv")


class Value(NamedTuple):
    """One setting under its dotted key, as a person reads it."""

    key: str
    text: str
    origin: str
    warning: str | None = None


def flattened(settings: dict[str, Any], path: str = "") -> dict[str, Any]:
    """Return nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        key = path + name
        flat |= flattened(value, key + ".") if isinstance(value, dict) else {key: value}
    return flat


def with_optional_blocks(settings: dict[str, Any]) -> dict[str, Any]:
    """Add the blocks that a board leaves out while they hold only defaults."""
    return merged(_defaults(board_keys.SCHEMA), settings)


def values_in_force(settings: dict[str, Any], just_set: Collection[str] = ()) -> list[Value]:
    """Describe each of a board's settings. The keys in `just_set` are known to be the user's."""
    defaults = flattened(_defaults(board_keys.SCHEMA))
    shipped = flattened(built_in_board(settings["board"]))
    preset = flattened({"battery": battery.preset(settings["battery"])})
    values = []
    for key, value in flattened(with_optional_blocks(settings)).items():
        in_force = value
        if key in preset and not value:
            in_force, origin = preset[key], "preset"
        elif key in just_set or value != shipped.get(key, defaults.get(key)):
            origin = "set by you" if shipped or key in just_set else "your board's file, or you"
        else:
            origin = "the board's file" if key in shipped else "default"
        values.append(Value(key, _text(key, in_force), origin, _warning(key, in_force, preset)))
    return values


def table(values: list[Value]) -> str:
    """Lay values out in columns."""
    key_width = max((len(value.key) for value in values), default=0)
    text_width = max((len(value.text) for value in values), default=0)
    return "\n".join(f"{v.key:<{key_width}}  {v.text:<{text_width}}  {v.origin}" for v in values)


def _defaults(schema: dict[str, Any]) -> dict[str, Any]:
    defaults: dict[str, Any] = {}
    for name, rule in schema.items():
        if isinstance(rule, dict):
            defaults[name] = _defaults(rule)
        elif rule[0] is not REQUIRED:
            defaults[name] = list(rule[0]) if isinstance(rule[0], tuple) else rule[0]
    return defaults


def _text(key: str, value: Any) -> str:
    unit = unit_of(key)
    if value is None or (unit and not value and key.startswith("battery.")):
        return "none"
    if unit:
        return with_unit(value, unit)
    return value if isinstance(value, str) and value.isprintable() else json.dumps(value)


def _warning(key: str, value: Any, preset: dict[str, int]) -> str | None:
    if key not in _CEILINGS or key not in preset or value <= preset[key]:
        return None
    return (
        f"{key} is {_text(key, value)}, above the preset's {_text(key, preset[key])}."
        f" Check the battery's datasheet, or set {key}=0 to take the preset's."
    )
