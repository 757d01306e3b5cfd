"""Derives a closed run's files anew with this release, and keeps the old ones."""

from dataclasses import dataclass
from pathlib import Path

from cellctl.app.run_folder import SUPERSEDED, derive_or_explain, other_reports, refuse_lost_amendments
from cellctl.app.verify import RECORD_CHANGED, Verification, verify
from cellctl.errors import InputError
from cellctl.files.locks import using_folder
from cellctl.model.result import Result
from cellctl.record.reader import read_record


@dataclass(frozen=True)
class Rederived:
    result: Result
    before: Verification  # of the old files
    kept_in: Path
    stale_reports: list[str]


def rederive(folder: Path) -> Rederived:
    """Replace the derived files, unless they are what shows that the record was changed."""
    with using_folder(folder):
        if read_record(folder).stop is None:
            raise InputError(f"{folder}: the run is under way, or crashed (then use cellctl recover)")
        before = verify(folder)
        if RECORD_CHANGED in before.problems:
            raise InputError(f"{folder}: {RECORD_CHANGED}, so nothing is rewritten")
        refuse_lost_amendments(folder)
        _, result = derive_or_explain(folder, keep_old=True)
        return Rederived(result, before, folder / SUPERSEDED, other_reports(folder))
