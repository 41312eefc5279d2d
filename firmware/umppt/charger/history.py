"""A summary of each 15 minutes, and each fault, kept in two rings of files on flash.

A record is six 32-bit words; docs/protocol.md lists them. Records are numbered from the first
ever, and a file holds 128, so a record's number gives its file. The oldest file is removed.
"""

import os

from ..support.native import const, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

SUMMARY_S = const(900)
RECORD_SIZE = const(24)
_A_FILE = const(128)
_SUMMARY_FILES = const(25)  # 24 full ones are 32 days
_FAULT_FILES = const(4)
_A_READ = const(64)
_RECORD_WORDS = const(6)
_NO_MINIMUM_MV = const(1 << 29)


class Ring:
    """Records that wait in memory until `save`, which needs the gate off.

    With no `folder` they are imaginary, and `save` forgets them.
    """

    def __init__(self, folder: "str | None", prefix: str, files: int, room: int) -> None:
        self._path = "" if folder is None else folder + prefix
        self._files, self.room = files, room
        self._records, self.waiting = words(_RECORD_WORDS * room), 0
        found = os.listdir(folder or ".") if self._path else []
        names = [name[len(prefix) :] for name in found if name.startswith(prefix)]
        self._numbers = sorted(int(name) for name in names if name.isdigit())
        self.saved = 0
        if self._numbers:
            size = os.stat(self._path + str(self._numbers[-1]))[6]
            # After a record that was cut short, carry on in the next file.
            count = _A_FILE if size % RECORD_SIZE else size // RECORD_SIZE
            self.saved = self._numbers[-1] * _A_FILE + count

    def add(self, boot_id: int, seconds: int, a: int, b: int, c: int, d: int) -> None:
        """Keep a record of six words, if there is room."""
        if self.waiting < self.room:
            records, at = self._records, _RECORD_WORDS * self.waiting
            records[at], records[at + 1] = boot_id, seconds
            records[at + 2], records[at + 3], records[at + 4] = a, b, c
            records[at + 5] = d
            self.waiting += 1

    def save(self) -> None:
        """Append the waiting records. If the flash is full they are lost."""
        done, count, self.waiting = 0, self.waiting, 0
        try:
            while self._path and done < count:
                number, part = (
                    self.saved // _A_FILE,
                    min(count - done, _A_FILE - self.saved % _A_FILE),
                )
                if number not in self._numbers:
                    self._numbers.append(number)
                while len(self._numbers) > self._files:
                    os.remove(self._path + str(self._numbers.pop(0)))
                with open(self._path + str(number), "ab") as file:
                    file.write(self._records[_RECORD_WORDS * done : _RECORD_WORDS * (done + part)])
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

    def __init__(self, folder: "str | None", boot_id: int, total_wh: int, rest_mj: int) -> None:
        self.summaries = Ring(folder, "summaries.", _SUMMARY_FILES, 8)
        self.faults = Ring(folder, "faults.", _FAULT_FILES, 12)
        self._boot_id, self._wh, self._mj = boot_id, total_wh, rest_mj
        self._due_s = SUMMARY_S
        self._peak_mw, self._out_min_mv, self._out_max_mv = 0, _NO_MINIMUM_MV, 0

    def watch(self, now_s: int, mw: int, out_mv: int) -> bool:
        """Take the board's time and a round's means. Return whether a summary is due."""
        self._peak_mw = max(self._peak_mw, mw)
        self._out_min_mv = min(self._out_min_mv, out_mv)
        self._out_max_mv = max(self._out_max_mv, out_mv)
        return now_s >= self._due_s

    def summarise(self, total_wh: int, rest_mj: int) -> None:
        """End the 15 minutes, given the meter's counts."""
        joules = (total_wh - self._wh) * 3600 + rest_mj // 1000 - self._mj // 1000
        self.summaries.add(
            self._boot_id, self._due_s, joules, self._peak_mw, self._out_min_mv, self._out_max_mv
        )
        self._wh, self._mj = total_wh, rest_mj
        self._due_s += SUMMARY_S
        self._peak_mw, self._out_min_mv, self._out_max_mv = 0, _NO_MINIMUM_MV, 0

    def fault(self, now_s: int, code: int, readings: "array[int]") -> None:
        """Note a fault, with the last readings."""
        self.faults.add(self._boot_id, now_s, code, readings[0], readings[1], readings[2])

    def save(self) -> None:
        """Write what is waiting. The gate must be off."""
        self.summaries.save()
        self.faults.save()
