"""Each tracker's duties, tick for tick. A change that should not alter them must leave this alone.

After one that should, rewrite the file: `PYTHONPATH=tests python <this file>`.
"""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest

from helpers import make_rig, track
from umppt import trackers

PINNED = Path(__file__).with_name("pinned_duties.json")
RIG_SEEDS = {"boost48": 1, "buck12": 2, "bench6": 3}
# Given as parameters, so that no library's fit lies between the seed and the duties
MODULES = {
    "large": {"I_L_ref": 7.85, "I_o_ref": 3e-10, "R_s": 0.39, "R_sh_ref": 427, "a_ref": 1.513},
    "small": {"I_L_ref": 5.93, "I_o_ref": 5.7e-12, "R_s": 0.13, "R_sh_ref": 148, "a_ref": 0.474},
}
SHADE = {
    "duration_s": 4,
    "irradiance_w_m2": [1000, 750, 250],
    "change": [
        {"at_s": 2.2, "irradiance_w_m2": [300, 1000, 900]},
        {"at_s": 2.6, "over_s": 1.2, "irradiance_w_m2": [800, 500, 900]},
    ],
}


def checksums(tracker):
    found = {}
    for name, seed in RIG_SEEDS.items():
        module = MODULES["small" if name == "bench6" else "large"] | {"alpha_sc": 0.004}
        trace = track(make_rig(name, {"array": {"module": module}}), tracker, seed, **SHADE)
        found[name] = zlib.crc32(np.rint(65535 * trace.duty).astype("<u2").tobytes())
    return found


@pytest.mark.parametrize("tracker", trackers.NAMES)
def test_the_duties_are_those_that_were_pinned(tracker):
    assert checksums(tracker) == json.loads(PINNED.read_text())[tracker]


if __name__ == "__main__":
    PINNED.write_text(
        json.dumps({name: checksums(name) for name in trackers.NAMES}, indent=2) + "\n"
    )
