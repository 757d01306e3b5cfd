"""Putting many runs' results in one table."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellctl.app.destinations import chosen_format, not_a_record, writing
from cellctl.app.sources import read_handoff
from cellctl.errors import FieldError, InputError
from cellctl.files.writing import replacing
from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME
from cellctl.record.reader import read_record
from cellctl.reports.export.samples import csv_cell
from cellctl.reports.export.summary import DAMAGED, columns_of, damaged, evaluated, result_row
from cellctl.results.pipeline import compute

FORMAT = "cellctl.table/1"
SUFFIXES = {".csv": "csv", ".xlsx": "xlsx"}


@dataclass(frozen=True)
class RunTable:
    rows: list[dict[str, Any]]  # one for each run, all with the same keys

    @property
    def damaged_rows(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["verdict"] == DAMAGED]

    def csv_lines(self) -> list[list[str]]:
        """Return the headings, and then each row's cells as text."""
        return [list(self.rows[0]), *([csv_cell(value) for value in row.values()] for row in self.rows)]


def tabulate_runs(sources: Sequence[Path], out: Path | None = None) -> RunTable:
    """Compute a row for each run or hand-off, finding runs at any depth. With `out`, save the table too."""
    format = chosen_format(None, out and not_a_record(out), SUFFIXES)
    paths = list(dict.fromkeys(path.resolve() for source in sources for path in _runs(source)))
    if out and out.resolve() in paths:
        raise FieldError("out", "the table is made from that. Choose another name", out)
    sparse_rows = [{"run": path.name} | _row(path) | {"path": str(path)} for path in paths]
    columns = columns_of(sparse_rows)
    table = RunTable([{key: row.get(key) for key in columns} | {"format": FORMAT} for row in sparse_rows])
    if out:
        with writing(out):
            _save(table, out, format)
    return table


def _runs(source: Path) -> list[Path]:
    if not source.exists():
        raise InputError(f"{source}: there is no such run, folder or file")
    try:
        runs = list(_runs_under(source)) if source.is_dir() else [source]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    if not runs:
        raise InputError(f"{source}: holds no runs")
    return runs


def _runs_under(folder: Path) -> Iterator[Path]:
    """Find each run's folder. One that has lost its record is still listed, as damaged."""
    if (folder / FILE_NAME).exists() or all((folder / name).exists() for name in (HANDOFF_NAME, RESULT_NAME)):
        yield folder
    for inner in sorted(folder.iterdir()):
        if inner.is_dir() and not inner.is_symlink():
            yield from _runs_under(inner)


def _row(path: Path) -> dict[str, Any]:
    try:
        if path.is_dir():
            return evaluated(read_record(path))[0]
        handoff = read_handoff(path)
        return result_row(handoff, compute(handoff))
    except (InputError, OSError) as error:
        return damaged(str(error))


def _save(table: RunTable, out: Path, format: str) -> None:
    from cellctl.reports.export.workbook import workbook  # slow to import

    if format == "csv":
        with out.open("w", encoding="utf-8", errors="replace", newline="") as text:
            csv.writer(text).writerows(table.csv_lines())
    else:
        with replacing(out) as partial, partial.open("wb") as file, workbook(file, FORMAT) as sheets:
            sheets.add_rows("runs", list(table.rows[0]), table.rows)
