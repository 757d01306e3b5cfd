"""Which column holds what, and in which unit. A choice is noted; what is in doubt is asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.files.tables.table import Column, Table, Values
from cellctl.files.tables.units import USUAL, Kind, named_unit, names_for, words_of

NAMES: dict[Kind, str] = {
    "time": r"time|zeit|temps\b|tiempo|tempo|elapsed|secs\b|seconds?\b|^t\b",
    "speed": r"speed|spd|veloc|geschw|vitesse|^v\b",
    "current": r"current|strom|courant|^i\b",
    "voltage": r"volt|spannung|tension|^u\b",
}
_NOT_THE_VEHICLE = r"\b(fan|air|wind|engine|motor|rpm|pct|%|error|diff|upper|lower|limit|max|min)\b"
_TARGET = r"target|\bref|soll|schedul|demand|desired|\bset|nominal|command|\bcmd|consigne"


class AmbiguousError(InputError):
    pass


class NoUnitError(InputError):
    pass


@dataclass(frozen=True)
class Hints:
    """The command's options. A column is named by its heading, or by its number from 1."""

    sheet: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    speed_column: str | None = None
    speed_unit: str | None = None
    speed_unit_if_unnamed: str | None = None
    target_column: str | None = None
    current_column: str | None = None
    voltage_column: str | None = None


def says(column: Column, pattern: str) -> bool:
    return bool(re.search(pattern, " ".join(words_of(column.name))))


def named(table: Table, wanted: str, option: str) -> Column:
    """Return the one column that an option names, by its heading or its number."""
    for same in (str.__eq__, lambda name, text: re.split(r"\s*[\[(]", name.lower())[0] == text.lower()):
        if len(matches := [column for column in table.columns if same(column.name, wanted)]) == 1:
            return matches[0]
    if len(matches := [column for column in table.columns if column.name.lower() == wanted.lower()]) == 1:
        return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    raise InputError(f"{table.path}: {option} {wanted!r} names no single column. It has {listed(table.columns)}")


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(f"{c.index + 1} {c.name[:40]!r}" if c.name else str(c) for c in columns[:40])


def only(table: Table, role: str, candidates: Sequence[Column]) -> Column | None:
    if len(candidates) > 1:
        raise AmbiguousError(
            f"{table.path}: several columns could be the {role}: {listed(candidates)}. Choose with --{role}-column"
        )
    return candidates[0] if candidates else None


def required(table: Table, role: str, column: Column | None) -> Column:
    if column is None:
        raise InputError(f"{table.path}: no {role} column among {listed(table.columns)}. Name it with --{role}-column")
    return column


def of_kind(table: Table, kind: Kind) -> list[Column]:
    """Find the columns of a kind by unit; or by name, where no unit of another kind speaks against that."""
    return [
        column
        for column in table.columns
        if (column.unit and column.unit.kind == kind)
        or (says(column, NAMES[kind]) and (column.unit is None or column.unit.kind == "other"))
    ]


def with_unit(table: Table, role: str, column: Column, kind: Kind, given: str | None = None) -> Column:
    """Settle a column's unit: the given one, its heading's, or the usual one. Only a speed has no usual unit."""
    in_heading = column.unit if column.unit and column.unit.kind == kind else None
    unit = named_unit(given) if given else in_heading
    if given and (unit is None or unit.kind != kind):
        raise InputError(f"--{kind}-unit: should be one of {names_for(kind)}, not {given!r}")
    foreign = column.unit and not in_heading and not (kind == "time" and ":" in column.unit.name)
    if unit is None and (kind == "speed" or foreign):
        settle = f"Give --{kind}-unit, one of" if kind in ("speed", "time") else "Put one in its heading:"
        raise NoUnitError(f"{table.path}: {column} names no known unit of {kind}. {settle} {names_for(kind)}")
    how = " (assumed)" if unit is None else " (as you said)" if unit != in_heading else ""
    unit = unit or USUAL[kind]
    table.notes.append(f"{role}: {column}, in {unit.name}{how}")
    return replace(column, unit=unit, numeric=True)


def time_column(table: Table, hints: Hints) -> Column:
    if hints.time_column:
        column: Column | None = named(table, hints.time_column, "--time-column")
    elif not table.has_header:
        column = next(candidate for candidate in table.columns if candidate.numeric)
    else:
        candidates = [candidate for candidate in of_kind(table, "time") if candidate.numeric] or of_kind(table, "time")
        candidates = [candidate for candidate in candidates if says(candidate, NAMES["time"])] or candidates
        # cellctl's own export also has each cycle's time.
        candidates = [candidate for candidate in candidates if candidate.name != "cycle_time_s"] or candidates
        column = only(table, "time", [candidate for candidate in candidates if candidate.unit] or candidates)
    return with_unit(table, "time", required(table, "time", column), "time", hints.time_unit)


def speed_candidates(table: Table, time: Column) -> tuple[list[Column], list[Column]]:
    """Return the speed columns that call themselves a target, and the others."""
    speeds = of_kind(table, "speed") if table.has_header else [column for column in table.columns if column.numeric]
    speeds = [column for column in speeds if column.index != time.index and not says(column, _NOT_THE_VEHICLE)]
    if len(speeds) > 1:
        speeds = [column for column in speeds if not (column.unit and column.unit.kind == "other")] or speeds
    return [column for column in speeds if says(column, _TARGET)], [
        column for column in speeds if not says(column, _TARGET)
    ]


def speed_with_unit(table: Table, role: str, column: Column, hints: Hints) -> Column:
    has_own = column.unit is not None and column.unit.kind == "speed"
    return with_unit(
        table, role, column, "speed", hints.speed_unit or (None if has_own else hints.speed_unit_if_unnamed)
    )


def converted(values: Values, column: Column, gaps_allowed: bool = False) -> Floats:
    return values.numbers(column, gaps_allowed) * (column.unit.factor if column.unit else 1)


def times_s(values: Values, column: Column, repeats_allowed: bool = False) -> Floats:
    texts = values.texts[column]
    time_s = values.numbers(column) if ":" in texts[0] else converted(values, column)
    steps_s = np.diff(time_s)
    if (wrong := np.flatnonzero(steps_s < 0 if repeats_allowed else steps_s <= 0)).size:
        at = wrong[0] + 1
        cause = "runs backwards" if steps_s[at - 1] < 0 else "stands still"
        remedy = "Choose a column that rises with --time-column, or split the file there"
        raise values.error(at, column, f"time {cause}, from {texts[at - 1]} to {texts[at]}. {remedy}")
    return time_s


def speeds_kmh(values: Values, column: Column, least_kmh: float, gaps_allowed: bool = False) -> Floats:
    speed_kmh = converted(values, column, gaps_allowed)
    if (wrong := np.flatnonzero((speed_kmh < least_kmh) | (speed_kmh > 400))).size:
        problem = f"{speed_kmh[wrong[0]]:g} km/h is outside {least_kmh:g} to 400. Check the value, or --speed-unit"
        raise values.error(wrong[0], column, problem)
    return speed_kmh
