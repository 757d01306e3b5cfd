"""A speed trace at whole seconds, divided into the phases that the rules speak of (4)."""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal, Self

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.cycles.gears.schedule import MOVING_FROM_KMH

Motion = Literal["standing", "rising", "steady", "falling"]
STEADY_WITHIN_KMH = 0.001


@dataclass(frozen=True, eq=False)
class Trace:
    """The speeds and their phases, each of which is a range of seconds.

    The sets are for look-up, and a second outside the trace is in none of them.
    """

    speed_kmh: Floats
    acceleration_m_per_s2: Floats
    rises: list[range]  # of any length; only the longer ones are acceleration phases
    accelerations: list[range]
    decelerations: list[range]
    launches: list[range]  # the accelerations from standstill
    stops: list[range]  # the decelerations to standstill
    standing: frozenset[int]
    steady: frozenset[int]
    accelerating: frozenset[int]
    decelerating: frozenset[int]
    stopping: frozenset[int]

    @classmethod
    def of(cls, speed_kmh: Floats, shortest_phase_s: int) -> Self:
        change_kmh = np.diff(speed_kmh, append=speed_kmh[-1])
        runs = _runs(speed_kmh, change_kmh)
        standing = _seconds(runs["standing"])
        accelerations = [run for run in runs["rising"] if len(run) >= shortest_phase_s]
        decelerations = [run for run in runs["falling"] if len(run) >= shortest_phase_s]
        stops = [phase for phase in decelerations if phase.stop in standing]
        return cls(
            speed_kmh=speed_kmh,
            acceleration_m_per_s2=change_kmh / 3.6,
            rises=runs["rising"],
            accelerations=accelerations,
            decelerations=decelerations,
            launches=[phase for phase in accelerations if phase.start - 1 in standing],
            stops=stops,
            standing=standing,
            steady=_seconds(runs["steady"]),
            accelerating=_seconds(accelerations),
            decelerating=_seconds(decelerations),
            stopping=_seconds(stops),
        )

    @property
    def seconds(self) -> range:
        return range(len(self.speed_kmh))


def _motion(speed_kmh: float, change_kmh: float) -> Motion:
    if speed_kmh < MOVING_FROM_KMH:
        return "standing"
    if abs(change_kmh) <= STEADY_WITHIN_KMH:
        return "steady"
    return "rising" if change_kmh > 0 else "falling"


def _runs(speed_kmh: Floats, change_kmh: Floats) -> dict[Motion, list[range]]:
    runs: dict[Motion, list[range]] = {"standing": [], "rising": [], "steady": [], "falling": []}
    start = 0
    for motion, group in groupby(map(_motion, speed_kmh.tolist(), change_kmh.tolist())):
        stop = start + len(list(group))
        runs[motion].append(range(start, stop))
        start = stop
    return runs


def _seconds(phases: list[range]) -> frozenset[int]:
    return frozenset(second for phase in phases for second in phase)
