"""The array with the charge that its cells store, stepped junction by junction.

A junction is a section, or one half of a half-cut section. It holds a charge of its diode's current
times the carriers' lifetime, as SPICE's diode does with its transit time:

    lifetime * d(diode_a)/dt = light_a - diode_a - junction_v / shunt_ohm - terminal_a

Each substep is a backward Euler step of all junctions and the input capacitor together, solved by
Newton's method. numba compiles this file into `converter.advance`, but renews that function's cache
only when converter.py changes: touch that file after editing this one.
"""

import numpy as np
from numba import njit

from suncrest.pv.module import Floats

# A table of junctions is indexed by string, section, half and these columns. The single diode's
# parameters come twice, for a span's start and for its end. The state and working values follow.
LIGHT_A, DARK_A, SERIES_OHM, SHUNT_S, THERMAL_V, PARAMETERS = range(6)
(
    JUNCTION_V, STORED_A, DIODE_A, DIODE_S, KNEE_V, OPEN_V, INNER_OHM, TERMINAL_S,
    SECTION_V, SECTION_OHM, STRING_V, STRING_OHM, STRING_A, COLUMNS,
) = range(2 * PARAMETERS, 2 * PARAMETERS + 14)  # fmt: skip

_BYPASS_OHM = 1e-5  # keeps a string solvable when all of its bypass diodes conduct
_KNEE_A = 1e-3  # above this diode current, a Newton step must be held back from the exponential
_TOLERANCE = 0.03  # of the thermal voltage, where a diode is within 0.05 % of its tangent
_MAX_ITERATIONS = 60
_OPEN_CIRCUIT_OHM = 1e9


@njit(cache=True, inline="always")
def _now(table: Floats, s: int, k: int, h: int, column: int, blend: float) -> float:
    start = table[s, k, h, column]
    return float(start + (table[s, k, h, PARAMETERS + column] - start) * blend)


@njit(cache=True, error_model="numpy", inline="always")
def _linearise(table: Floats, s: int, k: int, blend: float, memory: float) -> None:
    """Replace a section by a voltage behind a resistance, along its diodes' tangents."""
    short_a = siemens = 0.0
    for h in range(table.shape[2]):
        volts, dark_a = table[s, k, h, JUNCTION_V], _now(table, s, k, h, DARK_A, blend)
        thermal_v = _now(table, s, k, h, THERMAL_V, blend)
        shunt_s = _now(table, s, k, h, SHUNT_S, blend)
        forward_a = dark_a * np.exp(volts / thermal_v)
        diode_a, diode_s = forward_a - dark_a, forward_a / thermal_v
        spare_a = _now(table, s, k, h, LIGHT_A, blend) - diode_a - volts * shunt_s
        spare_a -= memory * (diode_a - table[s, k, h, STORED_A])
        inner_ohm = 1 / ((1 + memory) * diode_s + shunt_s)
        open_v = volts + spare_a * inner_ohm
        terminal_s = 1 / (inner_ohm + _now(table, s, k, h, SERIES_OHM, blend))
        table[s, k, h, DIODE_A], table[s, k, h, DIODE_S] = diode_a, diode_s
        table[s, k, h, OPEN_V], table[s, k, h, INNER_OHM] = open_v, inner_ohm
        table[s, k, h, TERMINAL_S] = terminal_s
        short_a += open_v * terminal_s
        siemens += terminal_s
    table[s, k, 0, SECTION_V], table[s, k, 0, SECTION_OHM] = short_a / siemens, 1 / siemens


@njit(cache=True, error_model="numpy", inline="always")
def _section_v(table: Floats, s: int, k: int) -> float:
    """Return the voltage that a section would have at its string's current, with no bypass."""
    return float(table[s, k, 0, SECTION_V] - table[s, k, 0, SECTION_OHM] * table[s, 0, 0, STRING_A])


@njit(cache=True, error_model="numpy", inline="always")
def _solve_strings(table: Floats, bypass_v: float, load_v: float, load_ohm: float) -> float:
    """Find the strings' currents and which sections are bypassed. Return the array's current."""
    strings, sections = table.shape[:2]
    total_a = 0.0
    for _ in range(_MAX_ITERATIONS):
        short_a, siemens = load_v / load_ohm, 1 / load_ohm
        for s in range(strings):
            string_v = string_ohm = 0.0
            for k in range(sections):
                bypassed = _section_v(table, s, k) < -bypass_v
                string_v += -bypass_v if bypassed else table[s, k, 0, SECTION_V]
                string_ohm += _BYPASS_OHM if bypassed else table[s, k, 0, SECTION_OHM]
            table[s, 0, 0, STRING_V], table[s, 0, 0, STRING_OHM] = string_v, string_ohm
            short_a += string_v / string_ohm
            siemens += 1 / string_ohm
        pv_v, total_a, settled = max(0.0, short_a / siemens), 0.0, True
        for s in range(strings):
            string_a = (table[s, 0, 0, STRING_V] - pv_v) / table[s, 0, 0, STRING_OHM]
            settled &= string_a == table[s, 0, 0, STRING_A]
            table[s, 0, 0, STRING_A] = string_a
            total_a += string_a
        if settled:
            break
    return total_a


@njit(cache=True, error_model="numpy", inline="always")
def _move_junctions(table: Floats, s: int, k: int, bypass_v: float) -> bool:
    """Take a section's junctions to the solution, and say whether their tangents held there."""
    section_v, held = max(-bypass_v, _section_v(table, s, k)), True
    for h in range(table.shape[2]):
        open_v, before = table[s, k, h, OPEN_V], table[s, k, h, JUNCTION_V]
        terminal_a = (open_v - section_v) * table[s, k, h, TERMINAL_S]
        volts = open_v - terminal_a * table[s, k, h, INNER_OHM]
        table[s, k, h, DIODE_A] += table[s, k, h, DIODE_S] * (volts - before)
        thermal_v = table[s, k, h, THERMAL_V]
        if abs(volts - before) > _TOLERANCE * thermal_v:
            held, safe_v = False, max(before, table[s, k, h, KNEE_V])
            if volts > safe_v:
                volts = safe_v + thermal_v * np.log1p((volts - safe_v) / thermal_v)
        table[s, k, h, JUNCTION_V] = volts
    return held


@njit(cache=True, error_model="numpy")
def step(
    table: Floats, blend: float, memory: float, bypass_v: float, load_v: float, load_ohm: float
) -> float:
    """Return the current after a substep into `load_v` behind `load_ohm`.

    `memory` is the lifetime over the substep's length, and `blend` the share of the span gone by.
    """
    strings, sections, halves = table.shape[:3]
    total_a = 0.0
    for _ in range(_MAX_ITERATIONS):
        for s in range(strings):
            for k in range(sections):
                _linearise(table, s, k, blend, memory)
        total_a, held = _solve_strings(table, bypass_v, load_v, load_ohm), True
        for s in range(strings):
            for k in range(sections):
                held &= _move_junctions(table, s, k, bypass_v)
        if held:
            break
    for s in range(strings):
        for k in range(sections):
            for h in range(halves):
                table[s, k, h, STORED_A] = table[s, k, h, DIODE_A]
    return total_a


def begin_span(table: Floats, parameters: Floats) -> None:
    """Take the junctions' parameters at a span's start and end."""
    table[..., : 2 * PARAMETERS] = parameters
    table[..., KNEE_V] = table[..., THERMAL_V] * np.log(_KNEE_A / table[..., DARK_A])


def rest(table: Floats, bypass_v: float) -> None:
    """Give the junctions the charge that they hold at open circuit."""
    lit = np.log1p(table[..., LIGHT_A] / table[..., DARK_A])
    table[..., JUNCTION_V], table[..., STRING_A] = table[..., THERMAL_V] * lit, 0
    step(table, 0.0, 0.0, bypass_v, 0.0, _OPEN_CIRCUIT_OHM)
