"""What every coastdown needs, on the track or on the dyno."""

from collections.abc import Sequence

import numpy as np

from cellctl.cycles.cycle import Floats

Series = Sequence[float] | Floats

HALF_INTERVAL_KMH = 5.0
HIGHEST_REFERENCE_KMH = 130
BELOW_VEHICLE_MAX_KMH = 14
# A crossing is found from the samples that lie this near to it.
NEAR_KMH = 2.0
LEAST_SAMPLES_TO_SMOOTH = 7


def reference_speeds_kmh(top_speed_kmh: float, vehicle_max_kmh: float | None = None) -> list[float]:
    """Return the reference speeds (2.2).

    They go up to the first point above the cycle's top speed, and stay clear of the vehicle's maximum.
    """
    speeds_kmh = [float(speed) for speed in range(20, HIGHEST_REFERENCE_KMH + 1, 10) if speed - 10 <= top_speed_kmh]
    limit_kmh = np.inf if vehicle_max_kmh is None else vehicle_max_kmh
    return [speed for speed in speeds_kmh or [20.0] if speed + BELOW_VEHICLE_MAX_KMH < limit_kmh]


def interval_times_s(time_s: Series, speed_kmh: Series, references_kmh: Series) -> list[float | None]:
    """Time one coastdown from 5 km/h above each reference speed to 5 km/h below (4.3.1.4.1).

    An interval that is not covered is None. What precedes the highest speed, and what follows the lowest one after it,
    is no part of the coastdown.
    """
    times, speeds = np.asarray(time_s, dtype=np.float64), np.asarray(speed_kmh, dtype=np.float64)
    known = np.isfinite(times) & np.isfinite(speeds)
    times, speeds = times[known], speeds[known]
    if len(speeds) < 2:
        return [None] * len(references_kmh)
    first = int(speeds.argmax())
    coasting = slice(first, first + int(speeds[first:].argmin()) + 1)
    times, speeds = times[coasting], speeds[coasting]
    intervals_s: list[float | None] = []
    for reference_kmh in references_kmh:
        start_s = _crossing_s(times, speeds, reference_kmh + HALF_INTERVAL_KMH)
        end_s = _crossing_s(times, speeds, reference_kmh - HALF_INTERVAL_KMH)
        intervals_s.append(None if start_s is None or end_s is None or end_s <= start_s else end_s - start_s)
    return intervals_s


def _crossing_s(time_s: Floats, speed_kmh: Floats, level_kmh: float) -> float | None:
    """Return the time at which the speed falls through a level, or None if it does not.

    Noise makes a speed cross a level many times. A parabola through the samples around it crosses once.
    """
    if not speed_kmh[0] >= level_kmh >= speed_kmh[-1] or len(speed_kmh) < 2:
        return None
    # Counting finds the middle of the many crossings, and a stray sample moves it by only one.
    after = int(np.clip(np.count_nonzero(speed_kmh > level_kmh), 1, len(speed_kmh) - 1))
    # Half the way to either end at most: the speed may have been held there.
    near_kmh = min(NEAR_KMH, (speed_kmh[0] - level_kmh) / 2, (level_kmh - speed_kmh[-1]) / 2)
    start = np.count_nonzero(speed_kmh > level_kmh + near_kmh)
    around = slice(start, np.count_nonzero(speed_kmh > level_kmh - near_kmh))
    if len(np.unique(time_s[around])) >= LEAST_SAMPLES_TO_SMOOTH:
        offsets_s, above_kmh = time_s[around] - time_s[after], speed_kmh[around] - level_kmh
        curve = np.polyfit(offsets_s, above_kmh, 2)
        misses_kmh = np.abs(above_kmh - np.polyval(curve, offsets_s))
        sound = misses_kmh <= 6 * np.median(misses_kmh) + 1e-9
        if len(np.unique(offsets_s[sound])) > 3:
            curve = np.polyfit(offsets_s[sound], above_kmh[sound], 2)
        square, slope, constant = curve
        if slope < 0 and (discriminant := slope**2 - 4 * square * constant) >= 0:
            root_s = 2 * constant / (np.sqrt(discriminant) - slope)
            if offsets_s[0] <= root_s <= offsets_s[-1]:
                return float(time_s[after] + root_s)
    drop_kmh = speed_kmh[after - 1] - speed_kmh[after]
    share = np.clip((speed_kmh[after - 1] - level_kmh) / drop_kmh, 0, 1) if drop_kmh > 0 else 0.5
    return float(time_s[after - 1] + share * (time_s[after] - time_s[after - 1]))


def coastdown_force_n(mass_kg: float, interval_s: float) -> float:
    """Return the force that an interval's time gives (4.3.1.4.4 and 8.1.3.2). The mass includes the rotating mass."""
    return mass_kg * 2 * HALF_INTERVAL_KMH / (3.6 * interval_s)


def fit(speeds_kmh: Series, forces_n: Series) -> tuple[float, float, float]:
    """Fit f0, f1 and f2 by least squares (2.4), which needs three different speeds."""
    f2, f1, f0 = np.polyfit(np.asarray(speeds_kmh, dtype=np.float64), np.asarray(forces_n, dtype=np.float64), 2)
    return float(f0), float(f1), float(f2)
