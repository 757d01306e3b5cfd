"""A shift table: a row for each second, or for each change."""

from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Cycle
from cellctl.cycles.gears.schedule import Clutch, Schedule
from cellctl.errors import InputError
from cellctl.files.tables import columns
from cellctl.files.tables.columns import Hints
from cellctl.files.tables.table import Column, Table, Values
from cellctl.model.vehicle import Vehicle

CLUTCH: dict[str, Clutch] = {"": "engaged", "engaged": "engaged", "disengaged": "disengaged", "slipping": "slipping"}


def read_shifts(path: Path, cycle: Cycle, vehicle: Vehicle | None, hints: Hints | None = None) -> Schedule:
    """Read a shift table, and return the gear and the clutch's state for each second of the cycle."""
    table = Table(path, hints.sheet if hints else None)
    time = columns.time_column(table, Hints())
    gear_columns = [column for column in table.columns if columns.says(column, r"^(gear|gang)\b")]
    if not table.has_header and len(table.columns) == time.index + 2:
        gear_columns = table.columns[-1:]
    if len(gear_columns) != 1:
        raise InputError(f"{path}: needs one column named gear, and has {columns.listed(table.columns)}")
    clutch = next((column for column in table.columns if columns.says(column, r"^(clutch|kupplung)\b")), None)
    values = table.read(time, gear_columns[0], clutch)

    time_s = columns.times_s(values, time)
    if (wrong := np.flatnonzero((time_s != time_s.round()) | (time_s < 0) | (time_s > cycle.duration_s))).size:
        raise values.error(wrong[0], time, f"should be a whole second of the cycle, 0 to {cycle.duration_s:g}")
    ratios = vehicle and vehicle.gearbox and vehicle.gearbox.rpm_per_kmh
    top_gear = len(ratios) if ratios else 20
    # Neutral until the first row.
    gears = [0, *(_gear(values, gear_columns[0], position, top_gear) for position in range(len(time_s)))]
    states = [CLUTCH[""], *(_clutch(values, clutch, position) for position in range(len(time_s)))]
    rows = np.searchsorted(time_s, np.arange(len(cycle.target_kmh[::10])), side="right").tolist()
    return Schedule(tuple(gears[row] for row in rows), tuple(states[row] for row in rows))


def _gear(values: Values, column: Column, position: int, top_gear: int) -> int:
    text = values.texts[column][position]
    whole, _, decimals = ("0" if text.lower() in ("n", "neutral") else text).replace(",", ".").partition(".")
    if not (whole.isdecimal() and len(whole) < 4 and int(whole) <= top_gear) or decimals.strip("0"):
        raise values.error(position, column, f"should be N, or a gear from 0 to {top_gear}, not {text[:20]!r}")
    return int(whole)


def _clutch(values: Values, column: Column | None, position: int) -> Clutch:
    text = values.texts[column][position].lower() if column else ""
    if column and text not in CLUTCH:
        raise values.error(position, column, f"should be engaged, disengaged or slipping, not {text[:20]!r}")
    return CLUTCH[text]
