"""Reading a test that is given either as a run's folder or as a hand-off file.

What reads a record is imported only for a run, so that work on entered values alone does not wait for it.
"""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from cellctl import regulations
from cellctl.app import Tell
from cellctl.files.documents import read_json
from cellctl.model.handoff import Handoff
from cellctl.record.format import FILE_NAME

if TYPE_CHECKING:
    from cellctl.record.reader import Record

log = logging.getLogger(__name__)


def read_handoff(source: Path, regulation: str | None = None) -> Handoff:
    """Build the hand-off from a run's record, or read it from a file. `regulation` replaces its own."""
    record = _record_at(source)
    return _under(regulation, _handoff_of(record) if record else read_json(source, Handoff))


def read_original_handoff(source: Path, regulation: str | None, tell: Tell) -> Handoff:
    """Read the hand-off as it was before any amendment, and warn if there is one."""
    from cellctl.record.amendments import without_amendments

    if (record := _record_at(source)) is None:
        return read_handoff(source, regulation)
    if record.amendments:
        tell(f"{source}: amendments are left out, so this is NOT the run's present result or verdict.")
    return _under(regulation, _handoff_of(without_amendments(record)))


def _record_at(source: Path) -> "Record | None":
    if not (source.is_dir() or source.name == FILE_NAME):
        return None
    from cellctl.record.reader import read_record

    log.info("Reading the run %s", source)
    return read_record(source if source.is_dir() else source.parent)


def _handoff_of(record: "Record") -> Handoff:
    from cellctl.extract.handoff import build_handoff

    return build_handoff(record)


def _under(regulation: str | None, handoff: Handoff) -> Handoff:
    return handoff.model_copy(update={"regulation": regulations.edition(regulation).name}) if regulation else handoff
