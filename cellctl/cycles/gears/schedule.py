"""What the driver does with the gear lever and the clutch."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import Literal

from cellctl.cycles.cycle import Floats
from cellctl.regulations.rounding import round_half_up

Clutch = Literal["engaged", "disengaged", "slipping"]
MOVING_FROM_KMH = 1.0


@dataclass(frozen=True)
class Schedule:
    """One entry for each whole second from 0, which holds until the next. Gear 0 is neutral."""

    gear: tuple[int, ...]
    clutch: tuple[Clutch, ...]

    def mean_gear(self, speed_kmh: Sequence[float] | Floats) -> float | None:
        """Return the mean gear over the seconds in motion, neutral included (5(c)), or None if there are none."""
        gears = [gear for gear, _ in self._in_motion(speed_kmh)]
        return round_half_up(sum(gears) / len(gears), 4) if gears else None

    def checksum(self, speed_kmh: Sequence[float] | Floats) -> float:
        """Return the sum of speed times gear over the seconds in motion."""
        return round_half_up(fsum(gear * speed for gear, speed in self._in_motion(speed_kmh)), 4)

    def _in_motion(self, speed_kmh: Sequence[float] | Floats) -> list[tuple[int, float]]:
        pairs = zip(self.gear, speed_kmh, strict=True)
        return [(gear, float(speed)) for gear, speed in pairs if speed >= MOVING_FROM_KMH]
