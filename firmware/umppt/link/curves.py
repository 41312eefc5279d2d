"""An I-V curve on the wire, in parts."""

import struct

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..control.curve import Curve

_POINTS_A_PART = const(8)
_HEAD_FORM = "<BBHH"  # the curve's number, whether it is whole, its size, the part's first index
_HEAD_SIZE = const(6)


def parts(curve: "Curve") -> "Iterator[bytes]":
    """Yield the payloads of a curve that nothing changes meanwhile."""
    per_unit = (curve.scale.per_mv, curve.scale.per_ma)
    for first in range(0, curve.count, _POINTS_A_PART):
        payload = struct.pack(_HEAD_FORM, curve.number, curve.whole, curve.count, first)
        for k in range(2 * first, 2 * min(curve.count, first + _POINTS_A_PART)):
            payload += ((curve.points[k] << 12) // per_unit[k % 2]).to_bytes(3, "little")
        yield payload


def read_part(payload: bytes) -> "tuple[int, bool, int, int, list[int]]":
    """Return the curve's number, whether it is whole, its size, the first index, and mV, mA..."""
    ends = range(_HEAD_SIZE + 3, len(payload) + 1, 3)
    values = [int.from_bytes(payload[end - 3 : end], "little") for end in ends]
    total, first = payload[2] | payload[3] << 8, payload[4] | payload[5] << 8
    return payload[0], bool(payload[1]), total, first, values
