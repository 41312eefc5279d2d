"""A summary of each 15 minutes, and each fault, kept in two rings of files on flash.

A record is six 32-bit words; docs/protocol.md lists them. Records are numbered from the first
ever, and a file holds 128, so a record's number gives its file. The oldest file is removed.
"""

import os

from ..support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

SUMMARY_S = const(900)
RECORD_SIZE = const(24)
_A_FILE = const(128)
_SUMMARY_FILES = const(25)  # 24 full ones are 32 days
_FAULT_FILES = const(4)
_A_READ = const(64)

_PEAK_MW = const(0)
_OUT_MIN = const(1)
_OUT_MAX = const(2)
_DUE_S = const(3)
_NOW_S = const(4)


@micropython.viper
def watch(s: ptr32, now: ptr32, mw: int, out_mv: int) -> int:
    """Take a round's means and the board's time. Return 1 if a summary is due."""
    if mw > s[_PEAK_MW]:
        s[_PEAK_MW] = mw
    if out_mv > s[_OUT_MAX]:
        s[_OUT_MAX] = out_mv
    if out_mv < s[_OUT_MIN]:
        s[_OUT_MIN] = out_mv
    s[_NOW_S] = now[1] // 125 * 32 + (now[1] % 125 * 256 + now[0] // 1000) // 1000
    return 1 if s[_NOW_S] >= s[_DUE_S] else 0


@micropython.viper
def _note(
    records: ptr32, count: int, boot_id: int, seconds: int, a: int, b: int, c: int, d: int
) -> int:
    at = 6 * count
    records[at] = boot_id
    records[at + 1] = seconds
    records[at + 2] = a
    records[at + 3] = b
    records[at + 4] = c
    records[at + 5] = d
    return count + 1


class Ring:
    """Records that wait in memory until `save`, which needs the gate off."""

    def __init__(self, folder: str, prefix: str, files: int, room: int) -> None:
        self._path, self._files, self.room = folder + prefix, files, room
        self.records, self.waiting = words(6 * room), 0
        names = [
            name[len(prefix) :] for name in os.listdir(folder or ".") if name.startswith(prefix)
        ]
        self._numbers = sorted(int(name) for name in names if name.isdigit())
        self.saved = 0
        if self._numbers:
            size = os.stat(self._path + str(self._numbers[-1]))[6]
            # After a record that was cut short, carry on in the next file.
            count = _A_FILE if size % RECORD_SIZE else size // RECORD_SIZE
            self.saved = self._numbers[-1] * _A_FILE + count

    def save(self) -> None:
        """Append the waiting records. If the flash is full they are lost."""
        done, count, self.waiting = 0, self.waiting, 0
        try:
            while done < count:
                number, part = (
                    self.saved // _A_FILE,
                    min(count - done, _A_FILE - self.saved % _A_FILE),
                )
                if number not in self._numbers:
                    self._numbers.append(number)
                while len(self._numbers) > self._files:
                    os.remove(self._path + str(self._numbers.pop(0)))
                with open(self._path + str(number), "ab") as file:
                    file.write(self.records[6 * done : 6 * (done + part)])
                done += part
                self.saved += part
        except OSError:
            self.saved += -self.saved % _A_FILE

    def read(self, first: int) -> "tuple[int, bytes]":
        """Return some saved records from the number `first` on, and the number to ask for next."""
        for number in self._numbers:
            first = max(first, number * _A_FILE)
            if first < (number + 1) * _A_FILE:
                try:
                    with open(self._path + str(number), "rb") as file:
                        file.seek(first % _A_FILE * RECORD_SIZE)
                        data = file.read(_A_READ * RECORD_SIZE)
                except OSError:
                    continue
                if count := len(data) // RECORD_SIZE:
                    return first + count, data[: count * RECORD_SIZE]
        return self.saved, b""


class History:
    """The two rings, and the summary that is being gathered."""

    def __init__(self, folder: str, boot_id: int, total_wh: int, rest_mj: int) -> None:
        self.summaries = Ring(folder, "summaries.", _SUMMARY_FILES, 8)
        self.faults = Ring(folder, "faults.", _FAULT_FILES, 12)
        self.cells = words(5)
        self.cells[_DUE_S], self.cells[_OUT_MIN] = SUMMARY_S, 1 << 29
        self._boot_id, self._wh, self._mj = boot_id, total_wh, rest_mj

    def summarise(self, total_wh: int, rest_mj: int) -> None:
        """End the 15 minutes, given the meter's counts."""
        s, ring = self.cells, self.summaries
        joules = (total_wh - self._wh) * 3600 + rest_mj // 1000 - self._mj // 1000
        if ring.waiting < ring.room:
            ring.waiting = _note(
                ring.records,
                ring.waiting,
                self._boot_id,
                s[_DUE_S],
                joules,
                s[_PEAK_MW],
                s[_OUT_MIN],
                s[_OUT_MAX],
            )
        self._wh, self._mj = total_wh, rest_mj
        s[_DUE_S] += SUMMARY_S
        s[_PEAK_MW] = s[_OUT_MAX] = 0
        s[_OUT_MIN] = 1 << 29

    def fault(self, code: int, sensed: "array[int]") -> None:
        """Note a fault, with the readings of this tick."""
        ring = self.faults
        if ring.waiting < ring.room:
            ring.waiting = _note(
                ring.records,
                ring.waiting,
                self._boot_id,
                self.cells[_NOW_S],
                code,
                sensed[0],
                sensed[1],
                sensed[2],
            )

    def save(self) -> None:
        """Write what is waiting. The gate must be off."""
        self.summaries.save()
        self.faults.save()
