"""The cycles that ship with cellctl (Sub-Annex 1, Tables A1/1 to A1/12)."""

import csv
from functools import cache
from importlib.resources import files
from itertools import groupby

import numpy as np

from cellctl.cycles.cycle import Cycle, Phase
from cellctl.errors import InputError

# The sum of each phase's speeds (Table A1/13).
CHECKSUMS = {
    "wltc-1": (11988.4, 17162.8, 11988.4),
    "wltc-2": (11162.2, 17054.3, 24450.6, 28869.8),
    "wltc-3a": (11140.3, 16995.7, 25646.0, 29714.9),
    "wltc-3b": (11140.3, 17121.2, 25782.2, 29714.9),
}
NAMES = tuple(CHECKSUMS)


@cache
def named_cycle(name: str) -> Cycle:
    if name not in NAMES:
        raise InputError(f"cycle: {name!r} is not known. Use one of {', '.join(NAMES)}")
    return parse_table(name, (files("cellctl.cycles") / "tables" / f"{name}.csv").read_text(encoding="utf-8"))


def parse_table(name: str, text: str) -> Cycle:
    """A shipped table, refused unless every phase meets its checksum."""
    rows = list(csv.DictReader(text.splitlines()))
    phases: list[Phase] = []
    sums: list[float] = []
    for phase_name, group in groupby(rows, key=lambda row: row["phase"]):
        samples = list(group)
        phases.append(Phase(phase_name, phases[-1].end_s if phases else 0.0, float(samples[-1]["time_s"])))
        sums.append(round(sum(float(row["speed_kmh"]) for row in samples), 6))
    time_s = np.array([float(row["time_s"]) for row in rows])
    speed_kmh = np.array([float(row["speed_kmh"]) for row in rows])
    if tuple(sums) != CHECKSUMS[name] or not np.array_equal(time_s, np.arange(len(rows))):
        raise InputError(
            f"cycle: the installed table of {name} is damaged. It needs a row for each second and the checksums "
            f"{CHECKSUMS[name]}; it has {tuple(sums)}. Install cellctl again"
        )
    # Every caller shares this one copy.
    time_s.flags.writeable = speed_kmh.flags.writeable = False
    return Cycle(name, time_s, speed_kmh, tuple(phases))
