"""Write to the USB console of an RP2040 or RP2350, whose cable may be pulled.

A pulled cable and a sleeping host both look like a suspended bus. Once TinyUSB knows of that, the
console always polls writable, and a write to its full buffer spins for ever. So the interrupt that
would tell it is masked. A host that is gone is then just one that does not read: the poll stays
true, and the bytes flow again when it returns.
"""

import machine

from ..support.native import const
from .port_polled import PolledWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The USB controller is at the same addresses on both chips.
_INTE_CLEAR = 0x50113090  # a bit written here is cleared in the interrupt enable register
_DEV_SUSPEND = const(1 << 14)
_SOF_RD = 0x50110048  # the number of the host's last frame, of which there is one a millisecond
_IN_CONTROL = 0x50100090  # the buffer control words of the console's two endpoints
_OUT_CONTROL = 0x50100094

_TRIAL_CHUNKS = const(4)  # half of the console's buffer


class Rp2Writer(PolledWriter):
    """Keep a suspend from TinyUSB.

    One may have come already, while the chip was booting. So the poll is believed only for a few
    chunks, until the bus has shown some life.
    """

    def __init__(self, output: "Any") -> None:
        super().__init__(output)
        machine.mem32[_INTE_CLEAR] = _DEV_SUSPEND
        self._bus_at_start = _bus_state()
        self._trials = _TRIAL_CHUNKS
        self._awake = False

    def has_room(self) -> bool:
        """Say whether a chunk would go at once."""
        if not PolledWriter.has_room(self):
            return False
        if self._awake or _bus_state() != self._bus_at_start:
            self._awake = True
        elif self._trials:
            self._trials -= 1
        else:
            return False
        return True


def _bus_state() -> int:
    """Return a number that changes with traffic. A 32-bit read could allocate."""
    return machine.mem16[_SOF_RD] + machine.mem16[_IN_CONTROL] + machine.mem16[_OUT_CONTROL]
