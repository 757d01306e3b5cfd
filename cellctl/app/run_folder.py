"""The files in a run's folder that are derived from its record."""

import json
import os
import re
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from cellctl.errors import InputError
from cellctl.extract.handoff import build_handoff
from cellctl.files.documents import JSON_LIMIT_MB
from cellctl.files.locks import using_folder
from cellctl.files.text import read_bytes
from cellctl.files.writing import write_whole
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.record.closing import close_crashed
from cellctl.record.format import HANDOFF_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.reader import Record, read_record
from cellctl.release import software
from cellctl.reports.render.html import render_html
from cellctl.reports.run_report import run_report
from cellctl.results.pipeline import compute

DERIVED_NAMES = (HANDOFF_NAME, RESULT_NAME, REPORT_NAME)
SUPERSEDED = "superseded"


def derive(folder: Path, keep_old: bool = False) -> tuple[Record, Result]:
    """Write the hand-off, the result and the report anew. Those that other software derived are kept.

    The caller has the folder's lock.
    """
    record = read_record(folder)
    handoff = build_handoff(record)
    result = compute(handoff)
    if keep_old or _derived_by(folder) != software():
        keep_superseded(folder, *DERIVED_NAMES)
    # The report is written last, so that its absence marks an unfinished set. No old verdict outlasts a failure.
    for name in (REPORT_NAME, RESULT_NAME):
        (folder / name).unlink(missing_ok=True)
    for name in DERIVED_NAMES:
        for cut_off in folder.glob(f"{name}*.partial"):
            cut_off.unlink()
    write_whole(folder / HANDOFF_NAME, handoff.model_dump_json())
    write_whole(folder / RESULT_NAME, result.model_dump_json(indent=2))
    write_whole(folder / REPORT_NAME, report_of(record, handoff, result))
    return record, result


def _derived_by(folder: Path) -> str | None:
    with suppress(InputError, ValueError, LookupError, TypeError, RecursionError):
        return str(json.loads(read_bytes(folder / RESULT_NAME, JSON_LIMIT_MB))["software"])
    return None


def keep_superseded(folder: Path, *names: str) -> None:
    """Copy derived files aside under one new number, such as superseded/1-result.json."""
    aside, present = folder / SUPERSEDED, [name for name in names if (folder / name).is_file()]
    if not present:
        return
    aside.mkdir(exist_ok=True)
    number = next(number for number in count(1) if not any(aside.glob(f"{number}-*")))
    for name in present:
        with (folder / name).open("rb") as old, (aside / f"{number}-{name}").open("xb") as copy:
            shutil.copyfileobj(old, copy)
            copy.flush()
            os.fsync(copy.fileno())  # the original is about to go


def derive_or_explain(folder: Path, keep_old: bool = False) -> tuple[Record, Result]:
    try:
        return derive(folder, keep_old)
    except OSError as error:
        way_on = "Then try again" if keep_old and not lacks_files(folder) else "Then use cellctl recover"
        raise InputError(f"{folder}: the results cannot be written: {error.strerror}. {way_on}") from None


def lacks_files(folder: Path) -> bool:
    return not all((folder / name).is_file() for name in DERIVED_NAMES)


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
    with using_folder(folder):
        if not (close_crashed(folder) or lacks_files(folder)):
            record = read_record(folder)
            if not awaits_amendment(record):
                return record, compute(build_handoff(record)), False
        refuse_lost_amendments(folder)
        return *derive_or_explain(folder), True


def refuse_lost_amendments(folder: Path) -> None:
    for path in (folder / HANDOFF_NAME, folder / RESULT_NAME):
        named = len(re.findall(rb'"id": ?"amendment"', read_bytes(path, JSON_LIMIT_MB))) if path.is_file() else 0
        if named and named > len(read_record(folder).amendments):
            raise InputError(f"{path}: names an amendment that the record no longer has, so nothing is rewritten")


def report_of(record: Record, handoff: Handoff, result: Result) -> str:
    return render_html(run_report(handoff, result, record))
