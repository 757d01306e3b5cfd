"""The samples as ASAM MDF 4.10: one channel group, written a stretch at a time."""

from collections.abc import Sequence
from io import BufferedRandom
from itertools import islice
from typing import Any

import numpy as np

from cellctl.errors import InputError
from cellctl.record.columns import TEXTS
from cellctl.record.reader import Record
from cellctl.reports.export.samples import origin_tick, sample_columns, sample_rows
from cellctl.reports.export.summary import ALWAYS, evaluated
from cellctl.reports.export.units import unit_of

FORMAT = "cellctl.mdf/1"
SAMPLES_AT_ONCE = 10_000


def write_mdf(record: Record, file: BufferedRandom) -> None:
    try:
        from asammdf import MDF, Signal
    except ImportError:
        raise InputError('--format mdf needs asammdf. Install it with: pip install "cellctl[mdf]"') from None

    names, rows = sample_columns(record)[1:], sample_rows(record)
    with MDF(version="4.10") as mdf:
        mdf.header.start_time = record.utc_at(origin_tick(record))
        mdf.header.description = _description(record)
        times_s, channels = _stretch(names, list(islice(rows, SAMPLES_AT_ONCE)))
        signals = [
            Signal(values, times_s, unit_of(name), name, invalidation_bits=invalid, encoding="utf-8")
            for name, (values, invalid) in zip(names, channels, strict=True)
        ]
        mdf.append(signals, acq_name="samples", comment=FORMAT, common_timebase=True)
        while some := list(islice(rows, SAMPLES_AT_ONCE)):
            times_s, channels = _stretch(names, some)
            mdf.extend(0, [(times_s, None), *channels])
        mdf.save(file, compression=2)


def _stretch(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> tuple[Any, list[tuple[Any, Any]]]:
    """Return the times, and each channel's values and invalidation bits. A gap is NaN too, for a simpler reader."""
    times_s, *columns = list(zip(*rows, strict=True)) or [()] * (len(names) + 1)
    channels = []
    for name, column in zip(names, columns, strict=True):
        if name in TEXTS:
            values = np.array([str("" if value is None else value).encode(errors="replace") for value in column], "S")
        else:
            values = np.array(column, dtype=np.float64)
        channels.append((values, np.array([value is None for value in column], dtype=bool)))
    return np.array(times_s, dtype=np.float64), channels


def _description(record: Record) -> str:
    """Describe the run, so that the file says wherever it goes what it is, and whether it was simulated."""
    row, _ = evaluated(record)
    lines = [f"{key}: {row[key]}" for key in (*ALWAYS, "digest") if row.get(key) is not None]
    return "\n".join("".join(character if character.isprintable() else " " for character in line) for line in lines)
