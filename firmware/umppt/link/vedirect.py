"""Victron's VE.Direct text protocol, sent a field at a time so that the UART never waits."""

from .. import status
from ..support.native import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..charger.meter import Meter
    from ..control.windows import Round
    from ..drivers.board import Board
    from ..settings.schema import Settings

_CALLS_A_BLOCK = const(50)
_LABELS = b"V I VPV PPV CS MPPT ERR H19 H20 H21 H22 H23 HSDS".split()
_STAGES = b"\x03\x04\x05\x05"
# Victron's error numbers, by our fault's code
_ERRORS = bytes((0, 33, 34, 2, 18, 0, 0, 0, 17, 0, 21, 21, 21, 21, 0, 0, 0, 38, 18, 119, 0, 0))
# Victron's states of operation, and of its tracker
_CS_OFF, _CS_FAULT, _CS_STARTING, _CS_EXTERNAL = 0, 2, 245, 252
_MPPT_OFF, _MPPT_LIMITED, _MPPT_ACTIVE = 0, 1, 2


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
        self, board: "Board", settings: "Settings", means: "Round", meter: "Meter"
    ) -> None:
        self._write = board.write_uart
        self._means, self._meter = means, meter
        product_id = settings["vedirect"]["product_id"]
        fixed = (f"PID\t0x{product_id:04X}", "FW\t100", "SER#\t" + board.serial[-16:].upper())
        labels = [text.encode() for text in fixed] + _LABELS + [b"Checksum\t"]
        self._labels = [bytearray(label) for label in labels]
        # A field whose label is all of its text has a value of -1.
        self._values = [-1] * len(labels)
        self._line = bytearray(32)
        self._turn = self._total = 0

    def send(self, codes: int, running: bool, stage: int) -> None:
        """Send the next field, if the block has one left."""
        turn, line = self._turn, self._line
        self._turn = (turn + 1) % _CALLS_A_BLOCK
        if turn >= len(self._labels):
            return
        if not turn:
            self._take_values(codes, running, stage)
        label = self._labels[turn]
        size = _field(line, label, len(label), self._values[turn])
        self._total = _summed(line, size, self._total)
        if turn == len(self._labels) - 1:
            line[size], self._total = -self._total & 255, 0
            size += 1
        self._write(line, size)

    def _take_values(self, codes: int, running: bool, stage: int) -> None:
        """Fill in a block's values, in the order of _LABELS, after the three fixed fields."""
        values, meter, state = self._values, self._meter, codes & 255
        values[3], values[4] = self._means.out_mv, self._means.out_ma
        values[5], values[6] = self._means.pv_mv, self._means.mw // 1000
        if running:
            values[7] = _CS_EXTERNAL if state == status.MANUAL else _STAGES[stage]
            values[8] = _MPPT_LIMITED if state == status.LIMITED else _MPPT_ACTIVE
        elif state == status.FAULTED:
            values[7], values[8] = _CS_FAULT, _MPPT_OFF
        else:
            values[7], values[8] = _CS_STARTING if state == status.STARTING else _CS_OFF, _MPPT_OFF
        values[9], values[10] = _ERRORS[codes >> 8], meter.total_wh // 10
        values[11], values[12] = meter.today_wh // 10, meter.today_peak_w
        values[13], values[14] = meter.yesterday_wh // 10, meter.yesterday_peak_w
        values[15] = meter.day % 365
