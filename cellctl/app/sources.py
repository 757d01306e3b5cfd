"""Reading a test that is given either as a run's folder or as a hand-off file."""

import logging
from pathlib import Path

from cellctl import regulations
from cellctl.app import Tell
from cellctl.extract.handoff import build_handoff
from cellctl.files.documents import read_json
from cellctl.model.handoff import Handoff
from cellctl.record.amendments import without_amendments
from cellctl.record.format import FILE_NAME
from cellctl.record.reader import Record, read_record

log = logging.getLogger(__name__)


def read_handoff(source: Path, regulation: str | None = None) -> Handoff:
    """Build the hand-off from a run's record, or read it from a file. `regulation` replaces its own."""
    record = _record_at(source)
    return _under(regulation, build_handoff(record) if record else read_json(source, Handoff))


def read_original_handoff(source: Path, regulation: str | None, tell: Tell) -> Handoff:
    """Read the hand-off as it was before any amendment, and warn if there is one."""
    if (record := _record_at(source)) is None:
        return read_handoff(source, regulation)
    if record.amendments:
        tell(f"{source}: amendments are left out, so this is NOT the run's present result or verdict.")
    return _under(regulation, build_handoff(without_amendments(record)))


def _record_at(source: Path) -> Record | None:
    if not (source.is_dir() or source.name == FILE_NAME):
        return None
    log.info("Reading the run %s", source)
    return read_record(source if source.is_dir() else source.parent)


def _under(regulation: str | None, handoff: Handoff) -> Handoff:
    return handoff.model_copy(update={"regulation": regulations.edition(regulation).name}) if regulation else handoff
