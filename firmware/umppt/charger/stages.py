"""Take a battery through its charge stages, by the means of each round."""

from .. import status
from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TAIL_MS = const(10_000)
_RECHARGE_MS = const(60_000)
_SHORT_SHARE = const(6)  # a battery that starts full absorbs for a sixth of the time
_FLOWING_MA = const(15)  # more than a divider or a capacitor's leakage takes
_TRICKLE_MA = const(500)  # the last of a charge comes in pulses, and so seems to collapse
_PROOF_MS = const(1000)  # no output capacitor takes such a current for this long
_COLLAPSE_SHARE = const(8)  # at a steady voltage, no battery's current falls to an eighth at once


class Charger:
    """Bulk, absorption, and then float or full, for the `plan` that `battery.resolved` gives.

    An open BMS looks much like a full battery: the voltage is there, and no current flows. So a
    charge ends only on what a connected battery was seen to do.

    Attributes:
        staged: Whether there are stages to `update`, and not only a voltage to hold.
        stage: One of `status.STAGES`.
        target_mv: The output's mean voltage that is not to be passed in this stage.
        absorption_mv: The same in absorption.
    """

    def __init__(self, plan: "dict[str, Any]", highest_mv: int) -> None:
        self._highest_mv = highest_mv
        self._charge_mv: int = plan["charge_mv"] or highest_mv
        self._float_mv: int = plan["float_mv"]
        self._recharge_mv: int = plan["recharge_mv"]
        self._tail_ma: int = plan["tail_ma"]
        self._absorption_ms: int = plan["absorption_min"] * 60_000
        self._mv_per_c: int = plan["mv_per_c"]
        self.staged = plan["chemistry"] not in ("none", "voltage")
        lead = plan["chemistry"] == "lead-acid"
        self._last_stage = status.FLOAT if lead else status.FULL
        # At rest, a full lead battery is well below its float voltage, and lithium is near it.
        self._full_mv = self._recharge_mv if lead else self._float_mv - self._float_mv // 200
        self.stage = status.BULK
        self.target_mv = self.absorption_mv = self._charge_mv
        self._absorbed_ms = self._held_ms = self._flowed_ms = self._usual_ma = 0
        self.begun = self._began_full = self._cut_off = False

    def begin(self, rest_mv: int) -> None:
        """Start a new charge, of a battery that rested at `rest_mv`."""
        self.stage, self.begun = status.BULK, True
        self._began_full, self._cut_off = rest_mv >= self._full_mv, False
        self._absorbed_ms = self._held_ms = self._flowed_ms = self._usual_ma = 0

    def update(self, ms: int, out_mv: int, out_ma: int, battery_dc: int) -> None:
        """Take the means of `ms` of running, and the temperature in tenths of a degree."""
        shift_mv = self._mv_per_c * (min(500, max(0, battery_dc)) - 250) // 10
        if self.stage <= status.ABSORPTION:
            self._absorb(ms, out_mv, out_ma, self._float_mv + shift_mv)
        else:
            self._held_ms = self._held_ms + ms if out_mv < self._recharge_mv else 0
            if self._held_ms >= _RECHARGE_MS:
                self.begin(0)
        self.absorption_mv = min(self._charge_mv + shift_mv, self._highest_mv)
        ended = self.stage > status.ABSORPTION
        self.target_mv = min(self._float_mv + shift_mv if ended else 1 << 29, self.absorption_mv)

    def _absorb(self, ms: int, out_mv: int, out_ma: int, float_mv: int) -> None:
        at_voltage = out_mv >= self.absorption_mv - self.absorption_mv // 256
        connected = self._is_connected(ms, at_voltage, out_ma)
        if at_voltage:  # only time at the voltage counts, so that a cloud cannot end the charge
            if connected or out_ma > _FLOWING_MA:
                self.stage = status.ABSORPTION
                self._absorbed_ms += ms
            tailing = connected and out_ma < self._tail_ma
            self._held_ms = max(0, self._held_ms + (ms if tailing else -ms))
            needed_ms = self._absorption_ms // (_SHORT_SHARE if self._began_full else 1)
            if self._held_ms >= _TAIL_MS or self._absorbed_ms >= needed_ms:
                self.stage, self._held_ms = self._last_stage, 0
        elif out_mv < float_mv:
            self.stage, self._held_ms = status.BULK, 0
            if out_mv < self._recharge_mv:
                self._absorbed_ms, self._began_full = 0, False

    def _is_connected(self, ms: int, at_voltage: bool, out_ma: int) -> bool:
        """Say whether a battery is known to be on the output."""
        flowing, proven = out_ma > _FLOWING_MA, self._flowed_ms >= _PROOF_MS
        collapsed = proven and _COLLAPSE_SHARE * out_ma + _FLOWING_MA < self._usual_ma
        if self.stage == status.ABSORPTION and self._usual_ma < min(self._tail_ma, _TRICKLE_MA):
            collapsed = False
        # Once cut off, it is back when it takes current again, or pulls the voltage down.
        self._cut_off = collapsed and (at_voltage or (self._cut_off and not flowing))
        if not self._cut_off:
            self._usual_ma += (out_ma - self._usual_ma) // 4
            if flowing and not proven:
                self._flowed_ms += ms
        return (proven or self._began_full) and not self._cut_off
