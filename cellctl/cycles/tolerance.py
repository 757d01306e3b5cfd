"""The band around the target speed, and departures from it (Sub-Annex 6, 1.2.6.6)."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.model.result import Excursion
from cellctl.regulations import house_limits
from cellctl.regulations.schema import TraceTolerance

# Above what rounding a stored target to 0.01 km/h can cause, and below the NEDC's gentlest corner.
CORNER_KMH = 0.05


def band(target_kmh: ArrayLike, tolerance: TraceTolerance) -> tuple[Floats, Floats]:
    """Return the lower and upper limit for each 10 Hz sample. A speed on a limit is inside."""
    reach = round(tolerance.window_s * SAMPLE_RATE_HZ)
    windows = sliding_window_view(np.pad(np.asarray(target_kmh, dtype=np.float64), reach, mode="edge"), 2 * reach + 1)
    lower = windows.min(axis=1) - tolerance.speed_kmh
    upper = windows.max(axis=1) + tolerance.speed_kmh
    return lower.round(9), upper.round(9)


class ExcursionCounter:
    """Collects excursions, one 10 Hz sample at a time. Each sample outside the band stands for 0.1 s."""

    def __init__(self) -> None:
        self._excursions: list[Excursion] = []
        self._outside = False

    def add(self, time_s: float, outside: bool) -> None:
        if outside:
            start_s = self._excursions.pop().start_s if self._outside else time_s
            self._excursions.append(Excursion(start_s, round(time_s - start_s + 1 / SAMPLE_RATE_HZ, 6)))
        self._outside = outside

    @property
    def excursions(self) -> list[Excursion]:
        """Return all the excursions so far, including one in progress."""
        return list(self._excursions)


def excursions(target_kmh: ArrayLike, driven_kmh: ArrayLike, tolerance: TraceTolerance) -> list[Excursion]:
    lower, upper = band(target_kmh, tolerance)
    driven = np.asarray(driven_kmh, dtype=np.float64)
    counter = ExcursionCounter()
    for sample, inside in enumerate(((lower <= driven) & (driven <= upper)).tolist()):
        counter.add(sample / SAMPLE_RATE_HZ, not inside)
    return counter.excursions


def away_from_mode_changes(excursions: Sequence[Excursion], target_kmh: ArrayLike) -> list[Excursion]:
    """Return the excursions that do not begin at a change of mode.

    A mode is a stretch of even acceleration, so one changes where the trace has a corner.
    """
    bends_kmh = np.abs(np.diff(np.asarray(target_kmh, dtype=np.float64)[::SAMPLE_RATE_HZ], 2))
    corners_s, reach_s = (
        np.append(np.flatnonzero(bends_kmh > CORNER_KMH) + 1.0, np.inf),
        house_limits.MODE_CHANGE_S + 1e-9,
    )
    return [
        excursion
        for excursion in excursions
        if corners_s[corners_s.searchsorted(excursion.start_s - reach_s)] > excursion.start_s + reach_s
    ]


def most_within(excursions: Sequence[Excursion], span_s: float | None) -> int:
    """Count the excursions that begin in the worst stretch of this length; without a length, count all."""
    starts_s = np.sort([excursion.start_s for excursion in excursions])
    ends = starts_s.searchsorted(starts_s + (span_s or np.inf) - 1e-9)
    return int((ends - np.arange(len(ends))).max(initial=0))
