"""The converter's averaged dynamics and its sensors, compiled for one call a tick.

The model follows the period means of the inductor's current and both capacitors' voltages.
In discontinuous conduction the diode's share of the period comes from the mean current
(the full-order model of Sun, Mitchell, Greuel, Krein and Bass, 2001).
"""

import numpy as np
from numba import njit

from suncrest.pv.module import Floats

# The cells of `cells`: parts, then conditions, then state.
(
    SERIES_IN, SERIES_OUT, HENRIES, INPUT_F, OUTPUT_F, SWITCHING_HZ, WINDING_OHM, SWITCH_OHM,
    DIODE_V, SUBSTEP_S, SUBSTEPS, DUTY_DELAY, GRID_V, CUTOFF_V, COULOMBS, POLARISATION_OHM,
    LAG_DECAY,
    BLEND, BLEND_STEP, LOAD_OHM, LOAD_STEP, BATTERY_V, BATTERY_STEP, LOAD_A, LOAD_A_STEP,
    SHORTED, UNPLUGGED,
    PV_V, SEEN_V, INDUCTOR_A, OUT_V, DUTY, HISTORY_AT, CHARGE, POLARISATION_V, REST_V,
) = range(36)  # fmt: skip
REST_POINTS = 11
CELLS = REST_V + REST_POINTS
_POLARISATION_S = 2.0
# The columns of `sensors`, which has a row each for the panel's V and I and the output's V.
CODES_PER_UNIT, OFFSET_CODES, NOISE_CODES, TOP_CODE, DELAY, STUCK, LAST_CODE = range(7)
# The columns of a row of the trace. Noise goes in; the rest comes out.
(
    NOISE, _, _, AT_PV_V, AT_PV_A, AT_OUT_V, AT_DUTY, MEAN_PV_W, PEAK_INDUCTOR_A, PEAK_OUT_V,
    COLUMNS,
) = range(11)  # fmt: skip


@njit(cache=True, inline="always")
def _array_current(curves: Floats, place: float, blend: float) -> tuple[float, float]:
    """Return the current at a place on the voltage grid, and its fall to the next place."""
    k = min(int(place), curves.shape[1] - 2)
    here = curves[0, k] + (curves[1, k] - curves[0, k]) * blend
    fall = here - curves[0, k + 1] - (curves[1, k + 1] - curves[0, k + 1]) * blend
    return here - fall * (place - k), fall


@njit(cache=True, inline="always")
def source_v(cells: Floats) -> float:
    """Return the voltage behind the load's resistance: a fixed one, or the battery model's."""
    if not cells[COULOMBS] or cells[UNPLUGGED]:
        return float(cells[BATTERY_V])
    place = max(0.0, cells[CHARGE]) * (REST_POINTS - 1)
    k = min(int(place), REST_POINTS - 2)
    rest_v = cells[REST_V + k] + (cells[REST_V + k + 1] - cells[REST_V + k]) * (place - k)
    return float(rest_v + cells[POLARISATION_V])


@njit(cache=True, inline="always")
def _charge(cells: Floats, amps: float, seconds: float) -> None:
    """Fill the battery. Near full it resists a charge ever more, so the current tails off."""
    cells[CHARGE] = min(1.0, cells[CHARGE] + amps * seconds / cells[COULOMBS])
    ohms = cells[POLARISATION_OHM] * (1 + 0.2 / (1.001 - cells[CHARGE]) if amps > 0 else 1)
    cells[POLARISATION_V] += (amps * ohms - cells[POLARISATION_V]) * seconds / _POLARISATION_S


@njit(cache=True, error_model="numpy")
def sense(
    cells: Floats, sensors: Floats, history: Floats, trace: Floats, row: int
) -> tuple[int, int, int]:
    """Return the three ADC readings, scaled to 16 bits as `ADC.read_u16` gives them."""
    pv_v = pv_a = out_v = 0
    for n in range(3):
        value = history[(int(cells[HISTORY_AT]) - int(sensors[n, DELAY])) % len(history), n]
        code = value * sensors[n, CODES_PER_UNIT] + sensors[n, OFFSET_CODES]
        code += trace[row, NOISE + n] * sensors[n, NOISE_CODES]
        code = min(max(np.rint(code), 0.0), sensors[n, TOP_CODE])
        if sensors[n, STUCK]:
            code = sensors[n, LAST_CODE]
        sensors[n, LAST_CODE] = code
        pv_v, pv_a, out_v = pv_a, out_v, int(code * 65535 / sensors[n, TOP_CODE] + 0.5)
    return pv_v, pv_a, out_v


@njit(cache=True, error_model="numpy")
def advance(
    duty_u16: int,
    cells: Floats,
    curves: Floats,
    sensors: Floats,
    history: Floats,
    trace: Floats,
    row: int,
) -> tuple[int, int, int]:
    """Run one tick, record it in `trace[row]`, and return the readings at its end."""
    series_in, series_out, dt = cells[SERIES_IN], cells[SERIES_OUT], cells[SUBSTEP_S]
    per_henry, per_input_f = dt / cells[HENRIES], dt / cells[INPUT_F]
    per_output_f, per_grid_v = dt / cells[OUTPUT_F], 1 / cells[GRID_V]
    two_lf = 2 * cells[HENRIES] * cells[SWITCHING_HZ]
    blend = cells[BLEND] + cells[BLEND_STEP] / 2
    own_v = source_v(cells)
    battery_v = own_v - cells[LOAD_A] * cells[LOAD_OHM]
    load_decay = np.exp(-per_output_f / cells[LOAD_OHM])
    load_gain = -np.expm1(-per_output_f / cells[LOAD_OHM]) * cells[LOAD_OHM]
    pv_v, inductor_a, out_v, asked = cells[PV_V], cells[INDUCTOR_A], cells[OUT_V], cells[DUTY]
    at = int(cells[HISTORY_AT])
    # A PV emulator looks its current up at a filtered voltage. For a panel that is the voltage.
    seen_v, lag_decay = cells[SEEN_V], cells[LAG_DECAY]
    pv_a, fall = _array_current(curves, seen_v * per_grid_v, blend)
    energy = peak_a = peak_v = 0.0

    for n in range(int(cells[SUBSTEPS])):
        if n == cells[DUTY_DELAY]:
            asked = duty_u16 / 65535
        on = 1.0 if cells[SHORTED] else 0.0 if out_v > cells[CUTOFF_V] else asked
        v_on = pv_v - series_out * out_v
        v_off = out_v + cells[DIODE_V] - series_in * pv_v
        loss = per_henry * (cells[WINDING_OHM] + on * cells[SWITCH_OHM]) / 2
        off = 1 - on
        before = inductor_a
        inductor_a = (before * (1 - loss) + per_henry * (on * v_on - off * v_off)) / (1 + loss)
        boundary_a = on * v_on / two_lf
        if inductor_a < boundary_a and boundary_a > 0 and v_off > 0:
            # The current reaches zero in each period. That mode is stiff, so solve it implicitly.
            pull = per_henry * v_off / boundary_a + 2 * loss
            inductor_a = min(boundary_a, (before + per_henry * on * (v_on + v_off)) / (1 + pull))
            off = max(0.0, inductor_a / boundary_a - on)
        inductor_a = max(0.0, inductor_a)
        on_a = inductor_a * on / (on + off)
        drawn_a = inductor_a if series_in else on_a
        fed_a = inductor_a if series_out else inductor_a - on_a

        # Near Voc the array is stiff too: its slope enters the step implicitly.
        stiffness = 1 + per_input_f * fall * per_grid_v * (1 - lag_decay)
        pv_v = max(0.0, pv_v + per_input_f * (pv_a - drawn_a) / stiffness)
        out_v = battery_v + (out_v - battery_v) * load_decay + fed_a * load_gain
        seen_v = pv_v + (seen_v - pv_v) * lag_decay
        pv_a, fall = _array_current(curves, seen_v * per_grid_v, blend)

        energy += pv_v * pv_a
        peak_a, peak_v = max(peak_a, inductor_a), max(peak_v, out_v)
        at = at + 1 if at + 1 < len(history) else 0
        history[at, 0], history[at, 1], history[at, 2] = pv_v, pv_a, out_v

    cells[PV_V], cells[INDUCTOR_A], cells[OUT_V] = pv_v, inductor_a, out_v
    cells[SEEN_V], cells[DUTY], cells[HISTORY_AT] = seen_v, duty_u16 / 65535, at
    if cells[COULOMBS] and not cells[UNPLUGGED]:
        _charge(cells, (out_v - own_v) / cells[LOAD_OHM], dt * cells[SUBSTEPS])
    cells[LOAD_A] += cells[LOAD_A_STEP]
    cells[BLEND] += cells[BLEND_STEP]
    cells[LOAD_OHM] += cells[LOAD_STEP]
    cells[BATTERY_V] += cells[BATTERY_STEP]
    trace[row, AT_PV_V], trace[row, AT_PV_A], trace[row, AT_OUT_V] = pv_v, pv_a, out_v
    trace[row, AT_DUTY], trace[row, MEAN_PV_W] = cells[DUTY], energy / cells[SUBSTEPS]
    trace[row, PEAK_INDUCTOR_A], trace[row, PEAK_OUT_V] = peak_a, peak_v
    return sense(cells, sensors, history, trace, row)
