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
from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Phase
from cellctl.errors import InputError
from cellctl.record.format import FILE_NAME, FORMAT, SCHEMA, TEXTS, Row, digest_of
from cellctl.system import read_only_uri

LIMIT_MB = 2000
SAMPLES_PER_SIGNPOST = 500
_KEYS = {"event": {"tick", "utc"}, "fact": {"cycle", "name", "value"}, "stop": {"ended"}, "amendment": {"changes"}}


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
    folder: Path
    start: dict[str, Any]
    sample_count: int = 0
    last_tick: int = 0
    signposts: list[tuple[int, int]] = field(default_factory=list)  # the tick and the row of some samples
    events: list[dict[str, Any]] = field(default_factory=list)
    all_facts: list[dict[str, Any]] = field(default_factory=list)
    amendments: list[dict[str, Any]] = field(default_factory=list)
    stop: dict[str, Any] | None = None
    rows: int = 0
    digest: str = ""
    closing_digests: list[str] = field(default_factory=list)  # at the stop, and after each amendment
    broken: str | None = None
    unreadable_rows: set[int] = field(default_factory=set)  # of a broken record; they are left out

    def take(self, kind: str, body: Any, digest: str) -> None:
        if kind == "event":
            self.events.append(body)
        elif kind == "fact":
            self.all_facts.append(body)
        elif kind == "stop":
            self.stop = body
        elif kind == "amendment":
            self.amendments.append(body)
        if kind in ("stop", "amendment"):
            self.closing_digests.append(digest)

    @property
    def columns(self) -> list[str]:
        return list(self.start["columns"])

    @property
    def identities(self) -> dict[str, str]:
        """Also of the devices that named themselves after the start."""
        return {
            name: text for each in (self.start["identities"], *self.facts("identities")) for name, text in each.items()
        }

    def facts(self, name: str, cycle: int | None = None) -> list[Any]:
        return [fact["value"] for fact in self.all_facts if fact["name"] == name and cycle in (None, fact["cycle"])]

    def samples(self, first_tick: float = -math.inf, last_tick: float = math.inf) -> Iterator[list[Any]]:
        before = bisect_right(self.signposts, (first_tick, math.inf))
        with closing(rows(self.folder, self.signposts[before - 1][1] if before else 1)) as found:
            for seq, kind, text, _ in found:
                is_sample = kind == "sample" and seq not in self.unreadable_rows
                if is_sample and (sample := _parsed(self.folder, seq, text))[0] >= first_tick:
                    if sample[0] > last_tick:
                        return
                    yield sample
                if seq >= self.rows:
                    return

    @cached_property
    def cycles(self) -> list[DrivenCycle]:
        """A segment that was planned anew while it was driven counts as last planned."""
        latest = {fact["cycle"]: fact["value"] for fact in self.all_facts if fact["name"] == "cycle"}
        own = self.start["cycle"] and _cycle(self.start["cycle"])
        return [
            DrivenCycle(number, each["start_tick"], _cycle(each["trace"]) if each["trace"] else own)
            for number, each in latest.items()
        ]

    @property
    def start_tick(self) -> int | None:
        """Where time counts from."""
        return self.cycles[0].start_tick if self.cycles else None

    def utc_at(self, tick: int) -> datetime:
        """By the last event, which has both."""
        known = self.events[-1] if self.events else {"utc": self.start["utc"], "tick": 0}
        return datetime.fromisoformat(known["utc"]) + timedelta(seconds=(tick - known["tick"]) / SAMPLE_RATE_HZ)


def _cycle(described: dict[str, Any]) -> Cycle:
    phases = tuple(Phase(**phase) for phase in described["phases"])
    return Cycle(described["name"], np.array(described["time_s"]), np.array(described["speed_kmh"]), phases)


def _parsed(folder: Path, seq: int, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError):
        raise DamagedRecordError(f"{folder / FILE_NAME}: row {seq} is damaged") from None


def rows(folder: Path, first: int | None = None) -> Generator[Row, None, None]:
    path = folder / FILE_NAME
    _require_file(path)
    try:
        with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True)) as database:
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
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_READONLY_ROLLBACK":
            raise InputError(f"{path}: a write to it was cut off. Use cellctl recover") from None
        if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise InputError(
                f"{path}: not closed, and in a folder that cannot be written. Copy the whole folder, and use the copy"
            ) from None
        raise DamagedRecordError(f"{path}: cannot be read as a record: {error}") from None


def _require_file(path: Path) -> None:
    """A file that this user may not read is not a damaged one."""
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
    """Refuses a record whose chain is broken, so that no figure is ever computed from one."""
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
            record.take(kind, _parsed(folder, seq, text), digest)
        record.rows = seq
    if record is None:
        raise DamagedRecordError(f"{folder / FILE_NAME}: empty; the run never began")
    record.digest, record.last_tick = previous, _parsed(folder, *last_sample)[0]
    return record


def _is_readable(record: Record, kind: str, text: str) -> bool:
    try:
        body = json.loads(text)
    except (ValueError, TypeError, RecursionError):
        return False
    if kind != "sample":
        return kind in _KEYS and isinstance(body, dict) and _KEYS[kind] <= body.keys()
    if not (isinstance(body, list) and len(body) == len(record.columns) and isinstance(body[0], int)):
        return False
    values = zip(record.columns, body, strict=True)
    return all(value is None or isinstance(value, str if name in TEXTS else int | float) for name, value in values)


def read_start(folder: Path) -> dict[str, Any]:
    """Without reading the rest, and so unproven."""
    with closing(rows(folder)) as found:
        seq, kind, text, _ = next(found, (1, "", "null", ""))
    return _begun(folder, kind, _parsed(folder, seq, text)).start


def _broken_link(record: Record | None, previous: str, count: int, row: Row) -> str | None:
    seq, kind, text, digest = row
    if seq != count:
        return f"row {count} was removed" if isinstance(seq, int) and seq > count else f"row {seq} was added"
    if digest != digest_of(previous, seq, kind, text):
        return f"row {seq} ({kind}) was changed or added"
    if record and kind not in (("amendment",) if record.stop else ("sample", "event", "fact", "stop")):
        return f"row {seq} ({kind}) was added where none belongs"
    return None


def _begun(folder: Path, kind: str, body: Any) -> Record:
    if kind != "start" or not isinstance(body, dict):
        raise DamagedRecordError(f"{folder / FILE_NAME}: its first row is not the start of a run")
    if body.get("format") != FORMAT:
        raise InputError(f"{folder / FILE_NAME}: its format is {body.get('format')!r}; this cellctl reads {FORMAT}")
    return Record(folder, body)
