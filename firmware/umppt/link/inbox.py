"""Pick commands out of the bytes that reach the board."""

from ..support.heap import HeapLock
from ..support.native import const
from . import frame, messages

MAX_COMMAND = const(3072)  # encoded bytes


class Inbox:
    """Collect bytes up to each delimiter. Noise costs no allocation unless it starts as a frame.

    Attributes:
        kinds: Those of the frames that it takes.
        kind: That of the last one.
    """

    def __init__(self, heap: HeapLock) -> None:
        self._heap = heap
        self.kinds: tuple[int, ...] = (messages.COMMAND,)
        self.kind = 0
        self._encoded = bytearray(MAX_COMMAND)
        self._size = 0

    def feed(self, byte: int) -> "tuple[int, bytes] | None":
        """Take one byte. If it ends a sound frame, return its sequence number and payload."""
        size, encoded = self._size, self._encoded
        if byte:
            if size < MAX_COMMAND:
                encoded[size] = byte
            if size <= MAX_COMMAND:
                self._size = size + 1
            return None
        self._size = 0
        # COBS leaves the first two bytes in place after its code, since neither is zero.
        if 3 < size <= MAX_COMMAND and encoded[1] == frame.VERSION and encoded[2] in self.kinds:
            held = self._heap.release()
            raw = frame.unseal(encoded[:size])
            if raw and raw[0] == frame.VERSION and raw[1] in self.kinds:
                self.kind = raw[1]
                return frame.read_header(raw)[2], bytes(raw[frame.HEADER_SIZE :])
            if held:
                self._heap.hold()
        return None
