"""Restless shade: the share of the light that leaves and poles let through, from their seeds."""

import numpy as np
from scipy.signal import lfilter

from suncrest.pv.module import Floats

from ..spec.rig import ArraySpec
from ..spec.shade import POLE_EDGE_S, Leaves, Poles

_LEAF_FRAME_S = 0.05
_DIFFUSE_SHARE = 0.1  # what the sky still gives under the thickest leaves

# Times on the tick grid, and a row for each with a share for every half-section or section.
Track = tuple[list[float], list[Floats]]


def leaves(spec: Leaves, array: ArraySpec, duration_s: float, tick_hz: int) -> Track:
    """Give each part its own depth of shade, and a flutter about it that forgets its past."""
    random = np.random.default_rng(spec.seed)
    times = _on_ticks(np.arange(0, duration_s + _LEAF_FRAME_S, _LEAF_FRAME_S), tick_hz)
    means = 1 - random.uniform(0, spec.opacity, array.lit_parts)
    # An Ornstein-Uhlenbeck process of unit variance, which is stationary from its first row.
    kept = np.exp(-_LEAF_FRAME_S / spec.memory_s)
    gusts = random.standard_normal((len(times), array.lit_parts))
    gusts[1:] *= np.sqrt(1 - kept**2)
    wind = lfilter([1], [1, -kept], gusts, axis=0)
    return times.tolist(), list(np.clip(means + spec.flutter * wind, _DIFFUSE_SHARE, 1))


def poles(spec: Poles, array: ArraySpec, duration_s: float, tick_hz: int) -> Track:
    """Run one shadow after another along the sections. Each covers both halves of a section."""
    random = np.random.default_rng(spec.seed)
    corners: list[float] = []
    at_s = spec.at_s
    while not corners or at_s < duration_s:
        gone_s = at_s + random.uniform(spec.min_shade_s, spec.max_shade_s)
        corners += [at_s, at_s + POLE_EDGE_S, gone_s, gone_s + POLE_EDGE_S]
        at_s = gone_s + random.uniform(spec.min_sun_s, spec.max_sun_s)
    shares = np.resize([1, 1 - spec.opacity, 1 - spec.opacity, 1], len(corners))
    delays = np.linspace(0, spec.crossing_s, array.sections, endpoint=False)
    by_section = np.add.outer(delays, corners)
    times = _on_ticks(np.append(by_section, 0), tick_hz)
    columns = [np.interp(times, own, shares) for own in by_section]
    return times.tolist(), list(np.repeat(columns, array.halves, axis=0).T)


def _on_ticks(times_s: Floats, tick_hz: int) -> Floats:
    return np.unique(np.round(times_s * tick_hz)) / tick_hz
