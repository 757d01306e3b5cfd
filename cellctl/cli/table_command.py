"""The command that puts many runs in one table."""

import csv
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, plain, print_json, say
from cellctl.cli.record_commands import chosen_format, not_a_record
from cellctl.cli.results_command import read_handoff
from cellctl.errors import InputError

FORMAT = "cellctl.table/1"
SUFFIXES = {".csv": "csv", ".xlsx": "xlsx"}


def table(
    sources: Annotated[
        list[Path], typer.Argument(metavar="RUN|FOLDER...", help="Runs, folders that hold runs, or hand-off files.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file. Otherwise CSV on standard output.")
    ] = None,
    json: options.Json = False,
) -> None:
    """List many runs' results, one row each. Exit 3 if a run is damaged."""
    from cellctl.reports.export.summary import DAMAGED, columns_of

    format = chosen_format(None, out and not_a_record(out), SUFFIXES)
    paths = list(dict.fromkeys(path.resolve() for source in sources for path in _runs(source)))
    if out and out.resolve() in paths:
        raise InputError(f"--out {out}: the table is made from that. Choose another name")
    found = [{"run": path.name} | _row(path) | {"path": str(path)} for path in paths]
    columns = columns_of(found)
    rows = [{key: row.get(key) for key in columns} | {"format": FORMAT} for row in found]
    if out:
        _save(rows, out, format)
        say(f"Wrote {out}")
    if json:
        print_json({"format": FORMAT, "runs": rows} | ({"file": str(out.resolve())} if out else {}))
    elif not out:
        csv.writer(sys.stdout, lineterminator="\n").writerows(map(plain, line) for line in _lines(rows))
    damaged = [row for row in rows if row["verdict"] == DAMAGED]
    for row in damaged:
        say(f"Warning: {row['run']} has no figures: {row['problem']}")
    raise typer.Exit(VOID if damaged else DONE)


def _runs(source: Path) -> list[Path]:
    if not source.exists():
        raise InputError(f"{source}: there is no such run, folder or file")
    try:
        found = list(_runs_under(source)) if source.is_dir() else [source]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    if not found:
        raise InputError(f"{source}: holds no runs")
    return found


def _runs_under(folder: Path) -> Iterator[Path]:
    """A run that has lost its record is still listed, as damaged."""
    from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME

    if (folder / FILE_NAME).exists() or all((folder / name).exists() for name in (HANDOFF_NAME, RESULT_NAME)):
        yield folder
    for inner in sorted(folder.iterdir()):
        if inner.is_dir() and not inner.is_symlink():
            yield from _runs_under(inner)


def _row(path: Path) -> dict[str, Any]:
    from cellctl.record.reader import read_record
    from cellctl.reports.export.summary import damaged, evaluated, result_row
    from cellctl.results.pipeline import compute

    try:
        if path.is_dir():
            return evaluated(read_record(path))[0]
        handoff = read_handoff(path, None)
        return result_row(handoff, compute(handoff))
    except (InputError, OSError) as error:
        return damaged(str(error))


def _lines(rows: Sequence[dict[str, Any]]) -> list[list[str]]:
    from cellctl.reports.export.samples import csv_cell

    return [list(rows[0]), *([csv_cell(value) for value in row.values()] for row in rows)]


def _save(rows: Sequence[dict[str, Any]], out: Path, format: str) -> None:
    from cellctl.files.writing import replacing
    from cellctl.reports.export.workbook import workbook

    try:
        if format == "csv":
            with out.open("w", encoding="utf-8", errors="replace", newline="") as text:
                csv.writer(text).writerows(_lines(rows))
        else:
            with replacing(out) as partial, partial.open("wb") as file, workbook(file, FORMAT) as sheets:
                sheets.add_rows("runs", list(rows[0]), rows)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
