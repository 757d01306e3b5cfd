"""Workbooks, written row by row: each sheet is one table with one row of headings."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count, islice
from typing import Any, BinaryIO

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.model.check import Check
from cellctl.model.result import PhaseFigures, Result
from cellctl.record.reader import Record
from cellctl.reports.export.samples import origin_tick, sample_columns, sample_rows
from cellctl.reports.export.summary import Row, columns_of, evaluated

FORMAT = "cellctl.workbook/1"
EXCEL_ROWS = 1_048_576
ROWS_THAT_SET_WIDTHS, WIDEST = 200, 80


class Sheets:
    def __init__(self, workbook: Any) -> None:
        self._workbook, self._bold = workbook, workbook.add_format({"bold": True, "bottom": 1})

    def add(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a sheet. Rows beyond Excel's limit go on in "NAME 2" and so on."""
        rest = iter(rows)
        for part in count(1):
            first = list(islice(rest, min(ROWS_THAT_SET_WIDTHS, EXCEL_ROWS - 1)))
            if part > 1 and not first:
                return
            sheet = self._workbook.add_worksheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes(1, 1)
            for place, cells in enumerate(zip(columns, *first, strict=False)):
                longest = max(len(cell) if isinstance(cell, str) else 10 for cell in cells)
                sheet.set_column(place, place, min(longest + 3, WIDEST))
                sheet.write_string(0, place, columns[place], self._bold)
            for line, row in enumerate(islice(chain(first, rest), EXCEL_ROWS - 1), 1):
                for place, value in enumerate(row):
                    if value is not None:
                        _write(sheet, line, place, value)

    def add_rows(self, name: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
        self.add(name, columns, ([row.get(column) for column in columns] for row in rows))


def _write(sheet: Any, line: int, place: int, value: Any) -> None:
    """Write a value by its type, so that no text is taken for a formula or a link."""
    if isinstance(value, bool):
        sheet.write_boolean(line, place, value)
    elif isinstance(value, int | float):
        if math.isfinite(value):
            sheet.write_number(line, place, value)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(line, place, text[:1], text[1:2], text[2:])  # whole, XlsxWriter takes it for markup
    else:
        sheet.write_string(line, place, text)


@contextmanager
def workbook(file: BinaryIO, format: str) -> Iterator[Sheets]:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    try:
        with Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
            book.set_properties({"comments": format})
            yield Sheets(book)
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError behind it


def write_workbook(record: Record, file: BinaryIO) -> None:
    row, result = evaluated(record)
    summary = [("format", FORMAT), *((key, row[key]) for key in columns_of([row]) if row.get(key) is not None)]
    if result:
        summary += [("note", note) for note in result.notes] + [("not confirmed", text) for text in result.unconfirmed]
    origin = origin_tick(record)
    events = (vars(event) | {"time_s": (event.tick - origin) / SAMPLE_RATE_HZ} for event in record.events)
    with workbook(file, FORMAT) as sheets:
        sheets.add("summary", ("key", "value"), summary)
        sheets.add_rows("phases", *_phases(result))
        sheets.add_rows("checks", list(Check.model_fields), map(dict, result.checks if result else []))
        sheets.add("samples", sample_columns(record), sample_rows(record))
        sheets.add_rows("events", ("time_s", "utc", "level", "message"), events)


def _phases(result: Result | None) -> tuple[list[str], list[Row]]:
    """Return the columns and rows of the phases' figures, as measured."""
    rows = [
        {"cycle": number, "phase": phase.name, **phase.model_dump(exclude={"name"})}
        for number, cycle in enumerate(result.cycles if result else [], 1)
        for phase in cycle.phases
    ]
    known = [key for key in PhaseFigures.model_fields if any(row.get(key) is not None for row in rows)]
    return ["cycle", "phase", *known], rows
