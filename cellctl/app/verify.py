"""Proves that a run's folder is as cellctl left it, whichever release that was.

Files that this very build wrote must match in every word. Of any other build's, the figures and verdicts must match,
unless a later release has declared that it corrects them.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cellctl import __version__
from cellctl.app.run_folder import awaits_amendment, lacks_files, other_reports, report_of
from cellctl.app.verification import stored_report
from cellctl.app.verification.stored_json import Difference, differences, read_stored, shown
from cellctl.errors import InputError
from cellctl.extract.handoff import build_handoff
from cellctl.files.documents import JSON_LIMIT_MB
from cellctl.files.locks import using_folder
from cellctl.files.text import read_text
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.record.format import HANDOFF_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.reader import DamagedRecordError, Record, read_record
from cellctl.release import FIRST, release_in, software, spelled
from cellctl.reports.render.html import render_html
from cellctl.reports.run_report import run_report
from cellctl.reports.wording import printable
from cellctl.results import releases
from cellctl.results.checks.verdict import verdict, verdict_of
from cellctl.results.pipeline import compute

MOST_NAMED = 5
RECORD_CHANGED = f"{REPORT_NAME} does not carry the record's digest: one of the two has changed"


@dataclass(frozen=True)
class Superseded:
    """A stored value that a later release has corrected."""

    file: str
    key: str
    stored: Any
    corrected: Any
    release: str
    correction: str

    def __str__(self) -> str:
        return f"{self.file}: {self.key} is stored as {shown(self.stored)}, and is now {shown(self.corrected)}"


@dataclass(frozen=True)
class Verification:
    problems: list[str]
    rows: int | None = None
    digest: str | None = None
    amendments: int = 0
    notes: list[str] = field(default_factory=list)  # what is no change, but a reader should know
    superseded: list[Superseded] = field(default_factory=list)


def verify(folder: Path, kept_digest: str | None = None) -> Verification:
    with using_folder(folder, only_reading=True):
        return _verify(folder, kept_digest)


def proven_result(folder: Path) -> Result:
    """Return a run's result, unless its chain is broken or its stored figures do not follow from it.

    The report is not looked at, since drawing it takes longer than all else.
    """
    with using_folder(folder, only_reading=True):
        verification = Verification([])
        files = _DerivedFiles(read_record(folder), verification)
        files.compare_figures()
    if verification.problems:
        raise DamagedRecordError(verification.problems[0])
    return files.result


def _verify(folder: Path, kept_digest: str | None) -> Verification:
    try:
        record = read_record(folder)
    except DamagedRecordError as error:
        return Verification([str(error)])
    found = Verification([], record.rows, record.digest, len(record.amendments))
    if record.start.run != record.folder.resolve().name:
        found.notes.append(f"It was recorded as {record.start.run}")
    if record.stop is None:
        found.problems.append(
            "The record has no stop: it is under way, was cut short, or crashed (then use cellctl recover)"
        )
    elif awaits_amendment(record):
        found.problems.append("Its files are from before the last amendment. Use cellctl recover")
    else:
        _DerivedFiles(record, found).compare()
        if lacks_files(folder):
            found.problems.append("cellctl recover writes missing files again")
    if kept_digest is not None and kept_digest.strip().lower() not in record.closing_digests:
        found.problems.append(
            "The digest that you gave is not this record's, neither at its stop nor after an amendment"
        )
    if others := other_reports(folder):
        found.notes.append(f"Not checked: {', '.join(others)}")
    return found


class _DerivedFiles:
    """Holds the hand-off, the result and the report against the record, and adds what it finds to a verification."""

    def __init__(self, record: Record, found: Verification) -> None:
        self._record, self._found = record, found
        self._unproven: list[str] = []
        self._handoff = build_handoff(record)
        self._result = compute(self._handoff)
        self._stored = {
            name: stored for name in (HANDOFF_NAME, RESULT_NAME) if (stored := self._read(name)) is not None
        }
        self._software = self._stored.get(RESULT_NAME, {}).get("software")
        # No release can have derived the files before the one that made the record, whatever they claim.
        self._release = max(release_in(str(self._software)), release_in(record.start.software))

    def _read(self, name: str) -> dict[str, Any] | None:
        try:
            return read_stored(self._record.folder / name)
        except (InputError, ValueError, RecursionError) as error:
            self._found.problems.append(f"{name} cannot be read: {error}")
            return None

    @property
    def result(self) -> Result:
        return self._result

    def compare_figures(self) -> None:
        for name, due in ((HANDOFF_NAME, self._handoff), (RESULT_NAME, self._result)):
            if name in self._stored and (problem := next(iter(self._json_problems(name, due)), None)):
                self._found.problems.append(f"{name} does not follow from the record: {problem}")

    def compare(self) -> None:
        self.compare_figures()
        if problem := self._report_problem():
            self._found.problems.append(problem)
        if RESULT_NAME in self._stored and self._software != software():
            self._found.notes.extend(self._notes_on_another_build())

    def _json_problems(self, name: str, due: Handoff | Result) -> list[str]:
        problems = []
        if name == RESULT_NAME and self._software is None and self._release > release_in(FIRST):
            problems.append("software is missing")
        for difference in differences(self._stored[name], due.model_dump(mode="json")):
            if self._software == software():
                problems.append(str(difference))
            elif difference.kind == "value" or self._hides_a_finding(difference):
                if superseded := self._superseded(name, difference):
                    self._found.superseded.append(superseded)
                else:
                    problems.append(str(difference))
            elif difference.kind == "not known" or (
                difference.kind == "not stored" and isinstance(difference.due, float | dict)
            ):
                self._unproven.append(f"{name}'s {difference}")
        if name == RESULT_NAME and not self._verdict_follows_from_its_checks():
            problems.append("its verdict does not follow from its own checks")
        return problems

    def _hides_a_finding(self, difference: Difference) -> bool:
        """Tell whether a check is missing that every release makes, because the record itself holds it."""
        recorded = {finding.id for finding in self._handoff.evidence.findings} | {"override"}
        return difference.kind == "not stored" and difference.key[0] == "checks" and difference.key[-1] in recorded

    def _verdict_follows_from_its_checks(self) -> bool:
        stored = self._stored[RESULT_NAME]
        with suppress(LookupError, TypeError):
            return bool(stored["verdict"] == verdict_of([check["status"] for check in stored["checks"]]))
        return False

    def _superseded(self, name: str, difference: Difference) -> Superseded | None:
        """Find the correction, or the later check, that explains a difference."""
        key = ".".join((name.removesuffix(".json"), *difference.key))
        explanations = [
            (correction.release, correction.summary)
            for correction in releases.CORRECTIONS
            if self._release < release_in(correction.release)
            and any(fnmatchcase(key, pattern) for pattern in correction.keys)
            and correction.applies_to(self._handoff)
        ]
        if key == "result.verdict":
            explanations += self._later_checks_that_turn(difference.stored)
        if not explanations:
            return None
        return Superseded(name, difference.place, difference.stored, difference.due, *explanations[0])

    def _later_checks_that_turn(self, stored_verdict: Any) -> list[tuple[str, str]]:
        later = [check for check in self._result.checks if releases.added_since(check.id, spelled(self._release))]
        if verdict([check for check in self._result.checks if check not in later]) != stored_verdict:
            return []
        return [
            (releases.LATER_CHECKS[check.id], f"A new check is not passed. {check.message}")
            for check in later
            if verdict([check]) == self._result.verdict
        ]

    def _report_problem(self) -> str | None:
        try:
            report = read_text(self._record.folder / REPORT_NAME, JSON_LIMIT_MB)
        except InputError as error:
            return f"{REPORT_NAME} cannot be read: {error}"
        if self._record.digest not in report:
            return RECORD_CHANGED
        problem = f"{REPORT_NAME} does not follow from the record"
        if (written_by := stored_report.written_by(report)) == software():
            same = stored_report.is_same_but_for_drawing(report, report_of(self._record, self._handoff, self._result))
            return None if same else problem
        if written_by is None and release_in(self._record.start.software) > release_in(FIRST):
            return f"{problem}: it does not name the software that wrote it"
        # `cellctl report` may have written it later than the result, with some of the corrections since.
        sources = (self._as_stored(), (self._handoff, self._result))
        due = [render_html(run_report(*source, self._record), with_plots=False) for source in sources]
        amendments = [printable(text) for one in self._record.amendments for text in (one.by, one.why)]
        return next((f"{problem}: {found}" for found in stored_report.contradictions(report, due, amendments)), None)

    def _as_stored(self) -> tuple[Handoff, Result]:
        """Return the files that the report was made from, where they are proven and can still be read."""
        handoff, result = self._handoff, self._result
        if not self._found.problems:
            with suppress(ValidationError):
                handoff = Handoff.model_validate(self._stored[HANDOFF_NAME])
            with suppress(ValidationError):
                result = Result.model_validate(self._stored[RESULT_NAME])
        return handoff, result

    def _notes_on_another_build(self) -> Iterator[str]:
        build = "another build of " if self._release == release_in(__version__) else ""
        yield (
            f"Its files were derived by {build}cellctl {spelled(self._release)}. "
            "Their figures and verdicts are checked, but not their wording"
        )
        if self._release > release_in(__version__) and self._found.problems:
            yield "That release is later than this one, and may have corrected a result. Verify the run with it"
        if unproven := [text for text in self._unproven if "'s checks." not in text or text.endswith("added")]:
            more = f", and {len(unproven) - MOST_NAMED} more" if len(unproven) > MOST_NAMED else ""
            yield f"Not compared, since only one of the two releases has it: {'; '.join(unproven[:MOST_NAMED])}{more}"
        checks = self._stored[RESULT_NAME].get("checks")
        stored_ids = (
            [check.get("id") for check in checks if isinstance(check, dict)] if isinstance(checks, list) else []
        )
        for check in self._result.findings:
            if check.id not in stored_ids:
                yield f"A check that the stored result lacks gives {check.status}. {check.message}"
