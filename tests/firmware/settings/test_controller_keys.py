import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import ROOT
from umppt import Controller
from umppt.settings import board_keys, controller_keys

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


def paths(schema, prefix=()):
    for key, rule in schema.items():
        yield from paths(rule, (*prefix, key)) if isinstance(rule, dict) else [(*prefix, key)]


@pytest.mark.parametrize(
    ("given_config", "named"),
    [
        ({"trakcer": "po"}, "trakcer"),
        ({"tracker": "best"}, "tracker"),
        ({"tick_hz": 0}, "tick_hz"),
        ({"seed": True}, "seed"),
        ({"limits": {"pv_max_mv": -1}}, "limits.pv_max_mv"),
        ({"limits": {"pv_max_v": 40}}, "limits.pv_max_v"),
        ({"limits": 5}, "limits"),
        ({"converter": {"inductance_uh": float("nan")}}, "converter.inductance_uh"),
        ({"converter": {"topology": "sepic"}}, "converter.topology"),
        ({"swarm": {"start_pct": [20, 40, 95]}}, "swarm.start_pct"),
        ({"swarm": {"duty_min_pct": 95}}, "swarm.duty_min_pct"),
    ],
)
def test_a_wrong_key_or_value_is_named(given_config, named):
    with pytest.raises(ValueError, match=f"^{named}:"):
        Controller(given_config)


@given(st.sampled_from([*paths(controller_keys.SCHEMA)]), JSON)
def test_any_value_is_either_usable_or_refused_by_name(path, value):
    for key in reversed(path):
        value = {key: value}
    try:
        controller = Controller(value)
    except ValueError as error:
        assert path[0] in str(error)
    else:
        assert 0 <= controller.step(900, 5, 900) <= 65535


def test_the_callers_dict_is_left_alone():
    given_config = {"limits": {"pv_max_mv": 40000}}
    Controller(given_config)
    assert given_config == {"limits": {"pv_max_mv": 40000}}


def test_the_reference_lists_every_key():
    documented = set(re.findall(r"`([\w.*]+)`", (ROOT / "docs/config.md").read_text()))
    keys = {".".join(path).removeprefix("controller.") for path in paths(board_keys.SCHEMA)}
    any_part = re.compile(r"^(sensors|calibration|thermometers)\.\w+\.")
    assert {any_part.sub(r"\1.*.", key) for key in keys} <= documented
