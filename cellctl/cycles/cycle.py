"""A speed trace to drive, with its phases."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SAMPLE_RATE_HZ = 10


@dataclass(frozen=True)
class Phase:
    """A part of a cycle, from just after `start_s` up to and including `end_s`. Names may repeat within a cycle."""

    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class Cycle:
    """A trace whose speed is linear between the points. Time starts at 0, and the phases cover it without gaps."""

    name: str
    time_s: Floats
    speed_kmh: Floats
    phases: tuple[Phase, ...]
    downscale_factor: float = 0.0

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @cached_property
    def target_kmh(self) -> Floats:
        """Return the trace at 10 Hz, both ends included."""
        samples = np.arange(round(self.duration_s * SAMPLE_RATE_HZ) + 1)
        return np.interp(samples / SAMPLE_RATE_HZ, self.time_s, self.speed_kmh)

    @property
    def checksum(self) -> float:
        """Return the sum of the speeds at whole seconds (Sub-Annex 1, Table A1/13)."""
        return round(float(self.target_kmh[::SAMPLE_RATE_HZ].sum()), 6)

    @property
    def distance_km(self) -> float:
        return float(np.sum((self.speed_kmh[1:] + self.speed_kmh[:-1]) / 2 * np.diff(self.time_s))) / 3600


def describe_cycle(cycle: Cycle) -> dict[str, Any]:
    return {
        "name": cycle.name,
        "time_s": cycle.time_s.tolist(),
        "speed_kmh": cycle.speed_kmh.tolist(),
        "phases": [asdict(phase) for phase in cycle.phases],
        "checksum": cycle.checksum,
        "distance_km": cycle.distance_km,
        "downscale_factor": cycle.downscale_factor,
    }
