"""EN 50530-style profiles, from second-hand accounts of the standard. Light is in W/m2."""

from collections.abc import Iterator

from ..spec.profile import Change, Profile

STATIC_SETTLE_S = 30
_STATIC_S = 600
WAIT_S = 300

# Light: weight
WEIGHTS = {
    "EU-weighted": {50: 0.03, 100: 0.06, 200: 0.13, 300: 0.10, 500: 0.48, 1000: 0.20},
    "CEC-weighted": {100: 0.04, 200: 0.05, 300: 0.12, 500: 0.21, 750: 0.53, 1000: 0.05},
}
# Name: low, high, dwell in s, and {slope a second: repetitions}
_SEQUENCES: dict[str, tuple[int, int, int, dict[float, int]]] = {
    "10-50 %": (
        100,
        500,
        10,
        {0.5: 2, 1: 2, 2: 3, 3: 4, 5: 6, 7: 8} | dict.fromkeys((10, 14, 20, 30, 50), 10),
    ),
    "30-100 %": (300, 1000, 10, dict.fromkeys((10, 14, 20, 30, 50, 100), 10)),
    "start-up": (10, 100, 30, {0.1: 1}),
}


def static(light: float) -> Profile:
    """Return ten minutes of steady light, after time to settle."""
    return Profile(duration_s=STATIC_SETTLE_S + _STATIC_S, irradiance_w_m2=light)


def dynamic() -> Iterator[tuple[str, float, Profile]]:
    """Yield each row of the three sequences: the sequence's name, the slope and the profile."""
    for name, (low, high, dwell_s, rows) in _SEQUENCES.items():
        for slope, repetitions in rows.items():
            ramp_s = (high - low) / slope
            changes = [
                Change(at_s=WAIT_S + k * (ramp_s + dwell_s), over_s=ramp_s, irradiance_w_m2=level)
                for k, level in enumerate([high, low] * repetitions)
            ]
            duration_s = WAIT_S + len(changes) * (ramp_s + dwell_s)
            yield name, slope, Profile(duration_s=duration_s, irradiance_w_m2=low, change=changes)
