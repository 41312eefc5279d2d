"""Queue frames for a port that may not be taking them. Nothing here waits."""

from ..support.native import const, micropython, ptr8, ptr32, words
from . import frame, messages
from .frame import CRC_TABLE, seal, write_header
from .messages import write_event, write_sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..drivers.port import Port

# A port reports only that it has room for one byte, and a longer write can block for 500 ms.
# USB empties its buffer 64 bytes at a time, so if every write is one chunk of 32, then any
# room at all is room for a chunk. Frames are padded to whole chunks; a sample fills just one.
CHUNK = const(32)
_HEADER_SIZE = const(12)
_SAMPLE = const(1)
# Samples may fill the queue only so far, which leaves room for events, and then for a reply.
_SAMPLE_ROOM = const(512)
_EVENT_ROOM = const(768)
_BEHIND_REPLY = const(1024)  # the least room for the samples that follow one

# The cells of `Outbox.cells`. The board's time is in two parts, which last 8 years as small ints.
NOW_US = const(0)
NOW_256_MS = const(1)
QUEUED = const(2)
DROPPED = const(3)
_HEAD = const(4)
_EXTRA_ROOM = const(5)
_SEQUENCE = const(6)
_BOOT_ID = const(7)
_SIZE = const(8)


@micropython.viper
def _put(
    s: ptr32, padded: ptr8, queue: object, raw: object, kind: int, size: int, room: int
) -> int:
    """Stamp, seal and queue the frame in `raw`. `padded` is `queue` again."""
    # A dropped frame uses up its number, so the host can count it too.
    sequence = s[_SEQUENCE]
    s[_SEQUENCE] = sequence + 1 & 0xFFFF
    if s[QUEUED] >= room + s[_EXTRA_ROOM]:
        s[DROPPED] = s[DROPPED] + 1 & 0x1FFFFFFF
        return 0
    write_header(raw, kind, sequence, s[_BOOT_ID], s[NOW_256_MS], s[NOW_US] // 1000)  # type: ignore[arg-type]
    end = int(seal(raw, size, queue, s[QUEUED], CRC_TABLE))  # type: ignore[arg-type]
    while end & CHUNK - 1:
        padded[end] = 0
        end += 1
    s[QUEUED] = end
    return 0


class Outbox:
    """Number, stamp and queue frames, and count those that do not fit.

    It can borrow the buffers of a `lender` that is empty and idle, since a heap that has been in
    use may have no room for more.
    """

    def __init__(self, port: "Port", boot_id: int, lender: "Outbox | None" = None) -> None:
        self._write = port.write
        if lender:
            self.raw: bytearray = lender.raw
            self._queue: bytearray = lender._queue
        else:
            self.raw = bytearray(frame.HEADER_SIZE + frame.MAX_PAYLOAD + frame.CRC_SIZE)
            self._queue = bytearray(_EVENT_ROOM + frame.MAX_ENCODED + _BEHIND_REPLY + 8 * CHUNK)
        self.cells = words(_SIZE)
        self.cells[_BOOT_ID] = boot_id

    def advance(self, us: int) -> None:
        """Move the time that frames are stamped with."""
        s = self.cells
        us += s[NOW_US]
        s[NOW_256_MS] += us // 256_000
        s[NOW_US] = us % 256_000

    def sample(self, sensed: "array[int]", duty: int, codes: int) -> None:
        """Queue the first three of `sensed`, with the state's code plus 256 times the fault's."""
        raw, queue = self.raw, self._queue
        size = write_sample(raw, _HEADER_SIZE, sensed, duty, codes)
        _put(self.cells, queue, queue, raw, _SAMPLE, size, _SAMPLE_ROOM)

    def event(self, event: int, value: int) -> None:
        """Queue an event."""
        self.put(messages.EVENT, write_event(self.raw, _HEADER_SIZE, event, value))

    def reply(self, *parts: bytes) -> None:
        """Queue the answer to a command. Joining its parts first would take milliseconds."""
        s, size = self.cells, _HEADER_SIZE
        for part in parts:
            self.raw[size : size + len(part)] = part
            size += len(part)
        room = len(self._queue) - size - 4 * CHUNK - s[_EXTRA_ROOM]
        _put(s, self._queue, self._queue, self.raw, messages.REPLY, size, room)
        # Room for the reply itself, and for the samples that fall due while it is sent
        s[_EXTRA_ROOM] = min(s[QUEUED] + size, len(self._queue) - _EVENT_ROOM - 4 * CHUNK)

    def put(self, kind: int, size: int) -> None:
        """Queue the frame whose payload is in `raw`, up to `size`."""
        _put(self.cells, self._queue, self._queue, self.raw, kind, size, _EVENT_ROOM)

    def flush(self) -> int:
        """Write one chunk, if there is one and the port has room. Return whether more wait."""
        s = self.cells
        if s[QUEUED]:
            s[_HEAD] = head = s[_HEAD] + self._write(self._queue, s[_HEAD], CHUNK)
            if head < s[QUEUED]:
                return 1
            s[_HEAD] = s[QUEUED] = s[_EXTRA_ROOM] = 0
        return 0
