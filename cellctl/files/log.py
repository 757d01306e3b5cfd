"""Another system's log of a drive."""

from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.files.tables import columns
from cellctl.files.tables.columns import AmbiguousError, Hints, NoUnitError
from cellctl.files.tables.table import Column, Table, Values
from cellctl.files.tables.units import USUAL, Kind
from cellctl.results.logs.channel import Log

LONGEST_S = 500_000
# A roller that turns a little backwards is no reason to refuse a log.
LEAST_KMH = -20
# In A and V. Beyond these lie a logger's marks for "no value", and misread numbers.
HIGHEST = {"current": 5000, "voltage": 2000}


def read_log(path: Path, hints: Hints) -> tuple[Log, list[str]]:
    """Return a drive's log, and notes on what was chosen in reading it."""
    table = Table(path, hints.sheet)
    time = columns.time_column(table, hints)
    targets, others = columns.speed_candidates(table, time)
    target = columns.named(table, hints.target_column, "--target-column") if hints.target_column else None
    if hints.speed_column:
        speed = columns.named(table, hints.speed_column, "--speed-column")
    else:
        speed = columns.required(
            table, "speed", columns.only(table, "speed", [other for other in others if other != target])
        )
    target = target or columns.only(table, "target", [column for column in targets if column != speed])
    speed = columns.speed_with_unit(table, "speed", speed, hints)
    target = target and _target_with_unit(table, target, hints)
    current, voltage = (
        _electric(table, "current", hints.current_column),
        _electric(table, "voltage", hints.voltage_column),
    )

    values = table.read(time, speed, target, current, voltage)
    time_s = columns.times_s(values, time, repeats_allowed=True)
    if ":" in values.texts[time][0]:
        time_s = (time_s - time_s[0]).round(6)
        table.notes.append(f"time counts from the first row's, {values.texts[time][0]}")
    if not 0 < time_s[-1] - time_s[0] <= LONGEST_S:
        raise InputError(
            f"{path}: lasts {time_s[-1] - time_s[0]:g} s, and a log may last up to {LONGEST_S:,} s. Check --time-unit"
        )
    speed_kmh = columns.speeds_kmh(values, speed, LEAST_KMH, gaps_allowed=True)
    if np.count_nonzero(~np.isnan(speed_kmh)) < 2:
        raise InputError(f"{path}: {speed} holds fewer than two speeds. Choose another with --speed-column")
    return Log(
        time_s,
        speed_kmh,
        columns.speeds_kmh(values, target, LEAST_KMH, gaps_allowed=True) if target else None,
        _plausible(table, values, "current", current) if current else None,
        _plausible(table, values, "voltage", voltage) if voltage else None,
    ), table.notes


def _target_with_unit(table: Table, target: Column, hints: Hints) -> Column | None:
    try:
        return columns.speed_with_unit(table, "target", target, hints)
    except NoUnitError:
        table.notes.append(f"target: {target} is not used, since it names no unit")
        return None


def _electric(table: Table, kind: Kind, wanted: str | None) -> Column | None:
    """Find the column of the current or the voltage.

    The speed can be judged without it, so a doubt only leaves it out.
    """
    if wanted:
        return columns.with_unit(table, kind, columns.named(table, wanted, f"--{kind}-column"), kind)
    candidates = columns.of_kind(table, kind)
    # Without a unit, the name must end in the quantity: "Current gear" is no current.
    candidates = [
        candidate
        for candidate in candidates
        if candidate.unit or columns.says(candidate, rf"({columns.NAMES[kind]})[a-z]*$")
    ]
    try:
        column = columns.only(table, kind, candidates)
        return column and columns.with_unit(table, kind, column, kind)
    except (AmbiguousError, NoUnitError) as error:
        table.notes.append(f"{kind}: not used; {str(error).removeprefix(f'{table.path}: ')}")
        return None


def _plausible(table: Table, values: Values, kind: Kind, column: Column) -> Floats | None:
    """Return a column's values, or None with a note if one is beyond any battery."""
    numbers = columns.converted(values, column, gaps_allowed=True)
    if (wrong := np.flatnonzero(np.abs(numbers) > HIGHEST[kind])).size:
        value = f"{numbers[wrong[0]]:g} {USUAL[kind].name}"
        table.notes.append(f"{kind}: not used; row {values.row_numbers[wrong[0]]} has {value}, which no battery gives")
        return None
    return numbers
