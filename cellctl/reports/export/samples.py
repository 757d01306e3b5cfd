"""The samples as every export has them, and as CSV."""

import csv
from collections.abc import Iterator
from typing import Any, TextIO

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.record.columns import GASES
from cellctl.record.reader import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def origin_tick(record: Record) -> int:
    """Return the tick of time 0: the first cycle's start, or the run's if it has no cycles.

    If the first cycle never started, every time is negative.
    """
    if record.start_tick is not None:
        return record.start_tick
    return record.last_tick + 1 if record.start.cycle else 0


def _gas_columns(record: Record) -> list[str]:
    """Return the gases' columns, if the record tells what the analysers were reading."""
    return [name for name in record.columns if name in GASES] if "analyser_input" in record.columns else []


def _logged_columns(record: Record) -> list[str]:
    return [name for name in record.columns if name not in ("tick", "time_s")]


def sample_columns(record: Record) -> list[str]:
    return ["time_s", *_logged_columns(record), *(f"calibration_{name}" for name in _gas_columns(record))]


def sample_rows(record: Record) -> Iterator[list[Any]]:
    """Yield each sample in the order of `sample_columns`.

    While the analysers are not on the sample line, their readings stand in the calibration columns, and in no other.
    """
    columns, origin = record.columns, origin_tick(record)
    tick, kept = columns.index("tick"), [columns.index(name) for name in _logged_columns(record)]
    gases = [columns.index(name) for name in _gas_columns(record)]
    source = columns.index("analyser_input") if gases else None
    for sample in record.samples():
        calibration = [None] * len(gases)
        if source is not None and sample[source] not in ("sample", None):
            for place, index in enumerate(gases):
                calibration[place], sample[index] = sample[index], None
        yield [(sample[tick] - origin) / SAMPLE_RATE_HZ, *(sample[index] for index in kept), *calibration]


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
