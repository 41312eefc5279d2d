"""A measured I-V curve, and the figures that are read from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .module import Floats
from .peaks import peak_indices

_MIN_PROMINENCE = 0.01


class Peak(NamedTuple):
    """A local maximum of power."""

    v: float
    a: float
    w: float


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in volts and amperes, voltage rising, with generated current positive."""

    v: Floats
    a: Floats
    name: str = ""
    time_s: float | None = None

    @classmethod
    def from_points(cls, v: ArrayLike, a: ArrayLike, name: str = "") -> "Curve":
        """Sort points by voltage, and average those that share one."""
        volts, place, counts = np.unique(
            np.asarray(v, float), return_inverse=True, return_counts=True
        )
        return cls(volts, np.bincount(place, np.asarray(a, float)) / counts, name)

    @cached_property
    def voc_v(self) -> float:
        """The voltage at which the current reaches zero, extrapolated if it never does."""
        top = int(np.argmax(self.v * self.a))
        crossed = np.flatnonzero(self.a[top:] <= 0)
        if len(crossed) and crossed[0]:
            pair = [top + crossed[0], top + crossed[0] - 1]
            return float(np.interp(0, self.a[pair], self.v[pair]))
        slope, start = np.polyfit(self.v[-3:], self.a[-3:], 1)
        return float(max(self.v[-1], -start / slope) if slope < 0 else self.v[-1])

    @cached_property
    def isc_a(self) -> float:
        """The current at zero volts, extrapolated if the points start above it."""
        if self.v[0] <= 0:
            return float(np.interp(0, self.v, self.a))
        count = max(3, np.count_nonzero(self.v < self.v[0] + self.voc_v / 20))
        slope, start = np.polyfit(self.v[:count], self.a[:count], 1)
        return float(start if slope < 0 else self.a[:count].mean())

    @cached_property
    def peaks(self) -> list[Peak]:
        """The peaks that stand out by 1 % of the highest and by more than the noise."""
        watts = np.where((self.v > 0) & (self.a > 0), self.v * self.a, 0)
        # The second difference of a smooth curve is its noise, times the root of 6.
        noise_a = 1.48 * np.median(np.abs(np.diff(self.a, 2))) / np.sqrt(6)
        noise = min(0.5, 6 * noise_a * self.voc_v / max(watts.max(), 1e-300))
        found = peak_indices(watts, max(_MIN_PROMINENCE, noise if len(watts) > 30 else 0))
        return [Peak(float(self.v[k]), float(self.a[k]), float(watts[k])) for k in found]

    @property
    def pmp_w(self) -> float:
        """The highest power among the points."""
        return max((peak.w for peak in self.peaks), default=0.0)

    @property
    def fill_factor(self) -> float:
        """The highest power over Isc times Voc."""
        return self.pmp_w / (self.isc_a * self.voc_v) if self.pmp_w else 0.0

    def figures(self) -> dict[str, object]:
        """Return the figures, ready for JSON."""
        names = ("isc_a", "voc_v", "pmp_w", "fill_factor")
        return {name: getattr(self, name) for name in names} | {
            "peaks": len(self.peaks),
            "peak_points": [peak._asdict() for peak in self.peaks],
        }
