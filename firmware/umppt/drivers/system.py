"""What a chip offers whatever its settings: its port, its identity, its watchdog and its reset."""

import os
import sys
from binascii import hexlify

import machine

from .board import Board
from .clock import Clock
from .port import Port
from .ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..settings.schema import Settings
    from .stand_in import Exchange, StandIn

# On rp2, `machine.reset()` works through the watchdog. Bit 0 here is set only by its timer.
_RP2_REASON = {"RP2040": 0x40058008, "RP2350": 0x400D8008}


class System:
    """The application's one way to the hardware."""

    def __init__(self) -> None:
        self.port = Port()
        self.boot_id = int.from_bytes(os.urandom(3), "little")
        self._watchdog: machine.WDT | None = None

    def board(self, settings: "Settings") -> Board:
        """Take hold of the pins that `settings` name."""
        return Board(settings, self.feed_watchdog, self.identity()["serial"])

    def stand_in(
        self, settings: "Settings", codes: "Sequence[int]", exchange: "Exchange"
    ) -> "StandIn":
        """Return a board that has no pins."""
        from .stand_in import StandIn

        return StandIn(settings, codes, exchange)

    def clock(self, tick_hz: int) -> Clock:
        """Start a clock."""
        return Clock(tick_hz)

    def ticker(self, tick_hz: int) -> Ticker:
        """Return a polled ticker, which needs no board."""
        return Ticker(tick_hz)

    def identity(self) -> "dict[str, str]":
        """Return the chip's serial number and the interpreter's name and version."""
        implementation = sys.implementation
        version = ".".join(str(part) for part in implementation.version[:3])
        return {
            "serial": hexlify(machine.unique_id()).decode(),
            "interpreter": implementation.name + " " + version,
        }

    def arm_watchdog(self, timeout_ms: int) -> None:
        """Start the watchdog. Only a reset stops it, or changes its time-out."""
        if self._watchdog is None:
            self._watchdog = machine.WDT(timeout=timeout_ms)

    def feed_watchdog(self) -> None:
        """Put the watchdog's reset off."""
        if self._watchdog is not None:
            self._watchdog.feed()

    def watchdog_bit(self) -> bool:
        """Say whether the watchdog caused this boot."""
        memory: Any = getattr(machine, "mem32", None)
        for chip, address in _RP2_REASON.items():
            if getattr(sys.implementation, "_machine", "").endswith(chip):
                return bool(memory[address] & 1)
        return machine.reset_cause() == machine.WDT_RESET

    def reset(self) -> None:
        """Reset the chip."""
        machine.reset()
