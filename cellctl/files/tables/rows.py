"""A file's rows as text, whatever it was saved as."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from cellctl.errors import InputError
from cellctl.files.tables.cells import is_number
from cellctl.files.text import MEGABYTE, decode, read_bytes

# A day at 10 Hz is 864,000 rows, and about 250 MB with all of cellctl's own channels.
LIMIT_MB = 1000
LIMIT_ROWS = 5_000_000
LONGEST_LINE = 100_000
SAMPLE_ROWS = 400
DELIMITERS = ("\t", ";", "|", ",", " ")

Row = tuple[int, list[str]]  # its number in the file, and its cells
Rows = Callable[[], Iterator[Row]]


def open_rows(path: Path, sheet: str | None, notes: list[str]) -> Rows:
    """Return a function that reads the file's rows from the top at each call. Empty rows are left out."""
    data = read_bytes(path, LIMIT_MB)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file. Save it as .xlsx or .csv")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, data, sheet)
    text = decode(data, path)
    if not text.isascii() and text != decode(data, path, guess=False):
        notes.append("not UTF-8, so its names are read as Windows-1252; if they look wrong, save it as UTF-8")
    if text.count("\n") > LIMIT_ROWS:
        raise _too_many_rows(path)
    delimiter = max(DELIMITERS, key=lambda candidate: _fit(_text_rows(path, text, candidate)))
    return lambda: _text_rows(path, text, delimiter)


def _too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: more than the limit of {LIMIT_ROWS:,} rows")


def _fit(rows: Iterator[Row]) -> tuple[int, float]:
    """Score how well rows that are split this way look like a table of numbers. Of equals, the first delimiter wins."""
    try:
        counts = [(sum(map(is_number, cells)), sum(map(bool, cells))) for _, cells in islice(rows, SAMPLE_ROWS)]
    except InputError:
        return -1, 0.0
    tabular = [numbers / filled for numbers, filled in counts if numbers and filled > 1]
    return len(tabular), round(sum(tabular) / max(len(tabular), 1), 2)


def _lines(path: Path, text: str) -> Iterator[str]:
    for number, line in enumerate(re.finditer(r".*\n|.+", text), 1):
        if line.end() - line.start() > LONGEST_LINE:
            raise InputError(f"{path}: row {number} is longer than the limit of {LONGEST_LINE:,} characters")
        yield line[0]


def _text_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = _lines(path, text)
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        lines = (re.sub(r"\s+", " ", re.sub(r"\s+(?=[\[(])", "", line.strip())) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}: row {reader.line_num}: {error}. Is a quotation mark left open?") from None


def _workbook_rows(path: Path, data: bytes, wanted: str | None) -> Rows:
    import openpyxl  # slow to import

    unreadable = InputError(f"{path}: not a workbook that can be read. Save it as .xlsx or .csv")
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LIMIT_MB * MEGABYTE:
            raise InputError(f"{path}: unpacks to more than the limit of {LIMIT_MB} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        raise unreadable from None

    def rows_of(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs state them wrongly
        try:
            for number, values in enumerate(islice(sheet.iter_rows(values_only=True), LIMIT_ROWS + 1), 1):
                if any(cells := [_as_text(value) for value in values]):
                    yield number, cells
        except Exception:
            raise unreadable from None

    sheets = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
    tables = [sheet for sheet in sheets if _fit(rows_of(sheet))[0] >= 2] or sheets[:1]
    if len(tables) != 1:
        cause = "several sheets hold tables" if tables else f"no sheet is named {wanted!r}"
        raise InputError(
            f"{path}: {cause}. Choose with --sheet: {', '.join(s.title for s in tables or book.worksheets)}"
        )
    return lambda: rows_of(tables[0])


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else value.isoformat() if isinstance(value, date | time) else str(value).strip()
