"""Limits are held, and not tripped, while the light and the battery move."""

import pytest

from helpers import drive, make_rig
from umppt.control import limiter, loop


@pytest.mark.parametrize(
    ("limits", "target_mv", "max_ma", "share", "named"),
    [
        ({"pv_max_ma": 5000}, 57_000, 0, 256, loop.BY_PV_CURRENT),
        ({"inductor_max_ma": 5000}, 57_000, 0, 256, loop.BY_INDUCTOR_CURRENT),
        ({}, 57_000, 0, 64, loop.BY_INDUCTOR_CURRENT),
        ({}, 57_000, 2000, 256, loop.BY_CHARGE_CURRENT),
        ({}, 52_200, 0, 256, loop.BY_CHARGE_VOLTAGE),
    ],
)
def test_the_limit_that_holds_the_duty_back_is_named(limits, target_mv, max_ma, share, named):
    rig, seen = make_rig("boost48", {"controller": {"limits": limits}}), []
    control = loop.ControlLoop(rig.controller, None)
    limiter.cap(control.limiter, target_mv, max_ma, 52_000, share)

    def step(*readings):
        seen.append(control.held_by() if control.held_back else None)
        return control.step(*readings)

    drive(rig, step, duration_s=2, irradiance_w_m2=1000, battery_v=52)
    assert set(seen[-500:]) == {named}
