"""The drive trace indices of SAE J2951 (Sub-Annex 7, 7), from two 10 Hz traces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.model.vehicle import RoadLoad

STEP_S = 1 / SAMPLE_RATE_HZ
STANDSTILL_M_PER_S = 0.03


@dataclass(frozen=True)
class Indices:
    """The ratings of one drive. A rating is None where the target gives nothing to compare with."""

    er_pct: float | None
    dr_pct: float | None
    eer_pct: float | None
    ascr_pct: float | None
    iwr_pct: float | None
    rmsse_kmh: float


def distance_km(speed_kmh: ArrayLike) -> float:
    """Return the distance under an unfiltered trace."""
    v = np.asarray(speed_kmh, dtype=np.float64)
    return float(np.sum(v[1:] + v[:-1])) / 2 * STEP_S / 3600


def filtered_m_per_s(speed_kmh: ArrayLike) -> Floats:
    """Smooth a trace by two passes of a five-point mean, each of which zeroes two samples at either end."""
    v = np.asarray(speed_kmh, dtype=np.float64) / 3.6
    for _ in range(2):
        smooth = np.zeros_like(v)
        smooth[2:-2] = (v[:-4] + v[1:-3] + v[2:-2] + v[3:-1] + v[4:]) / 5
        v = smooth
    return np.where(v <= STANDSTILL_M_PER_S, 0.0, v)


def acceleration(v: Floats) -> Floats:
    a = np.zeros_like(v)
    a[1:-1] = (v[2:] - v[:-2]) / (2 * STEP_S)
    return a


def cycle_energy_j(v: Floats, road_load: RoadLoad, test_mass_kg: float) -> float:
    """Return the cycle energy, CE.

    The regulation names no mass for J2951's equivalent test weight, so the test mass stands in.
    """
    f0, f1, f2 = road_load.coefficients
    force_n = f0 + f1 * (3.6 * v) + f2 * (3.6 * v) ** 2 + 1.015 * test_mass_kg * acceleration(v)
    return float(np.sum(np.maximum(force_n, 0) * v * STEP_S))


def inertial_work_j_per_kg(v: Floats) -> float:
    """Return the inertial work, IW, without the mass, which cancels in the rating."""
    return float(np.sum(np.maximum(acceleration(v), 0) * v * STEP_S))


def absolute_speed_change(v: Floats) -> float:
    """Return the absolute speed change, ASC, in m/s."""
    return float(np.sum(np.abs(acceleration(v)) * STEP_S))


def rating_pct(driven: float, target: float) -> float | None:
    return 100 * (driven - target) / target if target > 0 else None


def energy_economy_rating_pct(dr_pct: float | None, er_pct: float | None) -> float | None:
    if dr_pct is None or er_pct is None or round(er_pct, 9) <= -100:
        return None
    return 100 * (1 - (1 + dr_pct / 100) / (1 + er_pct / 100))


def drive_indices(
    target_kmh: ArrayLike, driven_kmh: ArrayLike, road_load: RoadLoad | None = None, test_mass_kg: float | None = None
) -> Indices:
    target, driven = filtered_m_per_s(target_kmh), filtered_m_per_s(driven_kmh)
    er_pct = None
    if road_load is not None and test_mass_kg is not None:
        er_pct = rating_pct(
            cycle_energy_j(driven, road_load, test_mass_kg), cycle_energy_j(target, road_load, test_mass_kg)
        )
    dr_pct = rating_pct(float(driven.sum()) * STEP_S, float(target.sum()) * STEP_S)
    return Indices(
        er_pct=er_pct,
        dr_pct=dr_pct,
        eer_pct=energy_economy_rating_pct(dr_pct, er_pct),
        ascr_pct=rating_pct(absolute_speed_change(driven), absolute_speed_change(target)),
        iwr_pct=rating_pct(inertial_work_j_per_kg(driven), inertial_work_j_per_kg(target)),
        rmsse_kmh=3.6 * float(np.sqrt(np.mean((driven - target) ** 2))),
    )
