"""What a driver may tell `cellctl check` beyond its reading, by an optional `async inspect(ranges, found)`."""

from collections import deque
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field

Ranges = Mapping[str, tuple[float, float]]  # of plausible values
# What a dyno can have been set to. A run needs no such limits, since it reads its own setting back.
SETTINGS: Ranges = {
    "f0_n": (-10_000, 10_000),
    "f1_n_per_kmh": (-100, 100),
    "f2_n_per_kmh2": (-10, 10),
    "inertia_kg": (0, 50_000),
}
# Set by whoever wants to know. A link then adds the time from each of this task's requests to its answer.
round_trips_s: ContextVar[deque[float]] = ContextVar("round_trips_s")


@dataclass(frozen=True)
class Registers:
    unit: int
    table: str
    address: int  # as on the wire
    values: Sequence[int]


@dataclass
class Inspection:
    """What a driver finds out about its device. It is filled as the driver goes, so a slow device still shows some."""

    registers: list[Registers] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # each fails the check
    advice: list[str] = field(default_factory=list)
