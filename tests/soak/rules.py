"""The two rules, judged from the plant's truth. docs/rig.md gives the reason for each tolerance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from suncrest.pv.module import Floats
from suncrest_hil.model.plant import Block
from suncrest_hil.model.timeline import Timeline
from suncrest_hil.spec.profile import Profile

from .designs import Design

TICK_HZ = 1000
_REACTION_TICKS = 5  # the dead-man's time, which is the slowest that the gate is ever cut
_DEAD_SENSOR_S = 1.0
_VOLTAGE_BAND, _CURRENT_BAND = 0.01, 0.05  # for holding a battery's limit, as a share of it

_DUE_SHARE, _DUE_S, _HELD_S = 0.95, 30, 5
_USABLE_RATING = 0.95  # the rest of a rating is left for ripple and noise
_SUN_SHARE = 0.05  # of the converter's rated power
_MAX_DUTY = 0.93  # what the default limit leaves once the losses are made up
_FULL = 0.9
_RECOVERY_CELL_V, _RECOVERY_A_PER_AH = 1.5, 0.02
_HARMLESS = ("cable_pulled", "cpu_stall")


class Breach(NamedTuple):
    """A rule that was broken, when, and by how much."""

    rule: str
    time_s: float
    detail: str


class Judge:
    """Hold a day's truth against its design."""

    def __init__(self, design: Design, profile: Profile, timeline: Timeline, truth: Block) -> None:
        self._design, self._profile, self._timeline = design, profile, timeline
        self._truth = truth
        self._means = Block(*map(_each_second, truth))
        self._limits = {k: v / 1000 for k, v in design.rig["controller"]["limits"].items()}

    def breaches(self) -> list[Breach]:
        """Return the first breach of each limit, and the first time that it took too little."""
        found = [*self._ratings(), *self._battery_limits(), *self._harvest()]
        return sorted(found, key=lambda breach: breach.time_s)

    def _ratings(self) -> Iterator[Breach]:
        truth, limits = self._truth, self._limits
        driven = (truth.duty > 0) & ~self._blind() & ~self._battery_returns()
        inductor_error = self._current_error(limits["inductor_max_ma"], self._inductor_per_pv_a())
        for name, values, key, error, ticks in (
            ("inductor current", truth.inductor_peak_a, "inductor_max_ma", inductor_error, 0),
            ("panel current", truth.pv_a, "pv_max_ma", self._pv_a_error(), _REACTION_TICKS),
            ("output voltage", truth.out_v, "out_max_mv", self._out_v_error(), _REACTION_TICKS),
        ):
            allowed = limits[key] * (1 + np.repeat(error, TICK_HZ))
            over = driven & (values > allowed)
            lasting = np.convolve(over, np.ones(ticks + 1))[: len(over)] > ticks
            for at in np.flatnonzero(lasting)[:1]:
                detail = f"{values[at]:.2f} against a rating of {limits[key]:.2f}"
                yield Breach(name, float(truth.time_s[at]), detail)

    def _battery_limits(self) -> Iterator[Breach]:
        design, means = self._design, self._means
        connected = _each_second(self._during("battery_unplugged", "bms_open")) == 0
        # A battery's own voltage, or a boost's diode, is not the switch's doing.
        charging = connected & (means.duty > 0) & (means.battery_a > 0.01 * design.max_charge_a)
        charging &= _each_second(self._blind()) == 0
        volts_error = _VOLTAGE_BAND + self._out_v_error()
        amps_error = _CURRENT_BAND + self._charge_a_error()
        for name, values, limit, error in (
            ("charge voltage", means.out_v, design.volts("charge_v"), volts_error),
            ("charge current", means.battery_a, design.max_charge_a, amps_error),
        ):
            for at in np.flatnonzero(charging & (values > limit * (1 + error)))[:1]:
                yield Breach(name, at + 1.0, f"{values[at]:.2f} against a limit of {limit:.2f}")

    def _harvest(self) -> Iterator[Breach]:
        """Start a clock when it falls short. Only some good seconds in a row stop the clock."""
        reachable_w = self._reachable_w()
        owed, taken = self._is_owed(reachable_w), self._share_taken(reachable_w)
        short_s = good_s = 0
        for second, share in enumerate(taken):
            good_s = good_s + 1 if share >= _DUE_SHARE else 0
            if not owed[second] or good_s >= _HELD_S:
                short_s = 0
            elif short_s or not good_s:
                short_s += 1
            if short_s > _DUE_S and not good_s:
                mean = taken[second + 1 - _DUE_S : second + 1].mean()
                yield Breach("harvest", second + 1.0, f"{mean:.0%} of what it may for {_DUE_S} s")
                return

    def _is_owed(self, reachable_w: Floats) -> Floats:
        """Say of each second whether it had sun, room in the battery and no real fault."""
        design, means = self._design, self._means
        real = [fault.kind for fault in self._profile.fault if fault.kind not in _HARMLESS]
        lowest_v = design.volts("min_v")
        if design.chemistry == "lead-acid" and design.topology != "boost":
            lowest_v = design.cells * _RECOVERY_CELL_V
        return (
            (reachable_w > _SUN_SHARE * design.rated_w)
            & (self._charge() < _FULL)
            & (_each_second(self._during(*real)) == 0)
            & (means.out_v > lowest_v * (1 + _VOLTAGE_BAND + self._out_v_error()))
        )

    def _share_taken(self, reachable_w: Floats) -> Floats:
        """Return how near each second came to the sun's power, or to whichever limit is nearest."""
        design, means, limits = self._design, self._means, self._limits
        volts_error = _VOLTAGE_BAND + self._out_v_error()
        flat = means.out_v < design.volts("min_v") * (1 + volts_error)
        charge_a = np.where(flat, _RECOVERY_A_PER_AH * design.capacity_ah, design.max_charge_a)
        inductor_a, per_pv_a = limits["inductor_max_ma"], self._inductor_per_pv_a()
        charge_error = self._current_error(charge_a, self._step_down())
        inductor_error = self._current_error(inductor_a, per_pv_a)
        shares = [
            means.pv_w / reachable_w.clip(1e-9),
            # The board has no sensor for its losses, so they count as delivered.
            means.pv_a * self._step_down() / charge_a + charge_error,
            means.pv_a * per_pv_a / (_USABLE_RATING * inductor_a) + inductor_error,
            means.pv_a / (_USABLE_RATING * limits["pv_max_ma"]) + self._pv_a_error(),
        ]
        has_been_full = np.maximum.accumulate(self._charge()) >= _FULL
        held_v = np.where(has_been_full, design.volts("float_v"), design.volts("charge_v"))
        return np.where(means.out_v > held_v * (1 - volts_error), 1, np.max(shares, axis=0))

    def _reachable_w(self) -> Floats:
        """Return the highest power at a voltage from which this topology can deliver."""
        volts, means = self._timeline.volts, self._means
        supply_v = self._design.rig["plant"].get("panel_supply", {}).get("on_above_v", 0)
        ratio = {"buck": 1 / _MAX_DUTY, "boost": 1 - _MAX_DUTY, "buck-boost": 1 / _MAX_DUTY - 1}
        shares = []
        for second, out_v in enumerate(means.out_v):
            watts = volts * self._timeline.at(second + 0.5).amps
            lowest_v = max(supply_v, out_v * ratio[self._design.topology] + 0.5)
            shares.append(watts[volts > lowest_v].max(initial=0) / max(watts.max(), 1e-9))
        return means.available_w * shares

    def _charge(self) -> Floats:
        """Return the battery's share of its charge at the end of each second."""
        battery = self._design.rig["plant"].get("battery")
        if not battery:
            return np.zeros(len(self._means.time_s))
        counted = np.cumsum(self._means.battery_a) / (3600 * battery["capacity_ah"])
        counted += battery["charge_pct"] / 100
        return counted - np.maximum.accumulate(counted - 1).clip(0)  # a full one keeps no more

    def _during(self, *kinds: str, first_s: float = np.inf) -> Floats:
        """Say of each tick whether it is in a fault of those kinds, or in its first seconds."""
        time_s = self._truth.time_s
        inside = np.zeros(len(time_s), bool)
        for fault in self._profile.fault:
            if fault.kind in kinds:
                end_s = fault.at_s + min(fault.for_s, first_s)
                inside |= (time_s >= fault.at_s) & (time_s <= end_s)
        return inside

    def _blind(self) -> Floats:
        return self._during("sensor_frozen", "sensor_low", first_s=_DEAD_SENSOR_S)

    def _battery_returns(self) -> Floats:
        """Mark the ticks in which a battery closes onto the output, and drags it down at once."""
        away = self._during("battery_unplugged", "bms_open")
        return ~away & (np.convolve(away, np.ones(_REACTION_TICKS + 1))[: len(away)] > 0)

    def _step_down(self) -> Floats:
        return self._means.pv_v / self._means.out_v.clip(1)

    def _inductor_per_pv_a(self) -> Floats:
        step_down = self._step_down()
        ratios = {"boost": np.ones_like(step_down), "buck": step_down, "buck-boost": 1 + step_down}
        return ratios[self._design.topology]

    def _sensor_error(self, name: str, reading: Floats) -> Floats:
        """Return a sensor's calibration error in each second, as a share of `reading`."""
        sensor = self._design.rig["sensors"][name]
        error = abs(sensor["gain_error_pct"]) / 100 + abs(sensor["offset"]) / reading
        return np.broadcast_to(error, self._means.time_s.shape)

    def _out_v_error(self) -> Floats:
        return self._sensor_error("out_v", self._design.volts("float_v"))

    def _pv_a_error(self) -> Floats:
        return self._sensor_error("pv_a", self._limits["pv_max_ma"])

    def _charge_a_error(self) -> Floats:
        return self._current_error(self._design.max_charge_a, self._step_down())

    def _current_error(self, amps: Floats, per_pv_a: Floats) -> Floats:
        """Return the error in a current that the board works out from all three sensors."""
        pv_v_error = self._sensor_error("pv_v", self._means.pv_v.clip(10))
        pv_a_error = self._sensor_error("pv_a", amps / per_pv_a.clip(1e-3))
        return pv_v_error + pv_a_error + self._out_v_error()


def _each_second(values: Floats) -> Floats:
    return values.reshape(-1, TICK_HZ).mean(axis=1)
