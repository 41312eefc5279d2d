"""The suite `field` gives each of its flaws to a user's rig."""

from helpers import make_rig
from suncrest_hil.campaign.suites import SUITES
from suncrest_hil.model.timeline import Timeline


def test_each_group_has_its_own_flaw_and_fits_a_half_cut_rig():
    rig = make_rig("topcon48", {"array": {"lifetime_ms": 0}})
    cases = {case.group: case for case in SUITES["field"]({"mine": rig}, [1])}
    for case in cases.values():
        Timeline(case.rig, case.profile)

    def having(flaw):
        return {group for group, case in cases.items() if flaw(case)}

    assert having(lambda case: case.rig.array.lifetime_s == 0.001) == {"TOPCon", "outdoors"}
    assert having(lambda case: case.rig.array.lifetime_s == 0.002) == {"heterojunction"}
    assert having(lambda case: case.rig.sensors.pv_a.filter_ms) == {"filtered current"}
    assert having(lambda case: case.rig.sensors.pv_a.blind_lsb) == {"blind ADC"}
    assert having(lambda case: case.profile.inverter_a) == {"outdoors"}
    assert having(lambda case: case.profile.leaves or case.profile.poles) == {"leaves", "poles"}
