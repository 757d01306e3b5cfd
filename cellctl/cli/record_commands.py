"""The commands that work on a finished run."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, print_json, say
from cellctl.errors import InputError


def report(
    run: options.RunFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="In place of report.html in the folder.")] = None,
    json: options.Json = False,
) -> None:
    """Write the test report again, from the record."""
    from cellctl.record.format import REPORT_NAME
    from cellctl.record.handoff import build_handoff
    from cellctl.record.reader import read_record
    from cellctl.reports.folder import report_of, write_whole
    from cellctl.results.pipeline import compute

    record, path = read_record(run), not_a_record(out or run / REPORT_NAME)
    handoff = build_handoff(record)
    try:
        write_whole(path, report_of(record, handoff, compute(handoff)))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    _wrote(path, json)


def export(
    run: options.RunFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format: Annotated[str, typer.Option(metavar="csv", help="One row for each 10 Hz sample.")] = "csv",
    json: options.Json = False,
) -> None:
    """Write out the logged data."""
    from cellctl.record.export import write_csv
    from cellctl.record.reader import read_record

    if format != "csv":
        raise InputError(f"--format: {format!r} cannot be written. Use csv")
    record = read_record(run, despite_changes=True)
    if record.broken:
        say(f"Warning: this record is not as it was written: {record.broken}")
    try:
        with not_a_record(out).open("w", encoding="utf-8", newline="") as file:
            write_csv(record, file)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    _wrote(out, json)
    raise typer.Exit(VOID if record.broken else DONE)


def not_a_record(path: Path) -> Path:
    from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME

    if path.resolve().name.startswith((FILE_NAME, HANDOFF_NAME, RESULT_NAME)):
        raise InputError(f"{path}: that is the name of a run's own file. Choose another")
    return path


def _wrote(path: Path, as_json: bool) -> None:
    if as_json:
        print_json({"file": str(path.resolve())})
    else:
        say(f"Wrote {path}")
