"""A cycle by its name, or from a CSV file."""

import csv
import math
from itertools import groupby
from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Cycle, Phase
from cellctl.cycles.library import NAMES, named_cycle
from cellctl.errors import InputError
from cellctl.files.text import read_text

LIMIT_MB = 20


def read_cycle(name_or_path: str) -> Cycle:
    path = Path(name_or_path)
    if name_or_path in NAMES:
        return named_cycle(name_or_path)
    if not path.exists():
        raise InputError(f"{name_or_path}: no such cycle file, and not one of {', '.join(NAMES)}")
    lines = csv.reader(read_text(path, LIMIT_MB).splitlines())
    rows = [(number, row) for number, row in enumerate(lines, 1) if "".join(row).strip()]
    header = [name.strip().lower() for name in rows[0][1]] if rows else []
    if not {"time_s", "speed_kmh"} <= set(header) or len(rows) < 3:
        raise InputError(f"{path}: needs the columns time_s and speed_kmh, and at least two rows")
    times: list[float] = []
    speeds: list[float] = []
    names: list[str] = []
    for number, row in rows[1:]:
        cells = dict(zip(header, row, strict=False))
        try:
            time_s, speed_kmh = float(cells["time_s"]), float(cells["speed_kmh"])
        except (KeyError, ValueError):
            raise InputError(f"{path}: row {number}: time_s and speed_kmh should be numbers") from None
        if not (times[-1] if times else -math.inf) < time_s < 1e6 or not 0 <= speed_kmh <= 400:
            raise InputError(f"{path}: row {number}: time must rise, and speed lie between 0 and 400 km/h")
        times.append(time_s)
        speeds.append(speed_kmh)
        names.append(cells.get("phase", "").strip() or (names[-1] if names else "cycle"))
    phases: list[Phase] = []
    for name, group in groupby(zip(names[1:], times[1:], strict=True), key=lambda pair: pair[0]):
        phases.append(Phase(name, phases[-1].end_s if phases else 0.0, round(list(group)[-1][1] - times[0], 1)))
    return Cycle(path.name, np.array(times) - times[0], np.array(speeds), tuple(phases))
