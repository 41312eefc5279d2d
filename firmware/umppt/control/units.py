"""Turn config values into the small integers that the tick works in."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config


def duty_from_pct(pct: float) -> int:
    """Convert a percentage to a 16-bit duty."""
    return int(pct * 65535 / 100 + 0.5)


def ticks_from_ms(config: "Config", ms: int) -> int:
    """Convert a time to a count of ticks, at least one."""
    return max(1, (ms * config["tick_hz"] + 500) // 1000)


def shift_to_fit(largest: int, bits: int) -> int:
    """Return the least right shift that leaves `largest` within `bits` bits."""
    shift = 0
    while largest >> shift >> bits:
        shift += 1
    return shift


def power_shifts(config: "Config") -> "tuple[int, int]":
    """Return the shifts of mV and mA that keep their product a small int (under 2**30)."""
    limits = config["limits"]
    return shift_to_fit(limits["pv_max_mv"], 15), shift_to_fit(limits["pv_max_ma"], 15)


class Scale:
    """Units in which the limits are just under 2**15, so that a product is a small int.

    A voltage is `mv * per_mv >> 12`, and a current `ma * per_ma >> 12`.
    """

    def __init__(self, config: "Config") -> None:
        limits = config["limits"]
        self.per_mv: int = (32767 << 12) // (max(limits["pv_max_mv"], limits["out_max_mv"]) + 1000)
        self.per_ma: int = (32767 << 12) // limits["pv_max_ma"]
        self.v_max: int = limits["pv_max_mv"] * self.per_mv >> 12
