"""The samples as every export has them, and as CSV."""

import csv
from collections.abc import Iterator
from typing import Any, TextIO

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.record.reader import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def origin_tick(record: Record) -> int:
    """Return the tick of time 0: the first cycle's start, or the run's if it has no cycles.

    If the first cycle never started, every time is negative.
    """
    if record.start_tick is not None:
        return record.start_tick
    return record.last_tick + 1 if record.start.cycle else 0


def sample_columns(record: Record) -> list[str]:
    return ["time_s", *(name for name in record.columns if name not in ("tick", "time_s"))]


def sample_rows(record: Record) -> Iterator[list[Any]]:
    """Yield each sample in the order of `sample_columns`."""
    origin, tick = origin_tick(record), record.columns.index("tick")
    kept = [record.columns.index(name) for name in sample_columns(record)[1:]]
    for sample in record.samples():
        yield [(sample[tick] - origin) / SAMPLE_RATE_HZ, *(sample[index] for index in kept)]


def write_csv(record: Record, file: TextIO) -> None:
    writer = csv.writer(file)
    writer.writerow(sample_columns(record))
    for time_s, *values in sample_rows(record):
        writer.writerow([f"{time_s:.1f}", *map(csv_cell, values)])


def csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        # A spreadsheet would run a phase that is named like a formula.
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return f"{value:.12g}"
