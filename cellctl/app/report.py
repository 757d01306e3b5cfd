"""Writing a test's report."""

from contextlib import nullcontext
from hashlib import sha256
from pathlib import Path

from cellctl.app.destinations import chosen_format, not_a_record
from cellctl.app.run_folder import keep_superseded
from cellctl.app.sources import read_handoff
from cellctl.app.verification.stored_report import written_by
from cellctl.errors import FieldError, InputError, naming_source
from cellctl.extract.handoff import build_handoff
from cellctl.files.locks import using_folder
from cellctl.record.format import FILE_NAME, REPORT_NAME
from cellctl.record.reader import read_record
from cellctl.release import software
from cellctl.reports.render.saving import SUFFIXES, save_report
from cellctl.reports.run_report import run_report
from cellctl.results.pipeline import compute


def write_report(
    source: Path, out: Path | None = None, format: str | None = None, sustaining: Path | None = None
) -> Path:
    """Write the report of a run or a hand-off file, as HTML or PDF, and return where it is."""
    with using_folder(source) if source.is_dir() else nullcontext():
        return _write_report(source, out, format, sustaining)


def _write_report(source: Path, out: Path | None, format: str | None, sustaining: Path | None) -> Path:
    format = chosen_format(format, out, SUFFIXES)
    record = read_record(source) if source.is_dir() else None
    handoff = build_handoff(record) if record else read_handoff(source)
    path = _report_path(source, out, format, weighted=sustaining is not None)
    if any(path.resolve() == given.resolve() for given in (source, sustaining) if given):
        raise FieldError("out", "the report is made from that. Choose another name", path)
    sustaining_handoff = read_handoff(sustaining) if sustaining else None
    with naming_source(source):
        result = compute(handoff, sustaining_handoff)
    if sustaining:
        note = f"Weighted with the charge-sustaining test {sustaining.resolve().name}."
        result = result.model_copy(update={"notes": [*result.notes, note]})
    digest = "" if record else sha256(source.read_bytes()).hexdigest()
    if record and path.resolve() == (source / REPORT_NAME).resolve():
        _keep_another_builds_report(source)
    save_report(run_report(handoff, result, record, source.name, digest), path, format)
    return path


def _keep_another_builds_report(folder: Path) -> None:
    path = folder / REPORT_NAME
    try:
        if path.is_file() and written_by(path.read_text(encoding="utf-8", errors="replace")) != software():
            keep_superseded(folder, REPORT_NAME)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _report_path(source: Path, out: Path | None, format: str, weighted: bool) -> Path:
    """Choose the file. A run's report.html must follow from its record alone, or `verify` would refuse it."""
    stem = "report-weighted" if weighted else "report"
    path = out or (source / f"{stem}.{format}" if source.is_dir() else source.with_suffix(f".{stem}.{format}"))
    folder = path.resolve().parent
    is_the_runs_report = folder == source.resolve() and format == "html" and not weighted
    if path.name == REPORT_NAME and (folder / FILE_NAME).exists() and not is_the_runs_report:
        raise InputError(f"{path}: that is the name of a run's own file. Choose another")
    return not_a_record(path)
