"""A cycle by its name, or from a table."""

from itertools import groupby
from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Cycle, Floats, Phase
from cellctl.cycles.library import NAMES, PHASE_NAMES, named_cycle
from cellctl.errors import InputError
from cellctl.files.tables import columns
from cellctl.files.tables.columns import Hints
from cellctl.files.tables.table import Column, Table, Values

LONGEST_S = 200_000


def read_cycle(name_or_path: str, hints: Hints | None = None) -> tuple[Cycle, list[str]]:
    """Return a named cycle or a file's, and notes on what was chosen in reading it."""
    path, hints = Path(name_or_path), hints or Hints()
    if name_or_path.lower() in NAMES:
        return named_cycle(name_or_path.lower()), []
    if not path.exists():
        raise InputError(f"{name_or_path}: no such cycle file, and not one of {', '.join(NAMES)}")
    table = Table(path, hints.sheet)
    time = columns.time_column(table, hints)
    targets, others = columns.speed_candidates(table, time)
    if hints.speed_column:
        speed = columns.named(table, hints.speed_column, "--speed-column")
    else:
        speed = columns.required(table, "speed", columns.only(table, "speed", targets or others))
    speed = columns.speed_with_unit(table, "speed", speed, hints)
    phase = next((column for column in table.columns if columns.says(column, r"^phase\b")), None)
    if not table.has_header:
        phase = next((column for column in table.columns if not column.numeric and column.index > speed.index), None)

    values = table.read(time, speed, phase)
    time_s = columns.times_s(values, time)
    if time_s[0] != 0:
        table.notes.append(f"time counts from the first row's, {values.texts[time][0]}")
    time_s = (time_s - time_s[0]).round(6)
    time_s[-1] = np.ceil(time_s[-1] * 10 - 1e-6) / 10  # a cycle ends on a sample
    if not 1 <= time_s[-1] <= LONGEST_S:
        raise InputError(
            f"{path}: lasts {time_s[-1]:g} s, and a cycle may last 1 to {LONGEST_S:,} s. Check --time-unit"
        )
    speed_kmh = columns.speeds_kmh(values, speed, least_kmh=0).round(9)
    return Cycle(path.name, time_s, speed_kmh, _phases(values, phase, time_s)), table.notes


def _phases(values: Values, column: Column | None, time_s: Floats) -> tuple[Phase, ...]:
    """Build the phases from their column.

    A row belongs to the phase that it ends or lies in. An empty cell goes on with the phase above.
    """
    names: list[str] = []
    for text in values.texts[column] if column else [""] * len(time_s):
        usual = text.lower().replace(" ", "_").replace("-", "_")
        names.append(usual if usual in PHASE_NAMES else text or (names[-1] if names else "cycle"))
    phases: list[Phase] = []
    for name, positions in groupby(range(1, len(names)), key=names.__getitem__):
        last = max(positions)
        start_s, end_s = phases[-1].end_s if phases else 0.0, round(float(time_s[last]) * 10) / 10
        if column and end_s - start_s < 1 - 1e-6:
            raise values.error(last, column, f"the phase {name[:40]!r} should last at least 1 s")
        phases.append(Phase(name, start_s, end_s))
    return tuple(phases)
