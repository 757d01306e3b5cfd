"""Reads a record back. Its samples stay on the disk until they are asked for, since a test may last days."""

import json
import math
import os
import sqlite3
from bisect import bisect_right
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.errors import InputError
from cellctl.files.locks import LONGEST_WAIT_S, in_use, is_busy
from cellctl.model.evidence import Finding
from cellctl.model.stored import from_stored
from cellctl.record import facts
from cellctl.record.columns import TEXTS
from cellctl.record.facts import Fact
from cellctl.record.format import FILE_NAME, FORMAT, SCHEMA, Row, digest_of
from cellctl.record.schema import BODIES, Amendment, Body, Event, FactRow, Start, Stop
from cellctl.system import read_only_uri

LIMIT_MB = 2000
SAMPLES_PER_SIGNPOST = 500
T = TypeVar("T")


class DamagedRecordError(InputError):
    """The file is there, but is not what cellctl wrote."""


@dataclass(frozen=True)
class DrivenCycle:
    number: int
    start_tick: int  # at which it began, or was to begin
    cycle: Cycle

    @property
    def end_tick(self) -> int:
        return self.start_tick + round(self.cycle.duration_s * SAMPLE_RATE_HZ)


@dataclass
class Record:
    """All that a record holds but its samples, which `samples` reads from the disk."""

    folder: Path
    start: Start
    sample_count: int = 0
    last_tick: int = 0
    signposts: list[tuple[int, int]] = field(default_factory=list)  # the tick and the row of some samples
    events: list[Event] = field(default_factory=list)
    fact_rows: list[FactRow] = field(default_factory=list)
    amendments: list[Amendment] = field(default_factory=list)
    stop: Stop | None = None
    rows: int = 0
    digest: str = ""
    closing_digests: list[str] = field(default_factory=list)  # at the stop, and after each amendment
    broken: str | None = None
    unreadable_rows: set[int] = field(default_factory=set)  # of a broken record; they are left out

    def take(self, body: Body, digest: str) -> None:
        """Add a row that is no sample."""
        if isinstance(body, Event):
            self.events.append(body)
        elif isinstance(body, FactRow):
            self.fact_rows.append(body)
        elif isinstance(body, Stop):
            self.stop = body
        elif isinstance(body, Amendment):
            self.amendments.append(body)
        if isinstance(body, Stop | Amendment):
            self.closing_digests.append(digest)

    @property
    def columns(self) -> list[str]:
        return list(self.start.columns)

    @property
    def identities(self) -> dict[str, str]:
        """Return what each device says that it is, even if it said so only after the start."""
        identities = dict(self.start.identities)
        for later in self.facts(facts.IDENTITIES):
            identities |= later
        return identities

    @property
    def completed(self) -> bool:
        return self.stop is not None and self.stop.ended == "completed"

    @property
    def findings(self) -> list[Finding]:
        """List the findings. A stop after which the run was taken up has only interrupted it, and so warns."""
        names = [row.name for row in self.fact_rows]
        restarted_at = max((place for place, name in enumerate(names) if name == facts.RESTART.name), default=0)
        earlier = names[:restarted_at].count(facts.FINDING.name)
        return [
            _as_warning(finding) if place < earlier and finding.consequence == "stop" else finding
            for place, finding in enumerate(self.facts(facts.FINDING))
        ]

    @property
    def grave_findings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.consequence != "warn"]

    @property
    def declared_void(self) -> bool:
        return any(amendment.void for amendment in self.amendments)

    @property
    def is_sound(self) -> bool:
        """Tell whether the run reached its end with nothing recorded against it. Its result's checks are not made."""
        return self.completed and not self.grave_findings and not self.declared_void

    def facts_with_cycles(self, fact: Fact[T]) -> list[tuple[int, T]]:
        rows = (row for row in self.fact_rows if row.name == fact.name)
        return [(row.cycle, _typed(self.folder, f"fact {fact.name}", fact.type, row.value)) for row in rows]

    def facts(self, fact: Fact[T], cycle: int | None = None) -> list[T]:
        """Return every value of a fact in the order noted: of one cycle, or of the whole run."""
        return [value for number, value in self.facts_with_cycles(fact) if cycle in (None, number)]

    def first(self, fact: Fact[T], cycle: int | None = None) -> T | None:
        return next(iter(self.facts(fact, cycle)), None)

    def samples(self, first_tick: float = -math.inf, last_tick: float = math.inf) -> Iterator[list[Any]]:
        """Yield the samples from one tick to another, both included, each as a list in the order of `columns`."""
        before = bisect_right(self.signposts, (first_tick, math.inf))
        with closing(rows(self.folder, self.signposts[before - 1][1] if before else 1)) as stored_rows:
            for seq, kind, text, _ in stored_rows:
                is_sample = kind == "sample" and seq not in self.unreadable_rows
                if is_sample and (sample := _parsed(self.folder, seq, text))[0] >= first_tick:
                    if sample[0] > last_tick:
                        return
                    yield sample
                if seq >= self.rows:
                    return

    @cached_property
    def cycles(self) -> list[DrivenCycle]:
        """List the cycles. A segment that was planned anew while it was driven counts as last planned."""
        usual = self.start.cycle.as_cycle() if self.start.cycle else None
        cycles = []
        for number, begun in dict(self.facts_with_cycles(facts.CYCLE)).items():
            if (cycle := begun.trace.as_cycle() if begun.trace else usual) is None:
                raise DamagedRecordError(f"{self.folder / FILE_NAME}: cycle {number} has no trace")
            cycles.append(DrivenCycle(number, begun.start_tick, cycle))
        return cycles

    @property
    def start_tick(self) -> int | None:
        """The first cycle's start, from which time counts."""
        return self.cycles[0].start_tick if self.cycles else None

    def utc_at(self, tick: int) -> datetime:
        """Turn a tick into UTC by the last event, which has both."""
        utc, at_tick = (self.events[-1].utc, self.events[-1].tick) if self.events else (self.start.utc, 0)
        return datetime.fromisoformat(utc) + timedelta(seconds=(tick - at_tick) / SAMPLE_RATE_HZ)


def _as_warning(stop: Finding) -> Finding:
    return stop.model_copy(update={"consequence": "warn", "message": f"Interrupted, and taken up: {stop.message}"})


def _typed(folder: Path, what: str, kind: type[T], stored: Any) -> T:
    """Give a stored value its type, or refuse the record and name the key that is wrong."""
    try:
        return from_stored(kind, stored)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"])) or "its value"
        cause = "is missing" if problem["type"] == "missing" else "cannot be read"
        raise DamagedRecordError(f"{folder / FILE_NAME}: in its {what}, {key} {cause}") from None


def _parsed(folder: Path, seq: int, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError, RecursionError):
        raise DamagedRecordError(f"{folder / FILE_NAME}: row {seq} is damaged") from None


def rows(folder: Path, first: int | None = None) -> Generator[Row, None, None]:
    """Yield a record's rows as they are stored, from row `first` on. Their digests are not checked."""
    path = folder / FILE_NAME
    _require_file(path)
    try:
        with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True, timeout=LONGEST_WAIT_S)) as database:
            tables = [sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")]
            if not tables:
                raise DamagedRecordError(f"{path}: empty. A crashed run's rows are in {FILE_NAME}-wal; copy that too")
            if tables != [SCHEMA]:
                raise DamagedRecordError(f"{path}: its tables are not those of a record")
            query = "SELECT seq, kind, body, digest FROM log WHERE seq >= ? ORDER BY seq"
            yield from database.execute(query, [-math.inf if first is None else first])
    except UnicodeDecodeError:  # of SQLite's message, which quotes the damage
        raise DamagedRecordError(f"{path}: its tables are not those of a record") from None
    except sqlite3.Error as error:
        if is_busy(error):
            raise in_use(path) from None
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_READONLY_ROLLBACK":
            raise InputError(f"{path}: a write to it was cut off. Use cellctl recover") from None
        if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise InputError(
                f"{path}: not closed, and in a folder that cannot be written. Copy the whole folder, and use the copy"
            ) from None
        raise DamagedRecordError(f"{path}: cannot be read as a record: {error}") from None


def _require_file(path: Path) -> None:
    """Refuse a record that is missing, too large or not readable.

    A file that this user may not read is not a damaged one.
    """
    try:
        if not path.is_file():
            raise InputError(f"{path.parent}: not a run's folder; it has no {FILE_NAME}")
        if path.stat().st_size > LIMIT_MB * 1_000_000:
            raise InputError(f"{path}: larger than the limit of {LIMIT_MB} MB for a record")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    # Not by opening it: closing any handle would release this process's SQLite locks on the file.
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: cannot be read: Permission denied")


def read_record(folder: Path, despite_changes: bool = False) -> Record:
    """Read a record, and refuse one whose chain is broken, so that no figure is ever computed from it.

    With `despite_changes`, read what can be read of it, and say in `broken` what is wrong.
    """
    record: Record | None = None
    previous, last_sample = "", (0, "[0]")
    for count, (seq, kind, text, digest) in enumerate(rows(folder), 1):
        if problem := _broken_link(record, previous, count, (seq, kind, text, digest)):
            if record is None or not despite_changes:
                raise DamagedRecordError(f"{folder / FILE_NAME}: {problem}")
            record.broken = record.broken or problem
        previous = digest
        if record is None:
            record = _begun(folder, kind, _parsed(folder, seq, text))
        elif record.broken and not _is_readable(record, kind, text):
            record.unreadable_rows.add(seq)
        elif kind == "sample":
            if record.sample_count % SAMPLES_PER_SIGNPOST == 0:
                record.signposts.append((_parsed(folder, seq, text)[0], seq))
            record.sample_count += 1
            last_sample = seq, text
        else:
            record.take(_typed(folder, f"row {seq}", BODIES[kind], _parsed(folder, seq, text)), digest)
        record.rows = seq
    if record is None:
        raise DamagedRecordError(f"{folder / FILE_NAME}: empty; the run never began")
    record.digest, record.last_tick = previous, _parsed(folder, *last_sample)[0]
    return record


def _is_readable(record: Record, kind: str, text: str) -> bool:
    """Tell whether a row of a broken record still has the shape of its kind."""
    try:
        body = json.loads(text)
        if kind != "sample":
            return not isinstance(from_stored(BODIES[kind], body), Start)
    except (ValueError, TypeError, KeyError, RecursionError):
        return False
    if not (isinstance(body, list) and len(body) == len(record.columns) and isinstance(body[0], int)):
        return False
    values = zip(record.columns, body, strict=True)
    return all(value is None or isinstance(value, str if name in TEXTS else int | float) for name, value in values)


def read_start(folder: Path) -> Start:
    """Read the start row alone, which leaves it unproven."""
    with closing(rows(folder)) as stored_rows:
        seq, kind, text, _ = next(stored_rows, (1, "", "null", ""))
    return _begun(folder, kind, _parsed(folder, seq, text)).start


def _broken_link(record: Record | None, previous: str, count: int, row: Row) -> str | None:
    """Say how this row breaks the chain, or return None if it does not."""
    seq, kind, text, digest = row
    if seq != count:
        return f"row {count} was removed" if isinstance(seq, int) and seq > count else f"row {seq} was added"
    if digest != digest_of(previous, seq, kind, text):
        return f"row {seq} ({kind}) was changed or added"
    if record and kind not in (("amendment",) if record.stop else ("sample", "event", "fact", "stop")):
        return f"row {seq} ({kind}) was added where none belongs"
    return None


def _begun(folder: Path, kind: str, body: Any) -> Record:
    """Begin a `Record` from its first row, which must be a start in a known format."""
    if kind != "start" or not isinstance(body, dict):
        raise DamagedRecordError(f"{folder / FILE_NAME}: its first row is not the start of a run")
    if body.get("format") != FORMAT:
        raise InputError(f"{folder / FILE_NAME}: its format is {body.get('format')!r}; this cellctl reads {FORMAT}")
    return Record(folder, _typed(folder, "start row", Start, body))
