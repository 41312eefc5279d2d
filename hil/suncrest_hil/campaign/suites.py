"""The cases of each suite."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from umppt.settings.schema import merged

from ..spec.profile import Change, Profile, Shadow, load_profile
from ..spec.rig import Rig, load_rig, rig_from
from . import en50530
from .field import field
from .jobs import Case

Rigs = Mapping[str, Rig]
Seeds = Sequence[int]

START_S = 3.0  # a cold start's length, and what a profile of moving light leaves unscored
RIGS = ("boost48", "bench6", "string8")
AS_PRINTED = "bench6, as printed"  # the group in which the swarms keep the thesis's settings
_LEAD_S = 12.0  # unscored, and long enough for the slowest tracker's first search
_GLIDE_S = 20
_PATTERNS_A_SEED = 10
_THESIS = {
    "string8": [f"psc{n}" for n in range(1, 8)],
    "bench6": [f"bench{n}" for n in range(1, 5)],
}


def _or_built_in(rigs: Rigs, names: Sequence[str] = RIGS) -> Rigs:
    return rigs or {name: load_rig(name) for name in names}


def _shade(rig: Rig, random: np.random.Generator) -> list[float]:
    return [float(level) for level in random.uniform(100, 1000, rig.array.sections).round()]


def thesis(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """Cold starts under the thesis's patterns, each on its own rig.

    `bench1` to `bench4` are its laboratory cases 1, 2, 4 and 5. It prints no pattern for case 3,
    so its published means, which are over all five, are not over quite the same cases.
    """
    for name, profiles in _THESIS.items():
        rig = load_rig(name)
        cases = [
            Case("thesis", name, profile, name, rig, load_profile(profile), seed)
            for profile in profiles
            for seed in seeds
        ]
        yield from cases
        if name == "bench6":
            yield from (case._replace(group=AS_PRINTED, tuned=False) for case in cases)


def random(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """Cold starts with each section's light drawn from 100 to 1000 W/m2."""
    for name, rig in _or_built_in(rigs).items():
        yield from _cold_starts("random", "all", name, rig, seeds)


def _cold_starts(suite: str, group: str, name: str, rig: Rig, seeds: Seeds) -> Iterator[Case]:
    for seed in seeds:
        draws = np.random.default_rng([seed, 1])
        for k in range(_PATTERNS_A_SEED):
            profile = Profile(duration_s=START_S, irradiance_w_m2=_shade(rig, draws))
            yield Case(
                suite, group, f"pattern {k}", name, rig, profile, seed * _PATTERNS_A_SEED + k
            )


def changing(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """Shade that steps every 5 to 15 s, glides between patterns in 20 s, or passes as a band."""
    for name, rig in _or_built_in(rigs).items():
        for seed in seeds:
            yield from moving_shade(name, rig, seed)


def moving_shade(
    name: str, rig: Rig, seed: int, lead_s: float = _LEAD_S, steps: int = 5, glides: int = 3
) -> Iterator[Case]:
    """Yield one seed's three cases of `changing`, each scored from `lead_s` on."""
    draws = np.random.default_rng([seed, 2])
    times = lead_s + np.cumsum([0, *draws.uniform(5, 15, steps)]).round(1)
    stepped = [Change(at_s=at_s, irradiance_w_m2=_shade(rig, draws)) for at_s in times[:-1]]
    gliding = [
        Change(at_s=lead_s + _GLIDE_S * k, over_s=_GLIDE_S, irradiance_w_m2=_shade(rig, draws))
        for k in range(glides)
    ]
    over_s, width, opacity = draws.uniform((8, 0.2, 0.4), (25, 0.7, 0.85)).round(2)
    band = Shadow(at_s=lead_s, over_s=over_s, width=width, opacity=opacity)
    start, glided_s = _shade(rig, draws), lead_s + _GLIDE_S * glides
    profiles = {
        "steps": Profile(duration_s=times[-1], irradiance_w_m2=start, change=stepped),
        "drift": Profile(duration_s=glided_s, irradiance_w_m2=start, change=gliding),
        "shadow": Profile(duration_s=lead_s + over_s + 5, irradiance_w_m2=900, shadow=[band]),
    }
    for group, profile in profiles.items():
        yield Case("changing", group, group, name, rig, profile, seed, "shade", lead_s)


def static(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """EN 50530-style steady light, with the first seed alone."""
    for name, rig in _or_built_in(rigs, ["boost48"]).items():
        for group, weights in en50530.WEIGHTS.items():
            for light, weight in weights.items():
                scoring = ("even", en50530.STATIC_SETTLE_S, weight)
                profile = en50530.static(light)
                yield Case("static", group, f"{light} W/m2", name, rig, profile, seeds[0], *scoring)


def dynamic(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """EN 50530-style ramps, with the first seed alone. The rows of a sequence weigh the same."""
    for name, rig in _or_built_in(rigs, ["boost48"]).items():
        for group, slope, profile in en50530.dynamic():
            scoring = ("even", en50530.WAIT_S)
            yield Case(
                "dynamic", group, f"{slope:g} W/m2/s", name, rig, profile, seeds[0], *scoring
            )


def stress(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """Cold starts with dim light, more noise, wrong parts, a slow tick, or a buck stage."""
    for name, rig in _or_built_in(rigs).items():
        told, document = rig.controller["converter"], rig.model_dump(exclude_none=True)
        noisy = {key: {"noise_lsb": 3 * s["noise_lsb"]} for key, s in document["sensors"].items()}
        variants: list[tuple[str, dict[str, Any]]] = [
            ("3 times the noise", {"sensors": noisy}),
            ("250 Hz tick", {"controller": {"tick_hz": 250}}),
        ]
        for l_share, c_share in ((0.5, 0.5), (0.5, 1.5), (1.5, 0.5), (1.5, 1.5)):
            parts = {
                "inductance_uh": l_share * told["inductance_uh"],
                "input_capacitance_uf": c_share * told["input_capacitance_uf"],
            }
            variants.append(("L and C 50 % off", {"plant": parts}))
        for group, change in variants:
            yield from _cold_starts(
                "stress", group, name, rig_from(merged(document, change), name), seeds
            )
        dim = Profile(duration_s=10, irradiance_w_m2=20)
        yield from (Case("stress", "20 W/m2", "dim", name, rig, dim, seed) for seed in seeds)
    if not rigs:
        yield from _cold_starts("stress", "buck stage", "buck12", load_rig("buck12"), seeds)


def lag(rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """Cold starts on a PV emulator that lags."""
    for lag_ms in (0.5, 1, 2, 5, 10):
        change = {"plant": {"emulator_lag_ms": lag_ms}}
        for name, rig in _or_built_in(rigs).items():
            lagging = rig_from(merged(rig.model_dump(exclude_none=True), change), name)
            yield from _cold_starts("lag", f"{lag_ms} ms", name, lagging, seeds)


def own(profiles: Mapping[str, Profile], rigs: Rigs, seeds: Seeds) -> Iterator[Case]:
    """The user's profiles, scored from the start as `run` scores them."""
    for name, rig in _or_built_in(rigs).items():
        for label, profile in profiles.items():
            yield from (Case("profiles", label, label, name, rig, profile, seed) for seed in seeds)


SUITES: dict[str, Callable[[Rigs, Seeds], Iterator[Case]]] = {
    suite.__name__: suite
    for suite in (thesis, random, changing, field, static, dynamic, stress, lag)
}
