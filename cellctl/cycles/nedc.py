"""The New European Driving Cycle: four urban cycles of 195 s, then an extra-urban one of 400 s."""

import numpy as np

from cellctl.cycles.cycle import Cycle, Phase

Corners = dict[int, float]  # second: km/h, with straight lines between
URBAN_S, URBAN_CYCLES, EXTRA_URBAN_S = 195, 4, 400
PRECONDITIONING = "-preconditioning"  # ends the name of a cycle that is made of parts

# fmt: off
# What the variants share.
_URBAN: Corners = {0: 0, 11: 0, 15: 15, 23: 15, 28: 0, 49: 0, 61: 32, 85: 32, 96: 0, 117: 0, 143: 50, 155: 50,
                   163: 35, 178: 35, 188: 0, 195: 0}
_EXTRA_URBAN: Corners = {0: 0, 20: 0, 61: 70, 111: 70, 119: 50, 188: 50, 201: 70, 251: 70, 286: 100, 316: 100,
                         336: 120, 346: 120, 362: 80, 370: 50, 380: 0, 400: 0}
_DECLUTCHING: Corners = {25: 10, 93: 10, 185: 10}

# UN R83, Annex 4a, Tables A4a/1 and A4a/2; for electric vehicles, UN R101, Annex 7, Tables 1 and 2.
VARIANTS: dict[str, tuple[Corners, Corners]] = {
    "nedc-manual": (
        _URBAN | _DECLUTCHING | {54: 15, 56: 15, 122: 15, 124: 15, 133: 35, 135: 35},
        _EXTRA_URBAN | {25: 15, 27: 15, 36: 35, 38: 35, 46: 50, 48: 50},
    ),
    "nedc-automatic": (_URBAN | _DECLUTCHING, _EXTRA_URBAN),
    "nedc-electric": (_URBAN | {55: 15, 123: 15, 134: 35}, _EXTRA_URBAN | {26: 15, 37: 35, 47: 50}),
}
# fmt: on


def nedc(name: str) -> Cycle:
    def each_second(corners: Corners, duration_s: int) -> list[float]:
        seconds = sorted(corners)
        return list(np.interp(np.arange(1, duration_s + 1), seconds, [corners[second] for second in seconds]))

    urban, extra_urban = VARIANTS[name]
    speed_kmh = np.array([0.0, *each_second(urban, URBAN_S) * URBAN_CYCLES, *each_second(extra_urban, EXTRA_URBAN_S)])
    change_s = float(URBAN_S * URBAN_CYCLES)
    phases = (Phase("urban", 0.0, change_s), Phase("extra_urban", change_s, change_s + EXTRA_URBAN_S))
    return Cycle(name, np.arange(len(speed_kmh), dtype=np.float64), speed_kmh, phases)


def of_parts(cycle: Cycle, names: tuple[str, ...]) -> Cycle:
    """Build a cycle from these parts of an NEDC, one after the other."""
    parts, speed_kmh, phases = {phase.name: phase for phase in cycle.phases}, [0.0], []
    for name in names:
        start_s = len(speed_kmh) - 1.0
        speed_kmh += cycle.speed_kmh[round(parts[name].start_s) + 1 : round(parts[name].end_s) + 1].tolist()
        phases.append(Phase(name, start_s, len(speed_kmh) - 1.0))
    time_s = np.arange(len(speed_kmh), dtype=np.float64)
    return Cycle(cycle.name + PRECONDITIONING, time_s, np.array(speed_kmh), tuple(phases))
