"""Reads a record back."""

import json
import sqlite3
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.cycles.cycle import Cycle, Floats, Phase
from cellctl.errors import InputError
from cellctl.record.format import FILE_NAME, FORMAT, SCHEMA, Row, digest_of

LIMIT_MB = 2000


class DamagedRecordError(InputError):
    """The file is there, but is not what cellctl wrote."""


@dataclass
class Record:
    folder: Path
    start: dict[str, Any]
    samples: list[list[Any]] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)
    all_facts: list[dict[str, Any]] = field(default_factory=list)
    amendments: list[dict[str, Any]] = field(default_factory=list)
    stop: dict[str, Any] | None = None
    rows: int = 0
    digest: str = ""
    closing_digests: list[str] = field(default_factory=list)  # at the stop, and after each amendment
    broken: str | None = None

    def take(self, kind: str, body: Any, digest: str) -> None:
        if kind == "sample":
            self.samples.append(body)
        elif kind == "event":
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

    def facts(self, name: str) -> list[Any]:
        return [fact["value"] for fact in self.all_facts if fact["name"] == name]

    @cached_property
    def cycle(self) -> Cycle:
        cycle = self.start["cycle"]
        phases = tuple(Phase(**phase) for phase in cycle["phases"])
        return Cycle(cycle["name"], np.array(cycle["time_s"]), np.array(cycle["speed_kmh"]), phases)

    @property
    def start_tick(self) -> int | None:
        """The sample at which the cycle began, or was to begin."""
        return next(iter(self.facts("cycle_start_tick")), None)


def rows(folder: Path) -> Generator[Row, None, None]:
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: not a run's folder; it has no {FILE_NAME}")
    if path.stat().st_size > LIMIT_MB * 1_000_000:
        raise InputError(f"{path}: larger than the limit of {LIMIT_MB} MB for a record")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            if [sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")] != [SCHEMA]:
                raise DamagedRecordError(f"{path}: its tables are not those of a record")
            yield from database.execute("SELECT seq, kind, body, digest FROM log ORDER BY seq")
    except sqlite3.Error as error:
        raise DamagedRecordError(f"{path}: cannot be read as a record: {error}") from None


def read_record(folder: Path, despite_changes: bool = False) -> Record:
    """Refuses a record whose chain is broken, so that no figure is ever computed from one."""
    record: Record | None = None
    previous, count = "", 0
    for count, (seq, kind, text, digest) in enumerate(rows(folder), 1):
        if problem := _broken_link(record, previous, count, (seq, kind, text, digest)):
            if record is None or not despite_changes:
                raise DamagedRecordError(f"{folder / FILE_NAME}: {problem}")
            record.broken = record.broken or problem
        previous = digest
        try:
            body = json.loads(text)
        except (ValueError, TypeError):
            raise DamagedRecordError(f"{folder / FILE_NAME}: row {seq} is damaged") from None
        if record is None:
            record = _begun(folder, kind, body)
        else:
            record.take(kind, body, digest)
    if record is None:
        raise DamagedRecordError(f"{folder / FILE_NAME}: empty; the run never began")
    record.rows, record.digest = count, previous
    return record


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


def column(samples: list[list[Any]], columns: list[str], name: str) -> Floats:
    """NaN where nothing was measured."""
    if name not in columns:
        return np.full(len(samples), np.nan)
    index = columns.index(name)
    return np.array([sample[index] for sample in samples], dtype=np.float64)
