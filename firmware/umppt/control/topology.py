"""What tells the three power stages apart.

Each is one inductor, switched between two voltages:

    switch on:   v_on  = pv - (out if the output is in series)
    switch off:  v_off = out + diode - (pv if the input is in series)

A boost has its input always in series with the inductor, a buck its output, and a buck-boost
neither. In continuous conduction the duty settles at v_off / (v_on + v_off).
"""

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config

DIODE_MV = const(500)


def in_series(topology: str) -> "tuple[int, int]":
    """Return 1 or 0 for whether the input, and the output, always carry the inductor's current."""
    return int(topology == "boost"), int(topology == "buck")


def capacitor_ma_per_mv_q8(config: "Config") -> int:
    """Return the input capacitor's current for a change of 1 mV in a tick, times 256."""
    farads = config["converter"]["input_capacitance_uf"] / 1_000_000
    return max(1, int(farads * config["tick_hz"] * 256 + 0.5))


def continuous_duty(series_in: int, series_out: int, pv_mv: int, out_mv: int) -> int:
    """Return the duty that holds the input at `pv_mv` in continuous conduction, within 0.4 %."""
    v_on = max(0, pv_mv - series_out * out_mv)
    v_off = max(0, out_mv + DIODE_MV - series_in * pv_mv)
    return (v_off << 8) // (v_on + v_off + 1) << 8
