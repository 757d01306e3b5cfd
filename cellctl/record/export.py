"""The 10 Hz samples as CSV."""

import csv
from typing import Any, TextIO

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.record.reader import Record

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(record: Record, file: TextIO) -> None:
    """Time counts from the first cycle's start, and is negative if that never came. Without cycles, from the run's."""
    columns = record.columns
    tick = columns.index("tick")
    kept = [index for index, name in enumerate(columns) if name not in ("tick", "time_s")]
    origin = record.start_tick
    if origin is None:
        origin = record.last_tick + 1 if record.start["cycle"] else 0
    writer = csv.writer(file)
    writer.writerow(["time_s", *(columns[index] for index in kept)])
    for sample in record.samples():
        writer.writerow(
            [f"{(sample[tick] - origin) / SAMPLE_RATE_HZ:.1f}", *(csv_cell(sample[index]) for index in kept)]
        )


def csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        # A spreadsheet would run a phase that is named like a formula.
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return f"{value:.12g}"
