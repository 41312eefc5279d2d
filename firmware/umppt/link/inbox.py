"""Pick commands out of the bytes that reach the board."""

from ..support.native import const
from . import frame, messages

MAX_COMMAND = const(3072)  # encoded bytes
# COBS leaves a frame's version and kind in place after its first code, since neither is zero.
_OPENING_SIZE = const(3)


class Inbox:
    """Collect bytes up to each delimiter. Noise costs no allocation unless it opens as a frame.

    Attributes:
        kinds: Those of the frames that it takes.
        kind: That of the last one.
    """

    def __init__(self) -> None:
        self.kinds: tuple[int, ...] = (messages.COMMAND,)
        self.kind = 0
        self._opening = bytearray(_OPENING_SIZE)
        self._encoded: bytearray | None = None
        self._size = 0

    def feed(self, byte: int) -> "tuple[int, bytearray] | None":
        """Take one byte. If it ends a sound frame, return its sequence number and payload."""
        if not byte:
            raw, self._encoded, self._size = self._encoded, None, 0
            if raw and frame.unseal(raw) and raw[0] == frame.VERSION and raw[1] in self.kinds:
                _, self.kind, sequence, _, _ = frame.read_header(raw)
                raw[: frame.HEADER_SIZE] = b""
                return sequence, raw
        elif self._encoded:
            if len(self._encoded) < MAX_COMMAND:
                self._encoded.append(byte)
            else:
                self._encoded = None
        elif self._size < _OPENING_SIZE:
            opening = self._opening
            opening[self._size] = byte
            self._size += 1
            if self._size == _OPENING_SIZE and opening[1] == frame.VERSION and byte in self.kinds:
                self._encoded = bytearray(opening)
        return None
