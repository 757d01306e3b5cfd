"""A log's channels, read at any moment."""

from dataclasses import dataclass

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.regulations import house_limits

COARSEST_STEP_S = 1.1  # for distance, charge and energy


@dataclass(frozen=True)
class Log:
    """A log's channels as logged, with NaN for an empty cell."""

    time_s: Floats
    speed_kmh: Floats
    target_kmh: Floats | None = None
    current_a: Floats | None = None
    voltage_v: Floats | None = None


class Channel:
    def __init__(self, time_s: Floats, values: Floats) -> None:
        known = ~np.isnan(values)
        self.time_s, self.values = time_s[known], values[known]

    def step_s(self, from_s: float, to_s: float) -> float:
        """Return the usual step. Jitter of up to half a step is evened out; samples in bursts are not."""
        steps_s = np.diff(self.time_s[(self.time_s >= from_s) & (self.time_s <= to_s)])
        steps_s = (
            steps_s[steps_s <= house_limits.BRIEF_GAP_S] if (steps_s <= house_limits.BRIEF_GAP_S).any() else steps_s
        )
        if not steps_s.size:
            return np.inf
        count = min(len(steps_s), SAMPLE_RATE_HZ)
        usual_s, even_s = _usual(steps_s), _usual(np.convolve(steps_s, np.ones(count), "valid") / count)
        return min(usual_s, even_s) if usual_s <= 1.5 * even_s else usual_s

    def at(self, moments_s: Floats, longest_gap_s: float = house_limits.BRIEF_GAP_S) -> Floats:
        """Interpolate at these moments. NaN outside the log, and within a gap that is more than brief."""
        if len(self.time_s) < 2:
            return np.full(len(moments_s), np.nan)
        after = np.clip(np.searchsorted(self.time_s, moments_s), 1, len(self.time_s) - 1)
        since_s, until_s = moments_s - self.time_s[after - 1], self.time_s[after] - moments_s
        between = (since_s >= 0) & (until_s >= 0) & (since_s + until_s <= longest_gap_s + 1e-6)
        seen = between | (np.minimum(np.abs(since_s), np.abs(until_s)) < 0.5 / SAMPLE_RATE_HZ)
        return np.where(seen, np.interp(moments_s, self.time_s, self.values), np.nan)


def _usual(steps_s: Floats) -> float:
    """Return the usual step by the time that the steps take up: a log that is fine only in parts is coarse."""
    rising_s = np.sort(steps_s)
    return float(rising_s[np.searchsorted(rising_s.cumsum(), 0.9 * rising_s.sum())])


def grid(from_s: float, to_s: float) -> Floats:
    return from_s + np.arange(int((to_s - from_s) * SAMPLE_RATE_HZ + 1e-3) + 1) / SAMPLE_RATE_HZ
