"""Check a dict from JSON against a table of rules, and fill in its defaults.

A schema maps each key to a nested schema or to a rule, `(default, accepts, expected)`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Rule = tuple[object, Callable[[Any], bool], str]

REQUIRED = object()


def _is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def number(default: object, low: float, high: float) -> "Rule":
    """Accept any number from `low` to `high`."""
    return default, lambda x: _is_number(x) and low <= x <= high, f"a number from {low} to {high}"


def whole(default: object, low: int, high: int) -> "Rule":
    """Accept an integer from `low` to `high`."""
    return (
        default,
        lambda x: _is_number(x) and isinstance(x, int) and low <= x <= high,
        f"a whole number from {low} to {high}",
    )


def one_of(default: object, choices: "tuple[str, ...]") -> "Rule":
    """Accept one of a few words."""
    return default, lambda x: isinstance(x, str) and x in choices, "one of " + ", ".join(choices)


def text(default: object, longest: int) -> "Rule":
    """Accept a short string."""
    return (
        default,
        lambda x: isinstance(x, str) and len(x) <= longest,
        f"text of at most {longest} characters",
    )


def list_of(default: object, item: "Rule", fewest: int, most: int) -> "Rule":
    """Accept a list whose items each pass the rule `item`."""
    return (
        default,
        lambda x: (
            isinstance(x, (list, tuple)) and fewest <= len(x) <= most and all(map(item[1], x))
        ),
        f"a list of {fewest} to {most} items, each {item[2]}",
    )


def checked(schema: "dict[str, Any]", given: object, path: str = "") -> "dict[str, Any]":
    """Return a complete copy of `given`, or raise ValueError naming the key that is wrong."""
    if not isinstance(given, dict):
        raise ValueError(f"{path[:-1] or 'config'}: expected an object, got {_shown(given)}")
    for key in given:
        if key not in schema:
            raise ValueError(f"{path}{key}: unknown key; known: " + ", ".join(sorted(schema)))
    result: dict[str, Any] = {}
    for key, rule in schema.items():
        if isinstance(rule, dict):
            result[key] = checked(rule, given.get(key, {}), path + key + ".")
            continue
        default, accepts, expected = rule
        value = given.get(key, default)
        if value is REQUIRED:
            raise ValueError(f"{path}{key}: missing; expected {expected}")
        if not accepts(value):
            raise ValueError(f"{path}{key}: expected {expected}, got {_shown(value)}")
        result[key] = list(value) if isinstance(value, (list, tuple)) else value
    return result


def merged(base: "dict[str, Any]", changes: "dict[str, Any]") -> "dict[str, Any]":
    """Return `base` with `changes` laid over it, block by block."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if nested else value
    return result


def _shown(value: object) -> str:
    return repr(value)[:60]
