"""Adds a late entry or a correction to a closed run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from cellctl.app.run_folder import derive_or_explain, other_reports
from cellctl.app.verify import Superseded, verify
from cellctl.errors import FieldError, FieldsError, InputError
from cellctl.extract.corrections import changes_for, refuse_impossible
from cellctl.extract.handoff import build_handoff
from cellctl.files.locks import using_folder
from cellctl.model.result import Result
from cellctl.procedures.planning.vehicle_runs import continuations
from cellctl.record.closing import append, utc_now
from cellctl.record.reader import Record, read_record
from cellctl.record.schema import Amendment
from cellctl.results.pipeline import compute


@dataclass(frozen=True)
class Amended:
    amendment: Amendment
    digest: str
    result: Result
    stale_reports: list[str]
    superseded: list[Superseded]  # what a correction has changed besides


def _refuse_continued(part: Record) -> None:
    """Refuse to change a run that another took up: the figures come from that one's copy of its rows."""
    if latest := max(continuations(part), key=lambda later: later.rows, default=None):
        raise InputError(
            f"{part.folder}: it was taken up by {latest.folder}, which holds the whole test. Amend that run"
        )


def amend(
    folder: Path,
    by: str,
    why: str,
    note: str | None,
    corrections: Mapping[str, str],
    void: bool = False,
    deviation: str | None = None,
) -> Amended:
    """Append the amendment, and derive the run's files again."""
    if not (by.strip() and why.strip() and ((note or "").strip() or (deviation or "").strip() or corrections or void)):
        raise FieldsError("an amendment needs {by} and {why}, and one of {note}, {set}, {deviation} or {void}")
    texts = {
        "by": by,
        "why": why,
        "note": note or "",
        "deviation": deviation or "",
        "set": "".join([*corrections, *corrections.values()]),
    }
    for field, text in texts.items():
        if re.search("[\ud800-\udfff]", text):
            raise FieldError(field, "has a character that is not UTF-8. Set the terminal to UTF-8")
    with using_folder(folder):
        verification = verify(folder)
        if problems := verification.problems:
            raise InputError(f"{folder}: only a run that verifies can be amended. {problems[0]}")
        record = read_record(folder)
        if (corrections or void or deviation) and not record.completed:
            _refuse_continued(record)
        changes = changes_for(record, corrections)
        amendment = Amendment(
            utc=utc_now(),
            by=by,
            why=why,
            note=note,
            changes=changes,
            void=void,
            deviation=(deviation or "").strip() or None,
        )
        # A row cannot be taken back, so whatever would refuse it must do so now.
        amended = build_handoff(replace(record, amendments=[*record.amendments, amendment]))
        refuse_impossible(changes, amended)
        before, after = compute(build_handoff(record)), compute(amended)
        amendment = replace(amendment, verdict_before=before.verdict, verdict_after=after.verdict)
        append(record, amendment)
        record, result = derive_or_explain(folder)
        return Amended(amendment, record.digest, result, other_reports(folder), verification.superseded)
