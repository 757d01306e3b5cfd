"""Reads what was measured on the track, or on a flat belt."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.files.log import LEAST_KMH
from cellctl.files.roadload_columns import Sheet, bounded, channels_of
from cellctl.files.tables import columns
from cellctl.files.tables.columns import Hints
from cellctl.files.tables.table import Column, Values
from cellctl.files.tables.units import words_of
from cellctl.roadload.runs import Part, Stretch, coastdowns_in

INTERVAL_S = (0.5, 1000)
# Such as a1, 1a, time_a_s or "Pair 2 B [s]".
_ONE_WAY = re.compile(r"(?:time|pair|run|t)*(\d*)(?:dir|direction|time)?([ab])(\d*)(?:time)?(?:m?s|sec)?")


def read_coastdowns(paths: Sequence[Path], hints: Hints, notes: list[str], on_board: bool = False) -> list[Part]:
    """Read speed logs, or tables of interval times. The speeds tell which: in the latter they are round."""
    parts: list[Part] = []
    ways: list[str] = []
    for path in _each_once(paths):
        sheet = Sheet(path, hints)
        speeds_kmh = np.unique(columns.converted(sheet.table.read(sheet.speed), sheet.speed, gaps_allowed=True))
        if not on_board and np.mean(speeds_kmh % 5 == 0) > 0.5:
            in_file = _timed_parts(sheet, ways)
        else:
            in_file = [part for log in _logs(sheet, ways, on_board) for part in coastdowns_in(log, notes)]
        if not in_file:
            raise InputError(f"{path}: holds no coastdown through two reference speeds. Check the columns and units")
        parts += in_file
        _note(sheet, notes)
    return parts


def read_torques(paths: Sequence[Path], hints: Hints, notes: list[str]) -> list[Stretch]:
    """Read a torque meter's samples or, from a table without a time, the mean of each measurement."""
    stretches: list[Stretch] = []
    ways: list[str] = []
    for path in _each_once(paths):
        sheet = Sheet(path, hints)
        quantities = sheet.require("torque_nm") | sheet.quantities("temperature_c")
        timed = hints.time_column or columns.of_kind(sheet.table, "time")
        time = [columns.time_column(sheet.table, hints)] if timed else []
        values = sheet.read(*quantities.values(), *time)
        channels = channels_of(values, quantities) | {"speed_kmh": columns.speeds_kmh(values, sheet.speed, LEAST_KMH)}
        if time:
            channels["time_s"] = _seconds(values, time[0])
        stretches += [stretch for stretch, _ in sheet.stretches(values, channels, ways)]
        _note(sheet, notes)
    return stretches


def read_belt(path: Path, hints: Hints, notes: list[str]) -> dict[str, dict[float, list[float]]]:
    """Read a flat belt's values by reference speed: force_n or else time_s, and drag_area_m2 if it is there."""
    sheet = Sheet(path, hints)
    quantities = sheet.quantities("force_n", "drag_area_m2")
    times = [] if "force_n" in quantities else columns.of_kind(sheet.table, "time")
    if not times and "force_n" not in quantities:
        raise InputError(f"{path}: no column force_n or time_s among {columns.listed(sheet.table.columns)}")
    times = [columns.with_unit(sheet.table, "time", column, "time", hints.time_unit) for column in times]
    values = sheet.read(*quantities.values(), *times)
    speeds_kmh = _references_kmh(values, sheet.speed)
    intervals = [("time_s", bounded(values, column, _seconds(values, column), *INTERVAL_S)) for column in times]
    read: dict[str, dict[float, list[float]]] = {}
    for name, numbers in [*channels_of(values, quantities).items(), *intervals]:
        for speed_kmh, number in zip(speeds_kmh.tolist(), numbers.tolist(), strict=True):
            read.setdefault(name, {}).setdefault(speed_kmh, []).append(number)
    _note(sheet, notes)
    return read


def _each_once(paths: Sequence[Path]) -> Sequence[Path]:
    if twice := [path for index, path in enumerate(paths) if path in paths[:index]]:
        raise InputError(f"{twice[0]}: is given twice, and a run counts only once")
    return paths


def _note(sheet: Sheet, notes: list[str]) -> None:
    if (note := f"Read as {'; '.join(sheet.table.notes)}") not in notes:
        notes.append(note)


def _seconds(values: Values, time: Column, gaps_allowed: bool = False) -> Floats:
    read = values.numbers if ":" in values.texts[time][0] else lambda *given: columns.converted(values, *given)
    return read(time, gaps_allowed)


def _references_kmh(values: Values, speed: Column) -> Floats:
    speeds_kmh = columns.speeds_kmh(values, speed, 0)
    if (wrong := np.flatnonzero(speeds_kmh % 10)).size:
        problem = f"{speeds_kmh[wrong[0]]:g} km/h should be a reference speed: 20, 30, ..., the middle of its interval"
        raise values.error(wrong[0], speed, problem)
    return speeds_kmh


def _logs(sheet: Sheet, ways: list[str], on_board: bool) -> list[Stretch]:
    """Split a speed log into its labelled runs."""
    table, quantities = sheet.table, sheet.quantities("temperature_c")
    time, air = columns.time_column(table, sheet.hints), []
    if on_board:
        quantities |= sheet.require("yaw_deg") | sheet.quantities("slope_pct")
        air = [column for column in columns.of_kind(table, "speed") if columns.says(column, r"\b(air|rel)")]
        if len(air) != 1:
            raise InputError(f"{table.path}: needs one column air_speed_kmh, and has {columns.listed(table.columns)}")
        air = [columns.speed_with_unit(table, "air speed", air[0], Hints(speed_unit_if_unnamed=sheet.hints.speed_unit))]
    values = table.read(
        time,
        sheet.speed,
        *air,
        *quantities.values(),
        *(label for of_role in sheet.labels.values() for label in of_role),
    )
    speeds_kmh = columns.speeds_kmh(values, sheet.speed, LEAST_KMH, gaps_allowed=True)
    channels = channels_of(values, quantities) | {"time_s": _seconds(values, time), "speed_kmh": speeds_kmh}
    if air:
        channels["air_speed_kmh"] = columns.speeds_kmh(values, air[0], -100)
        channels["yaw_deg"] = (channels["yaw_deg"] + 180) % 360 - 180
    logs = []
    for log, positions in sheet.stretches(values, channels, ways):
        steps_s = np.diff(log.channels["time_s"], prepend=-np.inf)
        if (wrong := np.flatnonzero(steps_s < 0)).size:
            problem = "time runs backwards. If another run starts here, number the runs in a column run"
            raise values.error(positions[wrong[0]], time, problem)
        if (kept := (steps_s > 0) & ~np.isnan(log.channels["speed_kmh"])).any():
            logs.append(replace(log, channels={name: channel[kept] for name, channel in log.channels.items()}))
    return logs


def _timed_parts(sheet: Sheet, ways: list[str]) -> list[Part]:
    """Read a table of interval times, which has one column of times, or one for each direction or run."""
    table, quantities = sheet.table, sheet.quantities("temperature_c")
    one_way = {
        heading: match for heading in table.columns if (match := _ONE_WAY.fullmatch("".join(words_of(heading.name))))
    }
    labels: dict[Column, tuple[str | None, str | None]] = {}
    for column, match in ({} if sheet.hints.time_column else one_way).items():
        # The a of a direction is no ampere.
        plain = replace(column, unit=None) if column.unit and column.unit.kind == "current" else column
        labels[columns.with_unit(table, "time", plain, "time", sheet.hints.time_unit)] = match[1] or match[3], match[2]
    if labels:
        del table.notes[-len(labels) :]
        table.notes.append(
            f"interval times: {', '.join(f'{heading} in {heading.unit.name}' for heading in labels if heading.unit)}"
        )
    elif not sheet.hints.time_column and len(columns.of_kind(table, "time")) != 1:
        raise InputError(
            f"{table.path}: interval times need one column time_s, or columns a1, b1, a2, ... for direction and pair. "
            f"It has {columns.listed(table.columns)}"
        )
    labels = labels or {columns.time_column(table, sheet.hints): (None, None)}
    values = sheet.read(*labels, *quantities.values())
    speeds_kmh = _references_kmh(values, sheet.speed).tolist()
    times_s = {timed: bounded(values, timed, _seconds(values, timed, True), *INTERVAL_S).tolist() for timed in labels}
    parts = []
    for stretch, positions in sheet.stretches(values, channels_of(values, quantities), ways):
        # The nth time at a speed belongs to the nth coastdown under these labels.
        repeats: dict[float, list[int]] = {}
        for index, position in enumerate(positions):
            repeats.setdefault(speeds_kmh[position], []).append(index)
        if (
            stretch.pair
            and (stretch.direction or one_way)
            and (twice := [same_speed for same_speed in repeats.values() if len(same_speed) > 1])
        ):
            problem = "this run has that speed already. Number the parts of a split run in a column part"
            raise values.error(positions[twice[0][1]], sheet.speed, problem)
        for nth in range(max(map(len, repeats.values()))):
            rows = {speed: indices[nth] for speed, indices in repeats.items() if nth < len(indices)}
            channels = {name: channel[list(rows.values())] for name, channel in stretch.channels.items()}
            for column, (pair, direction) in labels.items():
                run_times_s = {speed: times_s[column][positions[index]] for speed, index in rows.items()}
                if run_times_s := {speed: time_s for speed, time_s in run_times_s.items() if not np.isnan(time_s)}:
                    run = Stretch(stretch.source, pair or stretch.pair, direction or stretch.direction, channels)
                    parts.append(Part(run, run_times_s))
    return parts
