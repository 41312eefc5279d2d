"""Queue frames for a port that may not be taking them. Nothing here waits."""

from ..native import const
from . import frame, messages
from .frame import CRC_TABLE, seal, write_header
from .messages import write_event, write_sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..drivers.port import Port

# A port reports only that it has room for one byte, and a longer write can block for 500 ms.
# USB empties its buffer 64 bytes at a time, so if every write is one chunk of 32, then any
# room at all is room for a chunk. Frames are padded to whole chunks; a sample fills just one.
CHUNK = const(32)
_HEADER_SIZE = const(12)
# Samples may fill the queue only so far, which leaves room for events, and then for a reply.
_SAMPLE_ROOM = const(512)
_EVENT_ROOM = const(768)


class Outbox:
    """Number, stamp and queue frames. `dropped` counts those that did not fit."""

    def __init__(self, port: "Port", boot_id: int) -> None:
        self._port = port
        self._boot_id = boot_id
        self.raw = bytearray(frame.HEADER_SIZE + frame.MAX_PAYLOAD + frame.CRC_SIZE)
        self._queue = bytearray(_EVENT_ROOM + 2 * frame.MAX_ENCODED + 8 * CHUNK)
        self._head = self.queued = self._extra_room = 0
        self._sequence = 0
        self._ms_256 = self._ms = 0
        self.dropped = 0

    def advance(self, ms: int) -> None:
        """Move the time that frames are stamped from. In two parts, it lasts 8 years unboxed."""
        ms += self._ms
        self._ms_256 += ms >> 8
        self._ms = ms & 255

    def sample(
        self, ms: int, pv_mv: int, pv_ma: int, out_mv: int, duty: int, state: int, fault: int
    ) -> None:
        """Queue a sample taken `ms` after the last `advance`."""
        size = write_sample(self.raw, _HEADER_SIZE, pv_mv, pv_ma, out_mv, duty, state, fault)
        self.put(messages.SAMPLE, ms, size, _SAMPLE_ROOM)

    def event(self, ms: int, event: int, value: int) -> None:
        """Queue an event."""
        size = write_event(self.raw, _HEADER_SIZE, event, value)
        self.put(messages.EVENT, ms, size)

    def reply(self, ms: int, payload: bytes) -> None:
        """Queue the answer to a command."""
        size = _HEADER_SIZE + len(payload)
        self.raw[_HEADER_SIZE:size] = payload
        before = self.queued
        self.put(messages.REPLY, ms, size, _EVENT_ROOM + CHUNK - self._extra_room)
        # Room for the reply itself, and for the samples that fall due while it is sent
        self._extra_room = max(self._extra_room, 2 * (self.queued - before))

    def flush(self) -> None:
        """Write one chunk, if the port has room for it."""
        self._head = head = self._head + self._port.write(self._queue, self._head, CHUNK)
        if head == self.queued:
            self._head = self.queued = self._extra_room = 0

    def put(self, kind: int, ms: int, size: int, room: int = _EVENT_ROOM) -> None:
        """Queue the frame whose payload is in `raw`, up to `size`."""
        # A dropped frame uses up its number, so the host can count it too.
        sequence = self._sequence
        self._sequence = sequence + 1 & 0xFFFF
        if self.queued >= room + self._extra_room:
            self.dropped = self.dropped + 1 & 0x3FFFFFFF
            return
        write_header(self.raw, kind, sequence, self._boot_id, self._ms_256, self._ms + ms)
        end = seal(self.raw, size, self._queue, self.queued, CRC_TABLE)
        while end & CHUNK - 1:
            self._queue[end] = 0
            end += 1
        self.queued = end
