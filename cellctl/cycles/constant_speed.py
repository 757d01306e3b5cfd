"""A constant-speed segment of the shortened range test (Sub-Annex 8, 3.4.4.2.1.2)."""

import numpy as np

from cellctl.cycles.cycle import Cycle, Phase

CONSTANT_SPEED = "constant-speed"
STANDING_S = 5
# Smooth, and within the minute that is allowed.
RISING_S, FALLING_S = 40, 35


def constant_speed(speed_kmh: float, held_s: int) -> Cycle:
    """Build the segment from rest to rest, since the dynamic segments on either side begin and end there."""
    time_s = np.cumsum([0, STANDING_S, RISING_S, max(held_s, 1), FALLING_S, STANDING_S], dtype=np.float64)
    speeds_kmh = np.array([0, 0, speed_kmh, speed_kmh, 0, 0], dtype=np.float64)
    return Cycle(CONSTANT_SPEED, time_s, speeds_kmh, (Phase("constant_speed", 0, float(time_s[-1])),))
