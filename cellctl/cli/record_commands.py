"""The commands that work on a finished run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, print_json, say
from cellctl.cli.results_command import Sustaining, read_handoff
from cellctl.errors import InputError

EXPORT_SUFFIXES = {".csv": "csv", ".mf4": "mdf", ".mdf": "mdf", ".xlsx": "xlsx"}
# Other programs would take a file with one of these for what it is not.
MISLEADING_SUFFIXES = (".csv", ".doc", ".docx", ".html", ".json", ".mdf", ".mf4", ".ods", ".pdf", ".xls", ".xlsx")


def report(
    source: Annotated[Path, typer.Argument(metavar="RUN|HANDOFF", help="A run's folder, or a hand-off file.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Otherwise in the run's folder.")] = None,
    format: Annotated[str | None, typer.Option(metavar="html|pdf", help="Otherwise by the suffix of --out.")] = None,
    sustaining: Sustaining = None,
    json: options.Json = False,
) -> None:
    """Write the test report, as HTML or PDF."""
    from hashlib import sha256

    from cellctl.extract.handoff import build_handoff
    from cellctl.record.reader import read_record
    from cellctl.reports.render.saving import SUFFIXES, save_report
    from cellctl.reports.run_report import run_report
    from cellctl.results.pipeline import compute

    format = chosen_format(format, out, SUFFIXES)
    record = read_record(source) if source.is_dir() else None
    handoff = build_handoff(record) if record else read_handoff(source, None)
    path = _report_path(source, out, format, weighted=sustaining is not None)
    for given in filter(None, (source, sustaining)):
        if path.resolve() == given.resolve():
            raise InputError(f"--out {path}: the report is made from that. Choose another name")
    partner = read_handoff(sustaining, None) if sustaining else None
    try:
        result = compute(handoff, partner)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if sustaining:
        note = f"Weighted with the charge-sustaining test {sustaining.resolve().name}."
        result = result.model_copy(update={"notes": [*result.notes, note]})
    digest = "" if record else sha256(source.read_bytes()).hexdigest()
    save_report(run_report(handoff, result, record, source.name, digest), path, format)
    _wrote(path, json)


def _report_path(source: Path, out: Path | None, format: str, weighted: bool) -> Path:
    """A run's report.html follows from its record alone, or `verify` would refuse it. So nothing else may take it."""
    from cellctl.record.format import FILE_NAME, REPORT_NAME

    stem = "report-weighted" if weighted else "report"
    path = out or (source / f"{stem}.{format}" if source.is_dir() else source.with_suffix(f".{stem}.{format}"))
    folder = path.resolve().parent
    its_own = folder == source.resolve() and format == "html" and not weighted
    if path.name == REPORT_NAME and (folder / FILE_NAME).exists() and not its_own:
        raise InputError(f"{path}: that is the name of a run's own file. Choose another")
    return not_a_record(path)


def chosen_format(asked: str | None, out: Path | None, suffixes: Mapping[str, str]) -> str:
    """The first of `suffixes` gives the default."""
    formats, implied = list(dict.fromkeys(suffixes.values())), suffixes.get(out.suffix.lower() if out else "")
    if asked is None:
        if out and implied is None and out.suffix.lower() in MISLEADING_SUFFIXES:
            raise InputError(f"--out {out}: should end in one of {', '.join(suffixes)}")
        return implied or formats[0]
    if asked not in formats:
        raise InputError(f"--format: {asked!r} cannot be written. Use one of {', '.join(formats)}")
    if implied not in (None, asked):
        raise InputError(f"--out {out}: its suffix means {implied}, but --format says {asked}")
    return asked


def export(
    run: options.RunFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format: Annotated[
        str | None, typer.Option(metavar="csv|mdf|xlsx", help="Otherwise by the suffix of --out.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Write the logged data as CSV, ASAM MDF4 or a workbook."""
    from cellctl.files.writing import replacing
    from cellctl.record.reader import read_record
    from cellctl.reports.export.mdf import write_mdf
    from cellctl.reports.export.samples import write_csv
    from cellctl.reports.export.workbook import write_workbook

    format = chosen_format(format, not_a_record(out), EXPORT_SUFFIXES)
    record = read_record(run, despite_changes=True)
    if record.broken:
        say(f"Warning: this record is not as it was written: {record.broken}")
    if record.unreadable_rows:
        say(f"Rows that cannot be read are left out: {len(record.unreadable_rows)}")
    try:
        if format == "csv":
            with out.open("w", encoding="utf-8", newline="") as text:
                write_csv(record, text)
        else:
            with replacing(out) as partial, partial.open("w+b") as file:
                (write_mdf if format == "mdf" else write_workbook)(record, file)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    except (LookupError, TypeError, ValueError):
        if not record.broken:
            raise
        raise InputError(f"{run}: its record is too damaged to be written as {format}") from None
    _wrote(out, json)
    raise typer.Exit(VOID if record.broken else DONE)


def not_a_record(path: Path) -> Path:
    from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME

    if path.resolve().name.startswith((FILE_NAME, HANDOFF_NAME, RESULT_NAME)):
        raise InputError(f"{path}: that is the name of a run's own file. Choose another")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file")
    return path


def _wrote(path: Path, as_json: bool) -> None:
    if as_json:
        print_json({"file": str(path.resolve())})
    else:
        say(f"Wrote {path}")
