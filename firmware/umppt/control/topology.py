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


def min_input_mv(config: "Config", out_mv: int) -> int:
    """Return the lowest panel voltage from which the highest duty can still reach `out_mv`."""
    return PowerStage(config).min_input_mv(out_mv)


class PowerStage:
    """The converter's equations in whole numbers, for the foreground."""

    def __init__(self, config: "Config") -> None:
        converter = config["converter"]
        self.series_in, self.series_out = in_series(converter["topology"])
        self._duty_max_q8 = int(2.56 * config["limits"]["duty_max_pct"])
        # 2 L f: a voltage across the inductor for a whole period gives a mean current of V / this
        ohms = 2e-6 * converter["inductance_uh"] * converter["switching_hz"]
        self.ohms_q4 = max(1, int(16 * ohms))

    def on_mv(self, pv_mv: int, out_mv: int) -> int:
        """Return the inductor's voltage with the switch on."""
        return pv_mv - self.series_out * out_mv

    def off_mv(self, pv_mv: int, out_mv: int) -> int:
        """Return the inductor's voltage, reversed, with the switch off."""
        return out_mv + DIODE_MV - self.series_in * pv_mv

    def min_input_mv(self, out_mv: int) -> int:
        """Return the panel's voltage at which D v_on = (1 - D) v_off, for the highest duty D."""
        on_q8, off_q8 = self._duty_max_q8, 256 - self._duty_max_q8
        held_mv_q8 = off_q8 * (out_mv + DIODE_MV) + on_q8 * self.series_out * out_mv
        return held_mv_q8 // (on_q8 + off_q8 * self.series_in)

    def pulses_ma(self, pv_mv: int, out_mv: int, duty: int) -> int:
        """Return v_on D**2 / (2 L f), the least input current that a duty can draw."""
        duty_q10 = duty >> 6
        mean_on_mv = (max(0, self.on_mv(pv_mv, out_mv)) * duty_q10) >> 10
        return ((mean_on_mv * duty_q10) >> 6) // self.ohms_q4

    def duty_for(self, ma: int, pv_mv: int, out_mv: int) -> int:
        """Return about the duty whose pulses draw `ma`, but well short of continuous conduction."""
        highest = continuous_duty(self.series_in, self.series_out, pv_mv, out_mv) * 3 // 4
        duty = 0
        for bit in range(15, 5, -1):
            trial = duty | (1 << bit)
            if trial <= highest and self.pulses_ma(pv_mv, out_mv, trial) <= ma:
                duty = trial
        return duty
