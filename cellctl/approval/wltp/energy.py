"""The cycle energy demand of many vehicles at once, for each period (Sub-Annex 7, 3.2.3.2.2.4, 3.2.3.2.3 and 5)."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from cellctl.approval.values import CITY, CYCLE, period_names
from cellctl.cycles.applicable import cycle_to_drive
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.cycles.library import named_cycle
from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition
from cellctl.regulations.electrified import CITY_PHASES, INERTIA_FACTOR
from cellctl.roadload.basics import reference_speeds_kmh

ROWS_AT_ONCE = 200  # keeps the forces of a block within the processor's cache


@dataclass(frozen=True)
class Target:
    """The family's cycle, in steps of 1 s. `periods` holds 1 for each step that belongs to a period."""

    mean_kmh: Floats
    m_per_s2: Floats
    periods: dict[str, Floats]
    reference_kmh: Floats

    @property
    def distances_km(self) -> dict[str, float]:
        """Return each period's theoretical distance."""
        return {name: float(steps @ self.mean_kmh) / 3600 for name, steps in self.periods.items()}

    def refitted(self, loads: Floats, f1_n_per_kmh: float) -> Floats:
        """Fit f0 and f2 again to vehicle H's f1, in rows of f0, f1, f2 and test mass."""
        speeds = self.reference_kmh
        (f0, f2), *_ = np.linalg.lstsq(np.column_stack([speeds**0, speeds**2]), speeds, rcond=None)
        return np.asarray(loads + np.outer(loads[:, 1] - f1_n_per_kmh, [f0, -1, f2, 0]), dtype=np.float64)

    def energies_j(self, loads: Floats) -> dict[str, Floats]:
        """Return each period's energy demand, for rows of f0, f1, f2 and test mass."""
        speeds = self.mean_kmh
        terms = np.array([speeds**0, speeds, speeds**2, INERTIA_FACTOR * self.m_per_s2])
        metres = np.array(list(self.periods.values())).T * speeds[:, None] / 3.6
        blocks = (loads[start : start + ROWS_AT_ONCE] for start in range(0, len(loads), ROWS_AT_ONCE))
        energies = np.vstack([np.maximum(block @ terms, 0) @ metres for block in blocks])
        return dict(zip(self.periods, energies.T, strict=True))


def load_of(vehicle: Vehicle) -> list[float]:
    return [*need(vehicle.road_load, "road_load").coefficients, need(vehicle.test_mass_kg, "test_mass_kg")]


def target_of(handoff: Handoff, edition: Edition) -> Target:
    """Return what the test's first cycle was to follow."""
    cycle, vehicle = handoff.cycles[0], handoff.vehicle
    trace = cycle.speed_trace or cycle_to_drive(named_cycle(cycle.name), vehicle, edition)
    speed_kmh = np.asarray(trace.target_kmh, dtype=np.float64)[::SAMPLE_RATE_HZ]
    ends_s = np.arange(1.0, len(speed_kmh))
    names = period_names(phase.name for phase in cycle.phases)
    edges_s = pairwise(accumulate((phase.duration_s for phase in cycle.phases), initial=0.0))
    periods = {CYCLE: np.ones_like(ends_s)}
    periods |= {name: 1.0 * ((ends_s > a) & (ends_s <= b)) for name, (a, b) in zip(names, edges_s, strict=True)}
    if set(CITY_PHASES) <= periods.keys():
        periods[CITY] = np.sum([periods[name] for name in CITY_PHASES], axis=0)
    references_kmh = reference_speeds_kmh(float(speed_kmh.max()), vehicle.max_speed_kmh)
    return Target((speed_kmh[1:] + speed_kmh[:-1]) / 2, np.diff(speed_kmh) / 3.6, periods, np.array(references_kmh))
