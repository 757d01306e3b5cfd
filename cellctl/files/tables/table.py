"""A table: where its data begins, what its columns are called, and their values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.files.tables.cells import decimal_marks, is_missing, is_number, to_number
from cellctl.files.tables.rows import SAMPLE_ROWS, Row, open_rows
from cellctl.files.tables.units import Unit, is_unit, named_unit, unit_in

# The US EPA's schedules have both headings in one cell.
_TWO_HEADINGS = re.compile(r"(.*time.*?\b(?:s|secs?|seconds)\b\W?)\s+(.*speed.*)", re.IGNORECASE)
# A spreadsheet's #DIV/0!, #N/A or ##### stands for a value, and is no comment.
_COMMENT = re.compile(r"(?!#[A-Z/0]+[!?]$|#N/A$|#NV$|#{4,}$)#|//")
_DATA_RUN = 3


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty without a header
    unit: Unit | None
    numeric: bool

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.index + 1}"


@dataclass(frozen=True)
class Values:
    """The chosen columns of every data row."""

    path: Path
    row_numbers: list[int]
    texts: dict[Column, list[str]]

    def error(self, position: int, column: Column, problem: str) -> InputError:
        return InputError(f"{self.path}: row {self.row_numbers[position]}, {column}: {problem}")

    def numbers(self, column: Column, gaps_allowed: bool = False) -> Floats:
        """Return a column's numbers in the file's own unit, with NaN for an empty cell."""
        cells = self.texts[column]
        marks = decimal_marks(cells) or {
            m for other in self.texts if other.numeric for m in decimal_marks(self.texts[other])
        }
        thousands = {".": ",", ",": "."}.get("".join(marks))
        values = np.full(len(cells), np.inf)
        if thousands != "." and "_" not in "".join(cells):
            try:
                values = np.array([cell or "nan" for cell in cells], dtype=np.float64)
            except ValueError:
                values.fill(np.inf)
        for position in np.flatnonzero(np.isinf(values)).tolist():
            try:
                values[position] = to_number(cells[position], thousands)
            except ValueError:
                form = ", or a date like 2024-01-31 09:00:00" if ":" in cells[position] else ""
                raise self.error(position, column, f"{cells[position][:40]!r} should be a number{form}") from None
        if (bad := np.flatnonzero(np.isinf(values) if gaps_allowed else ~np.isfinite(values))).size:
            raise self.error(bad[0], column, f"needs a number, and has {cells[bad[0]][:40] or 'none'}")
        return values


class Table:
    def __init__(self, path: Path, sheet: str | None = None) -> None:
        self.path = path
        self.notes: list[str] = []  # what was chosen or assumed, for the user to see
        self._rows = open_rows(path, sheet, self.notes)
        sample = list(islice(self._rows(), SAMPLE_ROWS))
        numeric = _numeric_places(sample)
        # A comment among the first rows of data must not turn those above it into a title.
        plain = [row for row in sample if not _COMMENT.match(row[1][0]) or sum(map(is_number, row[1])) >= len(numeric)]
        first = _first_data_row(plain, numeric[0]) if numeric else None
        if first is None:
            raise InputError(f"{path}: no table of numbers in its first {SAMPLE_ROWS} rows")
        self._first_number, first = plain[first][0], sample.index(plain[first])
        self._preamble = [cells for _, cells in sample[:first]]
        headings = _headings(self._preamble, numeric)
        self.has_header = bool(headings)
        width = len(headings) or max(len(cells) for _, cells in sample[first:])
        self.columns = [
            Column(index, name, unit_in(name), index in numeric)
            for index, name in zip_longest(range(width), headings, fillvalue="")
            if isinstance(index, int)
        ]

    def read(self, *wanted: Column | None) -> Values:
        """Read these columns of every data row.

        Comments, repeated headers and a footer are passed over. The first column tells data from those.
        """
        columns = [column for column in wanted if column]
        values = Values(self.path, [], {column: [] for column in columns})
        targets = [(column.index, texts.append) for column, texts in values.texts.items()]
        key, width, wordy = columns[0].index, len(self.columns), list[Row]()
        for number, cells in self._rows():
            if number < self._first_number:
                continue
            cells += [""] * (width - len(cells))
            if not (cells[key][:1].isdigit() and cells[key][-1].isdigit()) and not is_number(cells[key]):
                if not (_COMMENT.match(cells[0]) or any(cells[: len(row)] == row for row in self._preamble)):
                    wordy.append((number, cells))
                continue
            if wordy:
                text = wordy[0][1][key][:40] or "none"
                raise InputError(f"{self.path}: row {wordy[0][0]}, {columns[0]}: needs a number, and has {text}")
            if any(cells[width:]):
                raise InputError(
                    f"{self.path}: row {number} has more cells than the {width} columns. "
                    "With decimal commas, part the columns by semicolons"
                )
            values.row_numbers.append(number)
            for index, append in targets:
                append(cells[index])
        if wordy:
            self.notes.append(f"left out as a footer: row {wordy[0][0]} and on")
        if len(values.row_numbers) < 2 and wordy:
            number, cells = wordy[0]
            raise InputError(f"{self.path}: row {number}, {columns[0]}: needs a bare number, and has {cells[key][:40]}")
        if len(values.row_numbers) < 2:
            raise InputError(f"{self.path}: needs at least two rows of data")
        return values


def _numeric_places(sample: Sequence[Row]) -> list[int]:
    rows = [[index for index, cell in enumerate(cells) if is_number(cell)] for _, cells in sample]
    counts = Counter(index for row in rows for index in row)
    most = max(counts.values(), default=0)
    return sorted(index for index, count in counts.items() if count > most / 2)


def _first_data_row(sample: Sequence[Row], key: int) -> int | None:
    """Find the start of the first run of numbers: a title may hold a number too."""
    counts = [len(cells) > key and is_number(cells[key]) for _, cells in sample]
    runs = (
        index
        for length in (_DATA_RUN, 2)
        for index in range(len(counts))
        if counts[index : index + length] == [True] * length
    )
    first = next(runs, None)
    if first is None:
        return None
    # A bad cell near the top must not turn the rows above it into a title.
    numbers = [sum(map(is_number, cells)) for _, cells in sample[:first]]
    while (
        first
        and numbers[first - 1]
        and (len(sample[first - 1][1]) == len(sample[first][1]))
        and _no_heading(sample[first - 1][1])
    ):
        first -= 1
    return first


def _no_heading(cells: Sequence[str]) -> bool:
    return not any(unit_in(cell) for cell in cells if not is_number(cell))


def _headings(preamble: list[list[str]], numeric: list[int]) -> list[str]:
    """Return the columns' headings.

    A row of units is joined to the names above it. Empty if what precedes the data is only a title.
    """
    rows = [row for row in preamble if any(re.search(r"[^\W_]|%", cell) for cell in row)]
    if not rows:
        return []
    last = [rows[-1][0].lstrip("#/ "), *rows[-1][1:]]
    both = _TWO_HEADINGS.fullmatch(" ".join(filter(None, last)))
    if both and len(numeric) == 2 and not _parted(last, numeric):
        return [""] * numeric[0] + [both[1], both[2]]
    if sum(map(bool, last)) < min(2, len(numeric)) and not (len(rows) > 1 and any(map(is_unit, last))):
        return []
    are_units = any(map(is_unit, last)) and all(len(cell) <= 12 for cell in last) and not any(map(_is_name, last))
    if are_units and len(rows) > 1 and sum(map(bool, rows[-2])) >= 2:
        pairs = zip_longest(rows[-2], last, fillvalue="")
        last = [name if is_missing(unit) else f"{name} [{unit.strip('[]()')}]".strip() for name, unit in pairs]
    return last + [""] * (numeric[-1] + 1 - len(last))


def _parted(cells: list[str], numeric: list[int]) -> bool:
    """Tell whether the time's heading has its cell to itself, and the speed's has the next."""
    headings = [cells[place] if place < len(cells) else "" for place in numeric]
    return (
        "speed" not in headings[0].lower() and "speed" in headings[1].lower() and not named_unit(headings[1].split()[0])
    )


def _is_name(cell: str) -> bool:
    return cell.lower() in ("t", "time", "speed", "phase", "gear")
