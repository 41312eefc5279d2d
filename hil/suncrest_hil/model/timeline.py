"""Lay a profile over a rig, as spans in which the conditions change linearly."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from suncrest.errors import SuncrestError
from suncrest.pv.module import Floats

from ..spec.profile import QUANTITIES, Points, Profile
from ..spec.rig import Rig
from . import shade
from .array import Array
from .converter import BLEED_OHM

# Within a span the plant blends two curves. These steps keep that within 0.01 % of the true peak.
_LIGHT_STEP = 0.02
_RESTLESS_LIGHT_STEP = 0.1  # leaves and poles would need hundreds of curves a second at that step
_LIGHT_FLOOR_W_M2 = 5.0
_HEAT_STEP_C = 0.25
_CURVE_STEPS = 16  # the highest peak can change sides between two measured curves
_INSTANT_S = 1e-7


class Conditions(NamedTuple):
    """The array's current at `Timeline.volts`, and the load, at one instant."""

    amps: Floats
    load_ohm: float
    battery_v: float
    load_a: float
    inverter_a: float
    heatsink_c: float
    battery_c: float
    ripple_hz: float
    faults: frozenset[str]


class Span(NamedTuple):
    """Some ticks over which the conditions go from `start` to `end`.

    Where cells store charge, `junctions` has their parameters at both ends. Without it, the source
    follows its curve at once.
    """

    ticks: int
    start: Conditions
    end: Conditions
    junctions: Floats | None = None

    def peak_w(self, volts: Floats, done: int, count: int) -> Floats:
        """Return the highest power in the middle of `count` ticks, after the first `done`."""
        curves = self.start.amps, (self.start.amps + self.end.amps) / 2, self.end.amps
        start_w, middle_w, end_w = (float((volts * amps).max()) for amps in curves)
        blend = (done + 0.5 + np.arange(count)) / self.ticks
        bow_w = 4 * (middle_w - (start_w + end_w) / 2)
        return np.asarray(start_w + blend * (end_w - start_w + bow_w * (1 - blend)))


class Timeline:
    """The conditions at any time of a profile."""

    def __init__(self, rig: Rig, profile: Profile) -> None:
        self._profile, self._rig = profile, rig
        self._array = Array(rig)
        self.volts = self._array.volts
        self.tick_hz: int = rig.controller["tick_hz"]
        self.ticks = round(profile.duration_s * self.tick_hz)
        self._tracks = {quantity: self._track(quantity) for quantity in QUANTITIES}
        hz = self.tick_hz
        if profile.leaves:
            self._tracks["leaves"] = shade.leaves(profile.leaves, rig.array, profile.duration_s, hz)
        if profile.poles:
            self._tracks["poles"] = shade.poles(profile.poles, rig.array, profile.duration_s, hz)
        if profile.curve and rig.array.lifetime_s:
            raise SuncrestError(
                "a profile of curves does not say what each cell does, so it cannot be played"
                " with stored charge. Set array.lifetime_ms = 0 in the rig."
            )
        if profile.curve:
            self._tracks["curve"] = (
                [0, *(round(points.at_s * hz) / hz for points in profile.curve)],
                [self._on_grid(points) for points in (profile.curve[0], *profile.curve)],
            )
        self._faults = [
            (fault.label, round(fault.at_s * hz) / hz, round((fault.at_s + fault.for_s) * hz) / hz)
            for fault in profile.fault
        ]
        self._last_curve = (b"", self.volts)

    def at(self, time_s: float) -> Conditions:
        """Return the conditions at `time_s`."""
        light, heat = self._light(time_s), self._value("temperature_c", time_s)
        key = light.tobytes() + heat.tobytes()
        if key != self._last_curve[0]:
            self._last_curve = key, self._array.currents(light, heat)
        others = {name: float(self._value(name, time_s)[0]) for name in QUANTITIES[2:]}
        faults = frozenset(label for label, on, off in self._faults if on <= time_s < off)
        amps = self._value("curve", time_s) if self._profile.curve else self._last_curve[1]
        if "battery_unplugged" in faults:
            others |= {"load_ohm": BLEED_OHM, "battery_v": 0, "load_a": 0, "inverter_a": 0}
        if "panel_unplugged" in faults:
            amps = 0 * amps
        return Conditions(amps, **others, ripple_hz=self._profile.ripple_hz, faults=faults)

    def spans(self) -> Iterator[Span]:
        """Yield the whole profile, a span at a time."""
        corners = {0, self.ticks}
        for times, _ in self._tracks.values():
            corners.update(round(time_s * self.tick_hz) for time_s in times)
        for time_s in (*self._shadow_corners(), *(t for fault in self._faults for t in fault[1:])):
            corners.add(round(time_s * self.tick_hz))
        for first, last in pairwise(sorted(tick for tick in corners if tick <= self.ticks)):
            start_s = first / self.tick_hz
            start, start_junctions = self.at(start_s), self._junctions(start_s)
            # Just short of the corner, where a step has not yet happened.
            corner_s = last / self.tick_hz - _INSTANT_S
            for begin, end in pairwise(self._cuts(first, last, corner_s)):
                end_s = min(end / self.tick_hz, corner_s)
                reached, end_junctions = self.at(end_s), self._junctions(end_s)
                junctions = None
                if start_junctions is not None and "panel_unplugged" not in start.faults:
                    junctions = np.concatenate([start_junctions, end_junctions], axis=-1)
                yield Span(end - begin, start, reached, junctions)
                start, start_junctions = reached, end_junctions

    def _junctions(self, time_s: float) -> Floats | None:
        if not self._rig.array.lifetime_s:
            return None
        return self._array.junctions(self._light(time_s), self._value("temperature_c", time_s))

    def _cuts(self, first: int, last: int, corner_s: float) -> list[int]:
        times = first / self.tick_hz, corner_s
        light_0, light_1 = (self._light(time_s) + _LIGHT_FLOOR_W_M2 for time_s in times)
        heats = ("temperature_c", "heatsink_c", "battery_c")
        heat_0, heat_1 = (np.hstack([self._value(h, time_s) for h in heats]) for time_s in times)
        # Even in ratio for the section that changes most, since dim light needs finer steps.
        ratio = max(light_1 / light_0, key=lambda each: abs(np.log(each)))
        restless = self._profile.leaves or self._profile.poles
        steps = ceil(abs(np.log(ratio)) / (_RESTLESS_LIGHT_STEP if restless else _LIGHT_STEP))
        by_light = (np.geomspace(1, ratio, steps + 1) - 1) / (ratio - 1) if steps > 1 else []
        even = max(steps // 2, ceil(np.abs(heat_1 - heat_0).max() / _HEAT_STEP_C), 1)
        even = max(even, _CURVE_STEPS if self._profile.curve else 1)
        shares = [*by_light, *np.linspace(0, 1, even + 1)]
        return sorted({first + round(share * (last - first)) for share in shares})

    def _track(self, quantity: str) -> tuple[list[float], list[Floats]]:
        """Return the times, on the tick grid, and the values of one quantity's corners."""
        given = getattr(self._profile, quantity)
        start = getattr(self._rig.plant, quantity, 0) if given is None else given
        times, values = [0.0], [self._per_section(start, quantity)]
        for number, change in enumerate(self._profile.change, 1):
            if (value := getattr(change, quantity)) is not None:
                for time_s in (change.at_s, change.at_s + change.over_s):
                    times.append(max(times[-1], round(time_s * self.tick_hz) / self.tick_hz))
                values += [values[-1], self._per_section(value, f"change[{number}].{quantity}")]
        return times, values

    def _on_grid(self, points: Points) -> Floats:
        order = np.argsort(points.pv_v, kind="stable")
        volts, amps = np.take(points.pv_v, order), np.take(points.pv_a, order).clip(0)
        if volts[amps > 0].max(initial=0) >= self.volts[-1]:
            raise SuncrestError(
                f"the profile's curve reaches {volts[-1]:.3g} V, beyond all that this rig's array"
                " can. Choose a rig for that panel."
            )
        # The nearest curve on which current never rises with voltage
        falling = isotonic_regression(amps, increasing=False).x
        return np.asarray(np.interp(self.volts, volts, falling, right=0))

    def _per_section(self, value: float | list[float], field: str) -> Floats:
        array = self._rig.array
        given = np.atleast_1d(np.asarray(value, float))
        modules = array.strings * array.modules
        counts = 1, modules, array.sections, array.lit_parts
        if len(given) not in counts and not self._profile.stretch:
            per_half = f" or {array.lit_parts} (one a half-section)" if array.half_cut else ""
            per_module = f", {modules} (one a module)" if 1 < modules < array.sections else ""
            raise SuncrestError(
                f"the profile's {field} has {len(given)} values; this rig expects 1{per_module}"
                f" or {array.sections} (one a section){per_half}. Set stretch = true to spread"
                " any number of values over the array."
            )
        centres = (np.arange(array.lit_parts) + 0.5) / array.lit_parts
        spread: Floats = given[(centres * len(given)).astype(int)]
        return spread

    def _value(self, quantity: str, time_s: float) -> Floats:
        times, values = self._tracks[quantity]
        k = bisect_right(times, time_s) - 1
        if k == len(times) - 1:
            return values[k]
        share = (time_s - times[k]) / (times[k + 1] - times[k])
        return values[k] + (values[k + 1] - values[k]) * share

    def _light(self, time_s: float) -> Floats:
        light, array = self._value("irradiance_w_m2", time_s), self._rig.array
        for restless in ("leaves", "poles"):
            if restless in self._tracks:
                light = light * self._value(restless, time_s)
        for shadow in self._profile.shadow:
            if shadow.at_s < time_s < shadow.at_s + shadow.over_s:
                front = (time_s - shadow.at_s) / shadow.over_s * (1 + shadow.width)
                edges = np.linspace(0, 1, array.sections + 1).clip(front - shadow.width, front)
                covered = np.repeat(np.diff(edges) * array.sections, array.halves)
                light = light * (
                    1 - shadow.opacity * (covered[::-1] if shadow.reverse else covered)
                )
        return light

    def _shadow_corners(self) -> Iterator[float]:
        edges = np.linspace(0, 1, self._rig.array.sections + 1)
        for shadow in self._profile.shadow:
            for front in (*edges, *(edges + shadow.width)):
                yield shadow.at_s + front / (1 + shadow.width) * shadow.over_s
