"""The board's end of the link: events and curves going out, and commands coming in."""

from .. import status
from ..support.heap import HeapLock
from ..support.native import const
from . import curves, messages
from .inbox import Inbox
from .outbox import Outbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..control.curve import Curve
    from ..drivers.clock import Clock
    from ..drivers.port import Port

# What `serve` returns, or else 0
BUSY = const(1)  # serve again in the next tick
COMMAND = const(2)

_BYTES_A_TICK = const(64)


class Line:
    """Serve the port in what is left of a tick, with its own buffers or a `lender`'s.

    Attributes:
        command: The sequence number and payload of the command that came last.
        heap: The lock that a regulator holds, and that a command on its way in releases.
    """

    def __init__(self, port: "Port", boot_id: int, lender: "Line | None" = None) -> None:
        self.outbox: Outbox = Outbox(port, boot_id, lender.outbox if lender else None)
        self.heap: HeapLock = lender.heap if lender else HeapLock()
        self.inbox: Inbox = lender.inbox if lender else Inbox(self.heap)
        self._read, self._flush, self._feed = port.read, self.outbox.flush, self.inbox.feed
        self.command = (0, b"")
        self._curve: Curve | None = None
        self._curve_at = 0

    def send_curve(self, curve: "Curve") -> None:
        """Start to send an I-V curve."""
        self._curve, self._curve_at = curve, 0

    def traced(self, number: int) -> None:
        """Announce a new curve. If the old one was being sent, start again."""
        self._curve_at = 0
        self.outbox.event(messages.CURVE_TRACED, number)

    def report(self, codes: int) -> None:
        """Announce a new state, given as its code plus 256 times the fault's."""
        if codes & 255 == status.FAULTED:
            self.outbox.event(messages.FAULT_RAISED, codes >> 8)
        else:
            self.outbox.event(messages.STATE_CHANGED, codes & 255)

    def serve(self, clock: "Clock", gate_live: bool) -> int:
        """Send one chunk or queue a part of a curve, and read what there is time for."""
        busy = self._flush()
        if self._curve and not busy:
            self._curve_at = curves.send_part(self.outbox, self._curve, self._curve_at)
            if self._curve_at < 0:
                self._curve = None
            return BUSY
        for _ in range(_BYTES_A_TICK):
            byte = self._read()
            if byte < 0:
                return busy
            command = self._feed(byte)
            if command:
                self.command = command
                return COMMAND
            if clock.left_us() < (clock.period_us * 9 >> 4 if gate_live else 250):
                break
        return BUSY
