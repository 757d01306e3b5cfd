"""The cycles that ship with cellctl (Sub-Annex 1, Tables A1/1 to A1/12)."""

import csv
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import groupby

import numpy as np

from cellctl.cycles import nedc
from cellctl.cycles.cycle import Cycle, Phase
from cellctl.errors import InputError

# The sum of each phase's speeds (Table A1/13).
CHECKSUMS = {
    "wltc-1": (11988.4, 17162.8, 11988.4),
    "wltc-2": (11162.2, 17054.3, 24450.6, 28869.8),
    "wltc-3a": (11140.3, 16995.7, 25646.0, 29714.9),
    "wltc-3b": (11140.3, 17121.2, 25782.2, 29714.9),
}
CITY = {"wltc-3a-city": "wltc-3a", "wltc-3b-city": "wltc-3b"}
NAMES = (*CHECKSUMS, *CITY, *nedc.VARIANTS)
PHASE_NAMES = ("low", "medium", "high", "extra_high", "low_2", "urban", "extra_urban")
# Phases meet at standstill, so the checksums cannot show that a boundary has moved (3.4).
CLASS_1_PHASES = (Phase("low", 0, 589), Phase("medium", 589, 1022), Phase("low_2", 1022, 1611))
FOUR_PHASES = (*CLASS_1_PHASES[:2], Phase("high", 1022, 1477), Phase("extra_high", 1477, 1800))


@cache
def named_cycle(name: str) -> Cycle:
    if name not in NAMES:
        raise InputError(f"cycle: {name!r} is not known. Use one of {', '.join(NAMES)}")
    if name in CITY:
        return replace(first_phases(named_cycle(CITY[name]), 2), name=name)  # Sub-Annex 1, 3.5
    if name in nedc.VARIANTS:
        return nedc.nedc(name)
    return parse_table(name, (files("cellctl.cycles") / "tables" / f"{name}.csv").read_text(encoding="utf-8"))


def first_phases(cycle: Cycle, count: int) -> Cycle:
    kept = cycle.phases[:count]
    inside = cycle.time_s <= kept[-1].end_s
    return replace(cycle, time_s=cycle.time_s[inside], speed_kmh=cycle.speed_kmh[inside], phases=kept)


def parse_table(name: str, text: str) -> Cycle:
    """Read a shipped table, and refuse it unless every phase has its length and meets its checksum."""
    try:
        cycle, sums = _read(name, text)
    except (KeyError, TypeError, ValueError, csv.Error):
        raise _damaged(name, "a row cannot be read") from None
    if sums != CHECKSUMS[name]:
        raise _damaged(name, f"its checksums are {sums}, not {CHECKSUMS[name]}")
    phases = CLASS_1_PHASES if name == "wltc-1" else FOUR_PHASES
    if cycle.phases != phases or not np.array_equal(cycle.time_s, np.arange(phases[-1].end_s + 1)):
        raise _damaged(name, "it needs a row for each second, each in its phase")
    # Every caller shares this one copy.
    cycle.time_s.flags.writeable = cycle.speed_kmh.flags.writeable = False
    return cycle


def _damaged(name: str, how: str) -> InputError:
    return InputError(f"cycle: the installed table of {name} is damaged: {how}. Install cellctl again")


def _read(name: str, text: str) -> tuple[Cycle, tuple[float, ...]]:
    """Return the cycle, and the sum of each phase's speeds."""
    rows = list(csv.DictReader(text.splitlines()))
    phases: list[Phase] = []
    sums: list[float] = []
    for phase_name, group in groupby(rows, key=lambda row: row["phase"]):
        samples = list(group)
        phases.append(Phase(phase_name, phases[-1].end_s if phases else 0.0, float(samples[-1]["time_s"])))
        sums.append(round(sum(float(row["speed_kmh"]) for row in samples), 6))
    time_s = np.array([float(row["time_s"]) for row in rows])
    speed_kmh = np.array([float(row["speed_kmh"]) for row in rows])
    return Cycle(name, time_s, speed_kmh, tuple(phases)), tuple(sums)
