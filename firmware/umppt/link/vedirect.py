"""Victron's VE.Direct text protocol, sent a field at a time so that no tick is long."""

from .. import status
from ..control.sensing import MEAN_OUT_MV, MEAN_PV_MV
from ..support.native import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..control.station import Station

_CALLS_A_BLOCK = const(50)
_LABELS = (
    b"V",
    b"I",
    b"VPV",
    b"PPV",
    b"CS",
    b"MPPT",
    b"ERR",
    b"H19",
    b"H20",
    b"H21",
    b"H22",
    b"H23",
    b"HSDS",
)
_STAGES = b"\x03\x04\x05\x05"
# Victron's error numbers, by our fault's code
_ERRORS = bytes((0, 33, 34, 2, 18, 0, 0, 0, 17, 0, 21, 21, 21, 21, 0, 0, 0, 38, 18, 119))


@micropython.viper
def _field(line: ptr8, label: ptr8, length: int, value: int) -> int:
    """Write a line break, `label`, and a tab and `value` unless it is negative. Return the size."""
    line[0] = 13
    line[1] = 10
    for k in range(length):
        line[2 + k] = label[k]
    size = 2 + length
    if value >= 0:
        line[size] = 9
        size += 2
        rest = value // 10
        while rest:
            rest //= 10
            size += 1
        for k in range(size - length - 3):
            line[size - 1 - k] = 48 + value % 10
            value //= 10
    return size


@micropython.viper
def _summed(line: ptr8, size: int, total: int) -> int:
    for k in range(size):
        total += line[k]
    return total & 255


class VeDirect:
    """One block a second, if `send` is called 50 times a second."""

    def __init__(
        self, write: "Callable[[bytearray, int], object]", product_id: int, serial: str
    ) -> None:
        self._write = write
        fixed = (f"PID\t0x{product_id:04X}", "FW\t100", "SER#\t" + serial[-16:].upper())
        self._heads = [bytearray(text.encode()) for text in fixed]
        self._labels = [bytearray(label) for label in _LABELS]
        self._last = bytearray(b"Checksum\t")
        self._line = bytearray(32)
        self._turn = self._total = 0

    def send(self, station: "Station") -> None:
        """Send the next field, if the block has one left."""
        turn, line = self._turn, self._line
        self._turn = turn + 1 if turn < _CALLS_A_BLOCK - 1 else 0
        if turn > 16:
            return
        label = (
            self._heads[turn] if turn < 3 else self._labels[turn - 3] if turn < 16 else self._last
        )
        size = _field(line, label, len(label), _value(station, turn - 3) if 3 <= turn < 16 else -1)
        self._total = total = _summed(line, size, self._total)
        if turn == 16:
            line[size], self._total = -total & 255, 0
            size += 1
        self._write(line, size)


def _value(station: "Station", field: int) -> int:
    meter, state = station.meter, station.codes & 255
    if field < 4:
        if field == 1:
            return station.out_ma()
        return (
            station.mw // 1000
            if field == 3
            else station.sensed[MEAN_PV_MV if field else MEAN_OUT_MV]
        )
    if field == 4:
        if station.running:
            return 252 if state == status.MANUAL else _STAGES[station.charger.stage]
        return 2 if state == status.FAULTED else 245 if state == status.STARTING else 0
    if field == 5:
        return 0 if not station.running else 1 if state == status.LIMITED else 2
    if field == 6:
        return _ERRORS[station.codes >> 8]
    if field < 10:
        return (
            meter.total_wh // 10
            if field == 7
            else meter.today_wh // 10
            if field == 8
            else meter.today_peak_w
        )
    return (
        meter.yesterday_wh // 10
        if field == 10
        else meter.yesterday_peak_w
        if field == 11
        else meter.day % 365
    )
