"""The array, converter and sensors together: a duty goes in and readings come out."""

from collections.abc import Callable, Iterable, Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numba import typeof

from suncrest.pv.module import Floats
from umppt.control.topology import in_series

from ..spec.rig import Rig
from . import converter as c
from . import junctions
from .battery import REST_V
from .faults import surroundings
from .supply import PanelSupply
from .timeline import Conditions, Span

BLOCK_TICKS = 1000
_STEPS_A_RADIAN = 6
_SENSORS = ("pv_v", "pv_a", "out_v")
_SENSOR_PLACES = {"panel": c.AT_PANEL, "after_capacitor": c.AFTER_CAPACITOR, "output": c.AT_OUTPUT}
_SPIKE_RANGE = (-0.25, 1.25)  # as a share of the ADC's range, so a third of them are at a rail

Readings = tuple[int, int, int]


class Block(NamedTuple):
    """The truth of some consecutive ticks.

    The powers, the converter's current `out_a` and the current into the battery are means over a
    tick. The peaks are its highest, and the rest is its end.
    """

    time_s: Floats
    pv_v: Floats
    pv_a: Floats
    pv_w: Floats
    available_w: Floats
    out_v: Floats
    duty: Floats
    inductor_peak_a: Floats
    out_peak_v: Floats
    out_a: Floats
    battery_a: Floats


class ProfileEnded(BaseException):
    """Raised through the firmware's endless loop when there is nothing left to replay."""


class Plant:
    """Replay `spans` from open circuit, handing the truth to each of `sinks` a block at a time.

    Attributes:
        readings: The sensors' 16-bit codes.
        faults: The labels of the profile's faults that are present.
        surroundings: What `faults.surroundings` makes of those and of the temperatures.
        powered: Whether the board has its supply.
    """

    def __init__(
        self,
        rig: Rig,
        volts: Floats,
        spans: Iterable[Span],
        seed: int,
        sinks: Sequence[Callable[[Block], None]] = (),
    ) -> None:
        self.tick_hz: int = rig.controller["tick_hz"]
        self._volts, self._spans, self._sinks = volts, iter(spans), sinks
        self._thermometers = rig.thermometers()
        self._random = np.random.default_rng(seed)
        # Spikes have their own stream, so that adding them leaves the noise as it was.
        self._spike_random = self._random.spawn(1)[0]
        rates = [getattr(rig.sensors, name).spikes_per_s for name in _SENSORS]
        self._spike_odds = np.divide(rates, self.tick_hz)
        supply = rig.plant.panel_supply
        self._supply = PanelSupply(supply, self.tick_hz) if supply else None
        self._cells = _parts(rig, volts)
        self._sensors = _sensors(rig, self._cells[c.SUBSTEP_S])
        self._history = np.zeros((int(self._sensors[:, c.DELAY].max()) + 1, 3))
        self._curves = np.zeros((2, len(volts)))
        array = rig.array
        shape = array.strings, array.sections // array.strings, array.halves, junctions.COLUMNS
        self._junctions, self._lifetime_s = np.zeros(shape), array.lifetime_s
        self._trace = np.zeros((BLOCK_TICKS, c.COLUMNS))
        self._trace[:, c.SPIKE : c.SPIKE + 3] = c.NO_SPIKE
        self._available_w = np.zeros(BLOCK_TICKS)
        self._tables = (
            self._cells, self._curves, self._junctions, self._sensors, self._history, self._trace
        )  # fmt: skip
        # Chosen once, because numba would otherwise look at each table's type in each tick.
        self._advance = c.advance.compile(tuple(map(typeof, (0, 0, *self._tables))))
        self._ticks_done = self._row = self._stop_row = self._span_left = 0
        self._draw_noise()
        self._extend()
        self._rest(self._span.start)
        self._follow_supply()
        self.readings: Readings = c.sense(
            self._cells, self._sensors, self._history, self._trace, -1
        )

    def step(self, duty_u16: int) -> Readings:
        """Apply a duty for one tick. Raises ProfileEnded after the last."""
        row = self._row
        self.readings = readings = self._advance(duty_u16, row, *self._tables)
        self._row = row + 1
        if self._row == self._stop_row:
            self._extend()
        if self._supply:
            self._follow_supply()
        return readings

    def switch_load(self, on: bool) -> None:
        """Connect the profile's `load_a`, or disconnect it."""
        self._cells[c.LOAD_ON] = on

    def terminals(self) -> tuple[float, float]:
        """Return the source's true voltage and current, as they are now."""
        return float(self._cells[c.PV_V]), float(self._cells[c.PV_A])

    def _rest(self, start: Conditions) -> None:
        """Set the state that the plant reaches with the switch off."""
        cells = self._cells
        lit = start.amps[0] > 0
        cells[c.PV_V] = _settling_v(self._volts, start.amps) if lit else 0
        battery_v = c.source_v(cells) - cells[c.LOAD_ON] * start.load_a * start.load_ohm
        if c.source_v(cells) < cells[c.BMS_MIN_V]:
            cells[c.BMS_UNDER], cells[c.SEEN_V] = 1, cells[c.PV_V]
            cells[c.OUT_V] = cells[c.SERIES_IN] * max(0, cells[c.PV_V] - cells[c.DIODE_V])
            self._history[:] = cells[c.PV_V], 0, cells[c.OUT_V]
            return
        cells[c.OUT_V] = battery_v
        if cells[c.SERIES_IN] and lit:  # a boost's diode conducts if the panel is above the battery
            drive_v = np.maximum(0, self._volts - cells[c.DIODE_V] - battery_v)
            through_a = drive_v / (start.load_ohm + cells[c.WINDING_OHM])
            cells[c.PV_V] = _settling_v(self._volts, start.amps - through_a)
            cells[c.INDUCTOR_A] = np.interp(cells[c.PV_V], self._volts, through_a)
            cells[c.OUT_V] += cells[c.INDUCTOR_A] * start.load_ohm
        cells[c.SEEN_V], cells[c.PV_A] = cells[c.PV_V], cells[c.INDUCTOR_A]
        self._history[:] = cells[c.PV_V], cells[c.INDUCTOR_A], cells[c.OUT_V]

    def _extend(self) -> None:
        """Prepare the ticks up to the end of the span or of the block, whichever is nearer."""
        if self._row == BLOCK_TICKS:
            self._hand_over()
            self._draw_noise()
        if not self._span_left:
            self._begin_span()
        count = min(self._span_left, BLOCK_TICKS - self._row)
        self._stop_row = self._row + count
        done = self._span.ticks - self._span_left
        self._available_w[self._row : self._stop_row] = self._span.peak_w(self._volts, done, count)
        self._span_left -= count

    def _begin_span(self) -> None:
        span = next(self._spans, None)
        if span is None:
            self._hand_over()
            raise ProfileEnded
        self._span, self._span_left = span, span.ticks
        cells, (ticks, start, end, parameters) = self._cells, span
        if parameters is not None:
            junctions.begin_span(self._junctions, parameters)
            if not cells[c.LIFETIME_S]:  # the run begins, or the panel is plugged in again
                junctions.rest(self._junctions, cells[c.BYPASS_V])
        cells[c.LIFETIME_S] = 0 if parameters is None else self._lifetime_s
        self._curves[:] = start.amps, end.amps
        cells[c.BLEND], cells[c.BLEND_STEP] = 0, 1 / ticks
        cells[c.LOAD_OHM], cells[c.BATTERY_V] = start.load_ohm, start.battery_v
        cells[c.LOAD_STEP] = (end.load_ohm - start.load_ohm) / ticks
        cells[c.BATTERY_STEP] = (end.battery_v - start.battery_v) / ticks
        cells[c.LOAD_A], cells[c.LOAD_A_STEP] = start.load_a, (end.load_a - start.load_a) / ticks
        cells[c.INVERTER_A], cells[c.RIPPLE_HZ] = start.inverter_a, start.ripple_hz
        cells[c.INVERTER_STEP] = (end.inverter_a - start.inverter_a) / ticks
        self.faults = faults = start.faults
        self._update_surroundings()
        cells[c.BMS_FORCED] = "bms_open" in faults
        cells[c.SHORTED], cells[c.UNPLUGGED] = (
            "switch_shorted" in faults,
            "battery_unplugged" in faults,
        )
        for row, name in zip(self._sensors, _SENSORS, strict=True):
            stuck = {"frozen": row[c.LAST_CODE], "low": 0, "high": row[c.TOP_CODE]}
            codes = [code for how, code in stuck.items() if f"sensor_{how} {name}" in faults]
            row[c.STUCK], row[c.LAST_CODE] = bool(codes), codes[-1] if codes else row[c.LAST_CODE]

    def _follow_supply(self) -> None:
        if self._supply and self._supply.follow(self._cells.item(c.PV_V)):
            self._cells[c.SUPPLY_A] = self._supply.draw_a
            self._update_surroundings()

    def _update_surroundings(self) -> None:
        start, faults = self._span.start, self.faults
        if self._supply and not self._supply.on:
            faults |= {"power_lost"}
        self.powered = "power_lost" not in faults
        self.surroundings = surroundings(
            self._thermometers, start.heatsink_c, start.battery_c, faults
        )

    def _draw_noise(self) -> None:
        shape = BLOCK_TICKS, len(_SENSORS)
        self._trace[:, c.NOISE : c.NOISE + 3] = self._random.standard_normal(shape)
        if self._spike_odds.any():
            spikes = self._trace[:, c.SPIKE : c.SPIKE + 3]
            struck = self._spike_random.random(shape) < self._spike_odds
            struck &= ~np.vstack([spikes[-1] != c.NO_SPIKE, struck[:-1]])  # never two in a row
            shares = self._spike_random.uniform(*_SPIKE_RANGE, shape).clip(0, 1)
            spikes[:] = np.where(struck, shares, c.NO_SPIKE)

    def _hand_over(self) -> None:
        if not self._row:
            return
        columns = self._trace[: self._row].T.copy()
        block = Block(
            time_s=(self._ticks_done + 1 + np.arange(self._row)) / self.tick_hz,
            pv_v=columns[c.AT_PV_V],
            pv_a=columns[c.AT_PV_A],
            pv_w=columns[c.MEAN_PV_W],
            available_w=self._available_w[: self._row].copy(),
            out_v=columns[c.AT_OUT_V],
            duty=columns[c.AT_DUTY],
            inductor_peak_a=columns[c.PEAK_INDUCTOR_A],
            out_peak_v=columns[c.PEAK_OUT_V],
            out_a=columns[c.MEAN_OUT_A],
            battery_a=columns[c.MEAN_BATTERY_A],
        )
        self._ticks_done += self._row
        self._row = 0
        for sink in self._sinks:
            sink(block)


def _settling_v(volts: Floats, charging_a: Floats) -> float:
    """Return the lowest voltage at which the input capacitor's current has fallen to zero."""
    end = int(np.argmax(charging_a <= 0)) + 1 if charging_a.min() <= 0 else len(volts)
    return float(np.interp(0, -charging_a[:end], volts[:end]))


def _parts(rig: Rig, volts: Floats) -> Floats:
    parts, told, tick_s = rig.plant, rig.controller["converter"], 1 / rig.controller["tick_hz"]
    cells = np.zeros(c.CELLS)
    cells[c.SERIES_IN], cells[c.SERIES_OUT] = in_series(told["topology"])
    cells[c.HENRIES] = (parts.inductance_uh or told["inductance_uh"]) * 1e-6
    cells[c.INPUT_F] = (parts.input_capacitance_uf or told["input_capacitance_uf"]) * 1e-6
    cells[c.OUTPUT_F] = parts.output_capacitance_uf * 1e-6
    cells[c.SWITCHING_HZ] = told["switching_hz"]
    cells[c.WINDING_OHM], cells[c.SWITCH_OHM] = parts.winding_ohm, parts.switch_ohm
    cells[c.DIODE_V], cells[c.GRID_V] = parts.diode_v, volts[1]
    cells[c.PWM_STEPS], cells[c.BYPASS_V] = parts.pwm_steps or 0, rig.array.bypass_v
    cells[c.CURRENT_SENSOR] = _SENSOR_PLACES[parts.current_sensor]
    cells[c.CUTOFF_V] = parts.cutoff_v or np.inf
    if battery := parts.battery:
        cells[c.COULOMBS], cells[c.CHARGE] = 3600 * battery.capacity_ah, battery.charge_pct / 100
        cells[c.POLARISATION_OHM] = battery.polarisation_ohm
        cells[c.REST_V :] = np.multiply(battery.cells, REST_V[battery.chemistry])
    if bms := parts.bms:
        cells[c.BMS_MAX_V], cells[c.BMS_RELEASE_V] = bms.max_v, bms.release_v
        cells[c.BMS_MIN_V], cells[c.BMS_DELAY_S] = bms.min_v, bms.delay_s
    cells[c.LOAD_ON] = not rig.has_pin("load")
    fastest_rad_s = 1 / sqrt(cells[c.HENRIES] * min(cells[c.INPUT_F], cells[c.OUTPUT_F]))
    cells[c.SUBSTEPS] = substeps = (
        20 * ceil(tick_s * fastest_rad_s * _STEPS_A_RADIAN / 20 - 0.5) or 20
    )
    cells[c.SUBSTEP_S] = tick_s / substeps
    if parts.emulator_lag_ms:
        cells[c.LAG_DECAY] = np.exp(-1000 * cells[c.SUBSTEP_S] / parts.emulator_lag_ms)
    cells[c.DUTY_DELAY] = min(substeps - 1, round(parts.duty_delay_ms / 1000 / tick_s * substeps))
    return cells


def _sensors(rig: Rig, substep_s: float) -> Floats:
    table = np.zeros((len(_SENSORS), c.SENSOR_COLUMNS))
    for row, name in zip(table, _SENSORS, strict=True):
        sensor = getattr(rig.sensors, name)
        row[c.TOP_CODE] = 2**sensor.bits - 1
        codes_per_unit = row[c.TOP_CODE] / getattr(rig.plant.full_scale, name)
        row[c.CODES_PER_UNIT] = codes_per_unit * (1 + sensor.gain_error_pct / 100)
        row[c.OFFSET_CODES] = codes_per_unit * sensor.offset
        row[c.NOISE_CODES] = sensor.noise_lsb
        row[c.DELAY] = round(sensor.delay_ms / 1000 / substep_s)
        row[c.WIDE_CODES], row[c.BLIND_CODE] = sensor.wide_codes_lsb, sensor.blind_lsb
        if sensor.filter_ms:
            row[c.FILTER_DECAY] = np.exp(-1000 * substep_s / sensor.filter_ms)
    return table
