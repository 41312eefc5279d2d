"""Tell the host what the tick has sampled, and what has changed."""

from .. import status
from ..control.samples import LOST, NEWEST, OLDEST, SAMPLE_SIZE, SAMPLES_END
from ..control.timing import DUE_US
from ..support.heap import without_heap
from ..support.uptime import advance_uptime, seconds
from . import messages
from .messages import SAMPLE, write_sample
from .queue import SAMPLE_ROOM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..charger.history import History
    from ..control.tick import Tick
    from .outbox import Outbox


class Telemetry:
    """Carry one tick's news to an outbox, and keep the outbox's time by the tick's."""

    def __init__(self, tick: "Tick", outbox: "Outbox", history: "History") -> None:
        self._tick, self._outbox, self._history = tick, outbox, history
        self._codes = -1
        self._curve_number = self._lost = 0
        self._drain = self._drain_ring  # taking a bound method allocates

    def send_samples(self) -> None:
        """Queue each sample that waits, stamped with the time of its own tick."""
        ring, outbox = self._tick.samples, self._outbox
        # Read first, so that no sample which comes meanwhile is older than this.
        now_us = self._tick.timing[DUE_US]
        if ring[OLDEST] != ring[NEWEST]:
            without_heap(self._drain)
        advance_uptime(outbox.uptime, now_us)
        lost = ring[LOST]
        if lost != self._lost:
            outbox.drop((lost - self._lost) & 0xFFFF)
            self._lost = lost

    def announce(self, codes: int) -> None:
        """Announce a new state or curve. `codes` is the state's code plus 256 times the fault's."""
        outbox, curve = self._outbox, self._tick.loop.curve
        if codes != self._codes:
            self._codes = codes
            if codes & 255 == status.FAULTED:
                outbox.event(messages.FAULT_RAISED, codes >> 8)
                self._history.fault(seconds(outbox.uptime), codes >> 8, self._tick.readings)
            else:
                outbox.event(messages.STATE_CHANGED, codes & 255)
        if curve and curve.number != self._curve_number:
            self._curve_number = curve.number
            outbox.event(messages.CURVE_TRACED, self._curve_number)

    def _drain_ring(self) -> None:
        ring, outbox, raw = self._tick.samples, self._outbox, self._outbox.short_frame
        while (at := ring[OLDEST]) != ring[NEWEST]:
            advance_uptime(outbox.uptime, ring[at])
            outbox.put(SAMPLE, raw, write_sample(raw, ring, at + 1), SAMPLE_ROOM)
            ring[OLDEST] = (at + SAMPLE_SIZE) % SAMPLES_END
