"""A vehicle's runs in a data folder, in the order of their making. What cannot be read is unknown, never absent."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from cellctl.errors import InputError
from cellctl.files.documents import JSON_LIMIT_MB
from cellctl.files.text import read_bytes
from cellctl.model.procedures import PROCEDURES
from cellctl.record import facts
from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME
from cellctl.record.reader import Record, read_record, read_start
from cellctl.record.schema import Start

# A clock that is put right may step back by this much between two runs.
CLOCK_SLACK = timedelta(minutes=5)


def order_of(start: Start) -> tuple[int, str]:
    """Return what sorts a vehicle's runs. Their numbers do not depend on the clock; release 0.1.0 gave none."""
    return start.number or 0, start.utc


@dataclass
class PastRun:
    folder: Path
    start: Start | None  # None if not even that can be read, so that it may be any vehicle's
    written: datetime  # when its record was last changed

    @cached_property
    def record(self) -> Record | None:
        with suppress(InputError):
            return read_record(self.folder)
        return None

    @property
    def is_a_drive(self) -> bool:
        return self.record is not None and bool(self.record.cycles or self.record.first(facts.COASTDOWNS))

    @property
    def may_hide_a_drive(self) -> bool:
        return self.start is None or (not self.start.procedure_type.at_rest and self.record is None)

    @property
    def latest_sign(self) -> datetime:
        return max(self.written, datetime.fromisoformat(self.start.utc)) if self.start else self.written


def runs_of(vehicle_key: str, data_folder: Path) -> list[PastRun]:
    """Return the vehicle's runs, the latest first, and after them those that may be any vehicle's."""
    known, unknown = [], []
    folders = {path.parent for name in (FILE_NAME, RESULT_NAME) for path in data_folder.glob(f"*/{name}")}
    for folder in sorted(folders):
        try:
            written = (folder / FILE_NAME if (folder / FILE_NAME).exists() else folder).stat().st_mtime
        except OSError:  # it has just been moved away
            continue
        start = _start_of(folder)
        run = PastRun(folder, start, datetime.fromtimestamp(written, UTC))
        if start is None and _key_in_handoff(folder) in (vehicle_key, None):
            unknown.append(run)
        elif start and start.vehicle_key == vehicle_key:
            known.append((order_of(start), written, run))
    return [run for *_, run in sorted(known, key=lambda entry: entry[:2], reverse=True)] + unknown


def _start_of(folder: Path) -> Start | None:
    """Return a run's start row, unless it is damaged or of a procedure that only a later release knows."""
    with suppress(InputError):
        start = read_start(folder)
        return start if start.procedure in PROCEDURES else None
    return None


def _key_in_handoff(folder: Path) -> str | None:
    with suppress(InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        vehicle = json.loads(read_bytes(folder / HANDOFF_NAME, JSON_LIMIT_MB))["vehicle"]
        return str(vehicle.get("id") or vehicle["name"])
    return None


def continuations(part: Record, folders: Iterable[Path] = ()) -> Iterator[Record]:
    """Find the runs that took this one up, beside it and in these folders. Each begins with a copy of its rows."""
    restarts = part.facts(facts.RESTART)
    for folder in {part.folder.resolve().parent, *(folder.resolve() for folder in folders)}:
        for run in runs_of(part.start.vehicle_key or "", folder):
            if run.start == part.start and run.record:
                theirs = run.record.facts(facts.RESTART)
                if len(theirs) > len(restarts) and theirs[: len(restarts)] == restarts:
                    yield run.record


def next_number(starts: list[Start]) -> int:
    return 1 + max((start.number or 0 for start in starts), default=0)


def doubt_about(runs: list[PastRun], soak_from: datetime | None, entered_from: datetime | None) -> str | None:
    """Say why the vehicle may have been driven later than its runs show.

    `soak_from` is the moment from which its history counts the soak, and `entered_from` that which was entered.
    """
    known = [run for run in runs if run.start]
    place = next((place for place, run in enumerate(known) if run.is_a_drive), len(known))
    last_drive = known[place] if place < len(known) else None
    if last_drive and last_drive.start:
        soak_from = min(last_drive.written, datetime.fromisoformat(last_drive.start.utc))
    if soak_from is None and entered_from is None:
        return None  # no soak is claimed
    unknown = [run for run in runs if run.start is None and (soak_from is None or run.written > soak_from)]
    for run in (*known[:place], *unknown):
        if run.may_hide_a_drive and (entered_from is None or run.latest_sign > entered_from):
            return f"the record of run {run.folder.name} is damaged, and it may be a drive that ended the soak"
    if last_drive is None or (behind := _clock_behind(last_drive, known[place + 1 :])) is None:
        return None
    if entered_from is not None and entered_from - last_drive.latest_sign > max(behind, timedelta(days=1)):
        return None  # it was prepared elsewhere, long after that
    return (
        f"run {last_drive.folder.name}, the last drive, is stamped {behind / timedelta(hours=1):.1f} h before the "
        "end of the run that it followed, so the clock was wrong and the soak's length is not known"
    )


def _clock_behind(drive: PastRun, earlier: list[PastRun]) -> timedelta | None:
    """Return by how much a drive's stamp lies before the end of the run that came before it, if it does."""
    assert drive.start
    # A run that was taken up shares its start with the interrupted one.
    earlier = [run for run in earlier if run.start and order_of(run.start) != order_of(drive.start)]
    if not earlier or (before := earlier[0].start) is None:
        return None
    if before.simulated and before.cell_settings.name != drive.start.cell_settings.name:
        return None  # that ran on a clock of its own
    record = earlier[0].record  # one controller does one run at a time, so two never overlap
    until = record.utc_at(record.last_tick) if record else datetime.fromisoformat(before.utc)
    behind = until - datetime.fromisoformat(drive.start.utc)
    return behind if behind > CLOCK_SLACK else None
