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
from cellctl.record.format import FILE_NAME, FORMAT, Row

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
    digest: str = ""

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
            yield from database.execute("SELECT seq, kind, body, digest FROM log ORDER BY seq")
    except sqlite3.Error as error:
        raise DamagedRecordError(f"{path}: cannot be read as a record: {error}") from None


def read_record(folder: Path) -> Record:
    record: Record | None = None
    for seq, kind, text, digest in rows(folder):
        try:
            body = json.loads(text)
        except (ValueError, TypeError):
            raise DamagedRecordError(f"{folder / FILE_NAME}: row {seq} is damaged") from None
        if record is None:
            record = _begun(folder, kind, body)
        elif kind == "sample":
            record.samples.append(body)
        elif kind == "event":
            record.events.append(body)
        elif kind == "fact":
            record.all_facts.append(body)
        elif kind == "amendment":
            record.amendments.append(body)
        elif kind == "stop":
            record.stop = body
        record.digest = digest
    if record is None:
        raise DamagedRecordError(f"{folder / FILE_NAME}: empty; the run never began")
    return record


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
