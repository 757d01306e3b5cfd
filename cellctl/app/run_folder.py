"""The files in a run's folder that are derived from its record."""

import re
from pathlib import Path

from cellctl.errors import InputError
from cellctl.extract.handoff import build_handoff
from cellctl.files.documents import JSON_LIMIT_MB
from cellctl.files.text import read_bytes
from cellctl.files.writing import write_whole
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.record.closing import close_crashed
from cellctl.record.format import HANDOFF_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.reader import Record, read_record
from cellctl.reports.render.html import render_html
from cellctl.reports.run_report import run_report
from cellctl.results.pipeline import compute


def derive(folder: Path) -> tuple[Record, Result]:
    record = read_record(folder)
    handoff = build_handoff(record)
    result = compute(handoff)
    # The report is written last, so that its absence marks an unfinished set. No old verdict outlasts a failure.
    for name in (REPORT_NAME, RESULT_NAME):
        (folder / name).unlink(missing_ok=True)
    write_whole(folder / HANDOFF_NAME, handoff.model_dump_json())
    write_whole(folder / RESULT_NAME, result.model_dump_json(indent=2))
    write_whole(folder / REPORT_NAME, report_of(record, handoff, result))
    return record, result


def derive_or_explain(folder: Path) -> tuple[Record, Result]:
    try:
        return derive(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written: {error.strerror}. Then use cellctl recover"
        ) from None


def lacks_files(folder: Path) -> bool:
    return not all((folder / name).is_file() for name in (HANDOFF_NAME, RESULT_NAME, REPORT_NAME))


def awaits_amendment(record: Record) -> bool:
    """Whether `amend` was cut off between adding its row and rewriting the files."""
    try:
        report = (record.folder / REPORT_NAME).read_bytes()
    except OSError:
        return False
    *earlier, latest = (digest.encode() in report for digest in record.closing_digests)
    return any(earlier) and not latest


def other_reports(folder: Path) -> list[str]:
    """What `report` wrote on request. Nothing proves these, or keeps them up with an amendment."""
    return sorted(
        path.name for path in folder.glob("*") if path.suffix in (".pdf", ".html") and path.name != REPORT_NAME
    )


def recover_run(folder: Path) -> tuple[Record, Result, bool]:
    """Also whether there was anything to do. A whole run's files are left alone, for `verify` to judge."""
    if not (close_crashed(folder) or lacks_files(folder)):
        record = read_record(folder)
        if not awaits_amendment(record):
            return record, compute(build_handoff(record)), False
    _refuse_lost_amendments(folder)
    return *derive_or_explain(folder), True


def _refuse_lost_amendments(folder: Path) -> None:
    for path in (folder / HANDOFF_NAME, folder / RESULT_NAME):
        named = len(re.findall(rb'"id": ?"amendment"', read_bytes(path, JSON_LIMIT_MB))) if path.is_file() else 0
        if named and named > len(read_record(folder).amendments):
            raise InputError(f"{path}: names an amendment that the record no longer has, so nothing is rewritten")


def report_of(record: Record, handoff: Handoff, result: Result) -> str:
    return render_html(run_report(handoff, result, record))
