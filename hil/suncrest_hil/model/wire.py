"""What a profile's faults do to a board's serial line."""

from random import Random
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..targets.base import Wire
    from .plant import Plant

_NOISE_BYTES = 16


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
        if not self._plant.powered:
            return taken, b""
        if "line_noise" in faults:
            received += self._random.randbytes(_NOISE_BYTES - 1) + b"\x03"
        return taken, received
