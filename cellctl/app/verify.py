"""Proves that a run's folder is as cellctl left it."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cellctl import __version__
from cellctl.app.run_folder import awaits_amendment, lacks_files, other_reports, report_of
from cellctl.errors import InputError
from cellctl.extract.handoff import build_handoff
from cellctl.files.documents import JSON_LIMIT_MB
from cellctl.files.text import read_text
from cellctl.record.format import HANDOFF_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.reader import DamagedRecordError, Record, read_record
from cellctl.results.pipeline import compute

_PLOT = re.compile(r"<svg.*?</svg>", re.DOTALL)
_DRAWING = re.compile(r"</?(?:svg|g|defs|clipPath|path|rect|use|image|text|tspan)\b[^<>]*>")


@dataclass(frozen=True)
class Verification:
    problems: list[str]
    rows: int | None = None
    digest: str | None = None
    amendments: int = 0
    notes: list[str] = field(default_factory=list)  # what is no change, but a reader should know


def verify(folder: Path, kept_digest: str | None = None) -> Verification:
    try:
        record = read_record(folder)
    except DamagedRecordError as error:
        return Verification([str(error)])
    if record.stop is None:
        problems = ["The record has no stop: it is under way, was cut short, or crashed (then use cellctl recover)"]
    elif awaits_amendment(record):
        problems = ["Its files are from before the last amendment. Use cellctl recover"]
    else:
        problems = list(_derived_problems(record))
        problems += ["cellctl recover writes missing files again"] * lacks_files(folder)
    if kept_digest is not None and kept_digest.strip().lower() not in record.closing_digests:
        problems.append("The digest that you gave is not this record's, neither at its stop nor after an amendment")
    return Verification(problems, record.rows, record.digest, len(record.amendments), list(_notes(record)))


def _is_of_this_release(record: Record) -> bool:
    return bool(record.start.software.startswith(f"cellctl {__version__},"))


def _notes(record: Record) -> Iterator[str]:
    if record.start.run != record.folder.resolve().name:
        yield f"It was recorded as {record.start.run}"
    if not _is_of_this_release(record):
        yield f"It was written by {record.start.software}, so of {REPORT_NAME} only the digest is checked"
    if others := other_reports(record.folder):
        yield f"Not checked: {', '.join(others)}"


def _derived_problems(record: Record) -> Iterator[str]:
    handoff = build_handoff(record)
    result = compute(handoff)
    # A later release may add keys, and word things differently.
    same_release = _is_of_this_release(record)
    since = (not same_release) * (
        f". It was written by {record.start.software}, and a correction since may explain that. "
        f"To derive the files anew, move {RESULT_NAME} elsewhere and use cellctl recover"
    )
    for name, model in ((HANDOFF_NAME, handoff), (RESULT_NAME, result)):
        try:
            stored = json.loads(read_text(record.folder / name, JSON_LIMIT_MB), object_pairs_hook=_without_repeats)
            if difference := next(_differences(stored, model.model_dump(mode="json"), "", same_release), None):
                yield f"{name} does not follow from the record: {difference}{since}"
        except (InputError, ValueError, RecursionError) as error:
            yield f"{name} cannot be read: {error}"
    try:
        report = read_text(record.folder / REPORT_NAME, JSON_LIMIT_MB)
    except InputError as error:
        yield f"{REPORT_NAME} cannot be read: {error}"
        return
    if record.digest not in report:
        yield f"{REPORT_NAME} does not carry the record's digest: one of the two has changed"
    elif same_release and _without_drawing(report) != _without_drawing(report_of(record, handoff, result)):
        yield f"{REPORT_NAME} does not follow from the record"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A person reads the first of two, and a program the last."""
    if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise ValueError(f"it has the key {repeated[0]} twice")
    return dict(pairs)


def _without_drawing(report: str) -> str:
    """A plot's place, its words and anything foreign in it stay. Its shapes depend on matplotlib's version."""
    return _PLOT.sub(lambda plot: f"<svg {sorted(filter(str.strip, _DRAWING.split(plot[0])))}>", report)


def _differences(stored: Any, due: Any, place: str, all_keys: bool) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(due, dict):
        for key in [*stored, *(key for key in due if all_keys and key not in stored)]:
            if key in stored and key in due:
                yield from _differences(stored[key], due[key], f"{place}.{key}".lstrip("."), all_keys)
            else:
                yield f"{place}.{key} is {'added' if key in stored else 'missing'}".lstrip(".")
    elif isinstance(stored, list) and isinstance(due, list):
        if len(stored) != len(due):
            yield f"{place} has {len(stored)} entries, not {len(due)}"
        for index, pair in enumerate(zip(stored, due, strict=False)):
            yield from _differences(pair[0], pair[1], f"{place}[{index}]", all_keys)
    elif stored != due or isinstance(stored, bool) != isinstance(due, bool):
        # Another machine's arithmetic may differ in the last digits.
        close = (
            isinstance(stored, float)
            and isinstance(due, float)
            and math.isclose(stored, due, rel_tol=1e-11, abs_tol=1e-11)
        )
        if not close:
            yield f"{place} is {str(stored)[:60]}, not {str(due)[:60]}"
