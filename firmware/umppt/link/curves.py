"""Send the kept I-V curve a few points to a tick, so that no tick is long and none allocates."""

from ..support.native import const, micropython, ptr8, ptr16
from . import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..control.curve import Curve
    from .outbox import Outbox

_POINTS_A_FRAME = const(6)  # fills two of the outbox's chunks
_HEAD_SIZE = const(6)


@micropython.viper
def _write_points(
    raw: ptr8, at: int, points: ptr16, first: int, count: int, per_mv: int, per_ma: int
) -> int:
    for k in range(2 * count):
        value = (points[2 * first + k] << 12) // (per_ma if k & 1 else per_mv)
        raw[at] = value & 255
        raw[at + 1] = value >> 8 & 255
        raw[at + 2] = value >> 16
        at += 3
    return at


def send_part(outbox: "Outbox", curve: "Curve", first: int) -> int:
    """Queue the points from `first`. Return the next to send, or -1 after the last."""
    raw, at, total, scale = outbox.raw, messages.PAYLOAD_AT, curve.count, curve.scale
    count = min(_POINTS_A_FRAME, total - first)
    raw[at], raw[at + 1] = curve.number, int(curve.whole)
    raw[at + 2], raw[at + 3] = total & 255, total >> 8
    raw[at + 4], raw[at + 5] = first & 255, first >> 8
    end = _write_points(
        raw, at + _HEAD_SIZE, curve.points, first, count, scale.per_mv, scale.per_ma
    )
    outbox.put(messages.CURVE, end)
    return first + count if first + count < total else -1


def read_part(payload: bytes) -> "tuple[int, bool, int, int, list[int]]":
    """Return the curve's number, whether it is whole, its size, the first index, and mV, mA..."""
    ends = range(_HEAD_SIZE + 3, len(payload) + 1, 3)
    values = [int.from_bytes(payload[end - 3 : end], "little") for end in ends]
    total, first = payload[2] | payload[3] << 8, payload[4] | payload[5] << 8
    return payload[0], bool(payload[1]), total, first, values
