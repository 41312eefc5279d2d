"""Take a battery through its stages. The limiter holds the voltage and the current chosen here."""

from .. import status
from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TAIL_MS = const(10_000)
_RECHARGE_MS = const(60_000)


class Charger:
    """Bulk, absorption, and then float or full, for the `plan` that `battery.resolved` gives.

    Attributes:
        staged: Whether there are stages to `update`, and not only a voltage to hold.
        stage: One of `status.STAGES`.
        target_mv: The output voltage that is not to be passed.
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
        self._last = status.FLOAT if plan["chemistry"] == "lead-acid" else status.FULL
        self.stage = status.BULK
        self.target_mv = self._charge_mv
        self._absorbed_ms = self._held_ms = 0

    def update(self, ms: int, out_mv: int, out_ma: int, battery_dc: int) -> bool:
        """Take the means of the last `ms`, and the battery's temperature in tenths of a degree.

        Return whether the stage has changed.
        """
        before = self.stage
        battery_dc = 0 if battery_dc < 0 else 500 if battery_dc > 500 else battery_dc
        shift_mv = self._mv_per_c * (battery_dc - 250) // 10
        if self.stage <= status.ABSORPTION:
            # Only time at the voltage counts, so that a cloud cannot end the charge.
            if out_mv >= self.target_mv - (self.target_mv >> 8):
                self.stage = status.ABSORPTION
                self._absorbed_ms += ms
                self._held_ms = max(0, self._held_ms + (ms if out_ma < self._tail_ma else -ms))
                if self._held_ms >= _TAIL_MS or self._absorbed_ms >= self._absorption_ms:
                    self.stage = self._last
                    self._held_ms = 0
            elif out_mv < self._float_mv + shift_mv:
                self.stage = status.BULK
                self._held_ms = 0
                if out_mv < self._recharge_mv:
                    self._absorbed_ms = 0
        else:
            self._held_ms = self._held_ms + ms if out_mv < self._recharge_mv else 0
            if self._held_ms >= _RECHARGE_MS:
                self.stage = status.BULK
                self._absorbed_ms = self._held_ms = 0
        target_mv = (
            self._charge_mv if self.stage <= status.ABSORPTION else self._float_mv
        ) + shift_mv
        self.target_mv = target_mv if target_mv < self._highest_mv else self._highest_mv
        return self.stage != before
