"""Writing a run's logged data for other programs."""

from pathlib import Path

from cellctl.app import Tell
from cellctl.app.destinations import chosen_format, not_a_record, writing
from cellctl.errors import InputError
from cellctl.files.writing import replacing
from cellctl.record.reader import Record, read_record
from cellctl.reports.export.mdf import write_mdf
from cellctl.reports.export.samples import write_csv
from cellctl.reports.export.workbook import write_workbook

SUFFIXES = {".csv": "csv", ".mf4": "mdf", ".mdf": "mdf", ".xlsx": "xlsx"}


def export_run(run: Path, out: Path, format: str | None = None, *, tell: Tell) -> Record:
    """Write the samples as CSV, MDF4 or a workbook, and return the record. One that is `broken` is written too."""
    format = chosen_format(format, not_a_record(out), SUFFIXES)
    record = read_record(run, despite_changes=True)
    if record.broken:
        tell(f"Warning: this record is not as it was written: {record.broken}")
    if record.unreadable_rows:
        tell(f"Rows that cannot be read are left out: {len(record.unreadable_rows)}")
    try:
        with writing(out):
            _write(record, out, format)
    except (LookupError, TypeError, ValueError):
        if not record.broken:
            raise
        raise InputError(f"{run}: its record is too damaged to be written as {format}") from None
    return record


def _write(record: Record, out: Path, format: str) -> None:
    if format == "csv":
        with out.open("w", encoding="utf-8", newline="") as text:
            write_csv(record, text)
    else:
        write = write_mdf if format == "mdf" else write_workbook
        with replacing(out) as partial, partial.open("w+b") as file:
            write(record, file)
