"""Cut a file into rows of text, and read numbers and times from them."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from math import isfinite
from pathlib import Path

from ..errors import SuncrestError
from .documents import MAX_BYTES, decoded, read_bytes

_MAX_UNPACKED = 10 * MAX_BYTES
_SNIFFED_LINES = 400
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": "", "\u202f": "", " ": "", "'": ""})
_ACCOUNTANTS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # their two ways to write a negative
_WITH_UNIT = re.compile(r"([-+.,\deE]*\d) ?([kmun\u00b5\u03bc]?[VA](?:/c?m[2²])?|W/m[2²])", re.I)
_MONTH = r"[a-z]{3,9}\.?"
_WORDY = rf"\d{{1,2}}[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
_DATE = rf"(\d{{1,4}}[-./]\d{{1,2}}[-./]\d{{1,4}}|{_WORDY})"
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?"
_IS_DATE, _IS_CLOCK = re.compile(_DATE, re.I), re.compile(_CLOCK, re.I)
_IS_TIME = re.compile(rf"{_DATE}([t ,]+{_CLOCK})?|{_CLOCK}", re.I)

Rows = list[list[str]]


def read_rows(path: Path) -> tuple[Rows, str]:
    """Return a file's rows, and how they were told apart."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(path, data)
    text = decoded(data).rstrip("\0\x1a")
    if "\0" in text:
        raise SuncrestError(f"{path} is not a table of text. Save it as CSV or .xlsx.")
    lines = re.split(r"\r\n|\r|\n", text)
    sample = lines[:_SNIFFED_LINES] + lines[_SNIFFED_LINES:][-_SNIFFED_LINES:]
    # Spaces also part what tabs do, so they must do clearly better.
    merits = {
        each: _merit(_split(sample, each)) * (0.8 if each == " " else 1) for each in _DELIMITERS
    }
    delimiter = max(merits, key=lambda each: merits[each])
    return _split(lines, delimiter), f"columns are parted by {_DELIMITERS[delimiter]}"


def _split(lines: list[str], delimiter: str) -> Rows:
    if delimiter == " ":
        # A unit stays with its name, and a time of day with its date.
        lines = [
            re.sub(r"(?<![\s\])])\s+(?=[\[(]|[AP]M\b)", "\x01", line.strip()).replace("\t", " ")
            for line in lines
        ]
    rows = []
    for line in lines:
        try:
            cells = (
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                if '"' in line
                else line.split(None if delimiter == " " else delimiter)
            )
        except csv.Error:
            cells = [line]
        row = [cell.replace("\x01", " ").strip().strip("\ufeff") for cell in cells]
        if ":" in line:
            for k in reversed(range(len(row) - 1)):
                if (
                    delimiter == " "
                    and _IS_CLOCK.fullmatch(row[k + 1])
                    and _IS_DATE.fullmatch(row[k])
                ):
                    row[k : k + 2] = [f"{row[k]} {row[k + 1]}"]
        rows.append(row)
    return rows


def _merit(rows: Rows) -> int:
    total = 0
    for row in rows:
        values = sum(is_value(cell) or bool(_WITH_UNIT.fullmatch(cell)) for cell in row)
        total += 2 + 2 * (values == sum(map(bool, row))) if values >= 2 else 0
    return total


def _workbook(path: Path, data: bytes) -> tuple[Rows, str]:
    try:
        import openpyxl
    except ImportError as error:
        raise SuncrestError(f"{path}: .xlsx files need suncrest's `xlsx` extra") from error
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > _MAX_UNPACKED
        ):
            raise ValueError(f"it unpacks to over {_MAX_UNPACKED // 1_000_000} MB")
        sheets = {
            sheet.title: [
                ["" if x is None else str(x).strip() for x in row] for row in sheet.values
            ]
            for sheet in openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True
            ).worksheets
        }
    except Exception as error:  # openpyxl raises whatever its XML parser does
        raise SuncrestError(f"cannot read {path} as a workbook: {error}") from error
    title = max(sheets, key=lambda name: _merit(sheets[name][:_SNIFFED_LINES]))
    return sheets[title], f"the data is on the sheet {title!r}, of {len(sheets)}"


def is_time(cell: str) -> bool:
    """Say whether a cell is a date, a time of day, or both."""
    return bool(_IS_TIME.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Say whether a cell is a number or a time."""
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_tidied(cell))) or is_time(cell)


def _tidied(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY) if "²" not in cell else cell
    negative = _ACCOUNTANTS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def without_units(rows: Rows) -> dict[int, str]:
    """Strip the unit from each column that repeats one in most of its cells. Return those units."""
    middle = [row for row in rows[len(rows) // 2 :][:_SNIFFED_LINES] if any(row)]
    seen = Counter(
        (k, found[2])
        for row in middle
        for k, cell in enumerate(row)
        if (found := _WITH_UNIT.fullmatch(cell)) and is_value(found[1])
    )
    units = {k: unit for (k, unit), count in seen.items() if count > len(middle) / 2}
    for row in rows if units else ():
        for k, unit in units.items():
            if k < len(row) and is_value(bare := row[k].removesuffix(unit).strip()):
                row[k] = bare
    return units


def number_reader(cells: list[str], decimal: str | None) -> tuple[Callable[[str], float], str]:
    """Return a reader, which raises ValueError, and the decimal mark that suits `cells`."""
    if decimal is None:
        votes = {".": 0.0, ",": 0.0}
        for cell in cells[:5000]:
            marks = re.findall("[.,]", cell)
            if marks and not is_time(cell):
                grouped = len(marks) > 1 and len(set(marks)) == 1
                doubtful = re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell)
                mark = marks[-1] if not grouped else ".,".replace(marks[0], "")
                votes[mark] += 1e-4 if doubtful else 1
        decimal = max(votes, key=lambda mark: votes[mark])
    group = ".,".replace(decimal, "")
    grouped_well = re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?")

    def read(cell: str) -> float:
        text = _tidied(cell).lower().replace("d", "e")
        if group in text and not grouped_well.fullmatch(text):
            raise ValueError(cell)
        value = float(text.replace(group, "").replace(decimal, "."))
        if not isfinite(value) or "_" in text:
            raise ValueError(cell)
        return value

    return read, decimal


def seconds(cells: list[str], day_first: bool | None) -> list[float]:
    """Read a column of times. Raise ValueError if its days and months cannot be told apart."""
    pairs = {
        (int(m[1]), int(m[2]))
        for c in set(cells)
        if (m := re.match(r"(\d\d?)[-./](\d\d?)[-./]", c))
    }
    if day_first is None and pairs:
        day_first = any(a > 12 for a, _ in pairs) or bool(re.match(r"\d+\.", cells[0]))
        if not day_first and len(pairs) > 1 and all(b <= 12 for _, b in pairs):
            raise ValueError(
                f"{cells[0]!r} may be day first or month first; say which with"
                " --day-first or --month-first"
            )
    return [_parsed(cell, bool(day_first and pairs)) for cell in cells]


@lru_cache(4096)
def _parsed(cell: str, day_first: bool) -> float:
    from dateutil.parser import parse

    try:
        moment = parse(
            re.sub(r"(?<=:\d\d),", ".", cell), dayfirst=day_first, default=datetime(2000, 1, 1)
        )
    except OverflowError as error:
        raise ValueError(cell) from error
    return float(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
