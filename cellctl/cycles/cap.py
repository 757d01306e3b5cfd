"""The capped-speed cycle, lengthened so that it keeps its distance (Sub-Annex 1, 9)."""

from dataclasses import replace

import numpy as np

from cellctl.cycles.cycle import Cycle, Floats, Phase
from cellctl.errors import InputError
from cellctl.regulations.rounding import round_half_up

# 9.2.2 adds time to the Medium, High and Extra High phases only.
UNCOMPENSATED = ("low", "low_2")


def distance_m(speed_kmh: Floats) -> float:
    """Return the distance under samples that are one second apart (9.2.1)."""
    return float(np.sum((speed_kmh[1:] + speed_kmh[:-1]) / (2 * 3.6)))


def added_samples(base_kmh: Floats, cap_kmh: float) -> int:
    """Return nadd, the seconds at the cap that make up the lost distance (9.2.2)."""
    lost_m = distance_m(base_kmh) - distance_m(np.minimum(base_kmh, cap_kmh))
    return int(round_half_up(3.6 * lost_m / cap_kmh))


def capped(cycle: Cycle, cap_kmh: float) -> Cycle:
    """Cap the cycle's speed, and put each phase's added samples after its last sample at the cap (9.2.3)."""
    if not cap_kmh >= 1:
        raise InputError(f"cap: {cap_kmh:g} is not a speed of at least 1 km/h, such as 120")
    if cap_kmh >= cycle.speed_kmh.max():
        return cycle
    if not np.array_equal(cycle.time_s, np.arange(len(cycle.time_s))):
        raise InputError(f"cycle: {cycle.name!r} cannot be capped; that takes one speed for each second")

    speeds = [min(float(cycle.speed_kmh[0]), cap_kmh)]
    phases = []
    for phase in cycle.phases:
        base_kmh = cycle.speed_kmh[round(phase.start_s) : round(phase.end_s) + 1]
        interim_kmh = np.minimum(base_kmh, cap_kmh)
        if base_kmh.max() > cap_kmh and phase.name not in UNCOMPENSATED:
            last_at_cap = np.flatnonzero(interim_kmh == cap_kmh)[-1]
            interim_kmh = np.insert(interim_kmh, last_at_cap + 1, np.full(added_samples(base_kmh, cap_kmh), cap_kmh))
        start_s = len(speeds) - 1.0
        speeds.extend(interim_kmh[1:])
        phases.append(Phase(phase.name, start_s, len(speeds) - 1.0))
    time_s = np.arange(len(speeds), dtype=np.float64)
    return replace(cycle, time_s=time_s, speed_kmh=np.array(speeds), phases=tuple(phases))
