"""Arithmetic on 10 Hz channels that may have gaps, which are NaN."""

import numpy as np
from numpy.typing import NDArray

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats

STEP_S = 1 / SAMPLE_RATE_HZ
# A counter is read a little before or after its rate. A step further off than this much of the rate is a jump.
COUNTER_SLACK_S = 1.0
LEAST_COUNTED_SHARE = 0.5
LEAST_WORK_M = 200
# A stretch that shows the inertia: 2 s on rolling rollers, in which the speed changes by this much.
STRETCH_SAMPLES, ROLLING_KMH, BRISK_KMH = 2 * SAMPLE_RATE_HZ, 3.0, 3.0
LEAST_STRETCHES = 50


def filled(values: Floats) -> Floats:
    """Cross the gaps with straight lines. How long a gap may be is for the checks to say."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values


def integral(rate_per_s: Floats) -> Floats:
    """Return the running integral of a rate, by trapezoids."""
    rate = filled(rate_per_s)
    return np.concatenate(([0.0], np.cumsum((rate[1:] + rate[:-1]) / 2 * STEP_S)))


def _steps(counter: Floats, rate_per_s: Floats, resolution: float) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Return the samples at which a counter moved, its steps between them, and the rate's. A jump is 0 in both."""
    known = np.flatnonzero(~np.isnan(counter))
    # A value that repeats is old, or at rest, where the rate says the same.
    known = known[np.concatenate(([True], np.diff(counter[known]) != 0))]
    steps, expected = np.diff(counter[known]), np.diff(integral(rate_per_s)[known])
    slack = COUNTER_SLACK_S * np.nanmax(np.abs(rate_per_s)) + resolution
    jumped = (steps < -resolution) | (np.abs(steps - expected) > slack)
    return known, np.where(jumped, 0.0, steps), np.where(jumped, 0.0, expected)


def counted(counter: Floats, rate_per_s: Floats, resolution: float) -> Floats:
    """Return a counter's progress since the first sample. The integrated rate shapes its gaps and bridges its jumps."""
    if np.isnan(counter).all():
        return counter
    known, steps, expected = _steps(counter, rate_per_s, resolution)
    excess = np.concatenate(([0.0], np.cumsum(steps - expected)))
    return integral(rate_per_s) + np.interp(np.arange(len(counter)), known, excess)


def counter_error_pct(counter: Floats, rate_per_s: Floats, resolution: float) -> float | None:
    """Return by how much a counter differs from its integrated rate.

    That is None if it mostly stood or jumped, as it does in a wrong unit: the rate would be compared with itself.
    """
    whole = integral(rate_per_s)[-1]
    if np.isnan(counter).all() or not abs(whole) > 1:
        return None
    _, steps, expected = _steps(counter, rate_per_s, resolution)
    return float(100 * (steps - expected).sum() / whole) if expected.sum() / whole >= LEAST_COUNTED_SHARE else None


def _known_with_ends(values: Floats) -> Floats:
    return np.concatenate(([-1.0], np.flatnonzero(~np.isnan(values)), [len(values)]))


def longest_gap_s(values: Floats) -> float:
    return float(np.diff(_known_with_ends(values)).max() - 1) / SAMPLE_RATE_HZ


def force_error_n(force_n: Floats, speed_kmh: Floats, set_n: Floats, inertia_kg: float) -> float | None:
    """Return by how much the dyno's measured work, for each metre, exceeds what it was set to take.

    Gaps are left out.
    """
    speed = speed_kmh / 3.6
    extra_w, metres = (force_n - set_n) * speed, (speed[1:] + speed[:-1]) / 2 * STEP_S
    extra_j = (extra_w[1:] + extra_w[:-1]) / 2 * STEP_S - inertia_kg / 2 * np.diff(speed**2)
    known = ~np.isnan(extra_j)
    return float(extra_j[known].sum() / metres[known].sum()) if metres[known].sum() > LEAST_WORK_M else None


def inertia_error_pct(force_n: Floats, speed_kmh: Floats, set_n: Floats, inertia_kg: float) -> float | None:
    """Return by how much the mass that force and acceleration show exceeds the one that was set.

    It is the median over all brisk stretches, so that a brief freeze does not move it. Gaps are left out.
    """
    if len(speed_kmh) <= STRETCH_SAMPLES:
        return None
    surplus_n = np.where(speed_kmh > ROLLING_KMH, force_n - set_n, np.nan)
    impulse_n_s = np.convolve((surplus_n[1:] + surplus_n[:-1]) / 2 * STEP_S, np.ones(STRETCH_SAMPLES), mode="valid")
    gain_kmh = speed_kmh[STRETCH_SAMPLES:] - speed_kmh[:-STRETCH_SAMPLES]
    brisk = ~np.isnan(impulse_n_s) & (np.abs(gain_kmh) > BRISK_KMH)
    masses_kg = impulse_n_s[brisk] / (gain_kmh[brisk] / 3.6)
    # An error in the road load adds to the mass one way and takes from it the other, so each way counts alike.
    each_way = masses_kg[gain_kmh[brisk] > 0], masses_kg[gain_kmh[brisk] < 0]
    if min(map(len, each_way)) < LEAST_STRETCHES:
        return None
    return float(100 * (np.mean([np.median(way) for way in each_way]) / inertia_kg - 1))


def gap_around_s(values: Floats, index: int) -> float:
    """Return how long the gap is that this sample lies in."""
    if not np.isnan(values[index]):
        return 0.0
    known = _known_with_ends(values)
    after = int(np.searchsorted(known, index))
    return float(known[after] - known[after - 1] - 1) * STEP_S


def measured(value: float) -> float | None:
    """Return the value, or None for NaN."""
    return None if np.isnan(value) else float(value)


def mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None
