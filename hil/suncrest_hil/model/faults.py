"""What a profile's temperatures and faults do to a board's pins and to its serial line."""

from math import exp
from random import Random
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..targets.base import Wire
    from .plant import Plant

_NOISE_BYTES = 16
RUNNING, STALLED, HUNG = 0, 1, 2  # the processor's states


def surroundings(
    thermometers: dict[str, Any], heatsink_c: float, battery_c: float, faults: frozenset[str]
) -> tuple[int, int, int, int]:
    """Return the two thermometers' 16-bit codes, the processor's state, and whether I2C fails."""
    heatsink, battery = (
        _code(thermometers.get(name, {}), celsius, "thermistor_open" in faults)
        for name, celsius in (("heatsink", heatsink_c), ("battery", battery_c))
    )
    processor = HUNG if "cpu_hang" in faults else STALLED if "cpu_stall" in faults else RUNNING
    return heatsink, battery, processor, int("i2c_error" in faults)


def _code(part: dict[str, Any], celsius: float, broken: bool) -> int:
    if part.get("driver") == "rp2":
        return round((0.706 - 0.001721 * (celsius - 27)) / 3.3 * 65535)
    if part.get("driver") != "ntc" or broken:
        return 65535
    ohms: float = part["r25_ohm"] * exp(part["beta"] * (1 / (celsius + 273.15) - 1 / 298.15))
    return round(65535 * ohms / (ohms + float(part["pullup_ohm"])))


class FaultyWire:
    """A wire that suffers the profile's faults."""

    def __init__(self, wire: "Wire", plant: "Plant", seed: int) -> None:
        self._wire, self._plant, self._random = wire, plant, Random(seed)

    @property
    def plugged(self) -> bool:
        """Whether the cable is in."""
        return "cable_pulled" not in self._plant.faults

    def exchange(self, sent: bytes) -> tuple[int, bytes]:
        """Pass bytes on, unless the cable is out or the host has stopped reading."""
        faults = self._plant.faults
        if not self.plugged:
            self._wire.exchange(b"")  # what the host sends meanwhile is lost
            return 0, b""
        if "host_stops_reading" in faults:
            return 0, b""
        taken, received = self._wire.exchange(sent)
        if "line_noise" in faults:
            received += self._random.randbytes(_NOISE_BYTES - 1) + b"\x03"
        return taken, received
