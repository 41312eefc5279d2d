"""The host's end of the firmware's wire format: cut a byte stream into frames, and build them."""

from typing import NamedTuple

from umppt.link import frame


class Frame(NamedTuple):
    """A frame whose checksum was right."""

    version: int
    kind: int
    sequence: int
    boot_id: int
    time_ms: int
    payload: bytes


def encode(kind: int, sequence: int, payload: bytes, boot_id: int = 0, time_ms: int = 0) -> bytes:
    """Return one frame, with its delimiters."""
    raw = bytearray(frame.HEADER_SIZE) + payload + bytes(frame.CRC_SIZE)
    frame.write_header(raw, kind, sequence, boot_id, time_ms >> 8, time_ms & 255)
    out = bytearray(len(raw) + len(raw) // 254 + 3)
    return bytes(out[: frame.seal(raw, len(raw) - frame.CRC_SIZE, out, 0, frame.CRC_TABLE)])


class Decoder:
    """Turn any bytes into frames, and skip the stretches that are not one."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that `data` completes."""
        *pieces, rest = (self._pending + data).split(b"\0")
        self._pending = rest[: frame.MAX_ENCODED + 1]
        frames = []
        for raw in map(bytearray, filter(None, pieces)):
            if len(raw) <= frame.MAX_ENCODED and frame.unseal(raw):
                frames.append(Frame(*frame.read_header(raw), bytes(raw[frame.HEADER_SIZE :])))
        return frames
