"""How the cycle was driven, and whether it is the cycle that applies to the vehicle."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import accumulate, pairwise

import numpy as np

from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.cycles.indices import distance_km, drive_indices
from cellctl.cycles.tolerance import excursions
from cellctl.errors import InputError
from cellctl.regulations import Edition
from cellctl.results.handoff import CycleData, PhaseData
from cellctl.results.result import Trace
from cellctl.vehicle import Vehicle

# A 10 Hz target may be stored to two decimals, and a downscaled one may not have been rounded to 0.1 km/h.
STORED_KMH = 0.0051
UNROUNDED_KMH = 0.05


def boundaries(phases: Sequence[PhaseData]) -> list[int]:
    """The sample at which the first phase starts and each one ends."""
    return [round(end_s * SAMPLE_RATE_HZ) for end_s in accumulate((phase.duration_s for phase in phases), initial=0.0)]


def by_phase(speed_kmh: Sequence[float], phases: Sequence[PhaseData]) -> list[Floats]:
    """Each phase's samples, both ends included."""
    samples = np.array(speed_kmh, dtype=np.float64)
    return [samples[start : end + 1] for start, end in pairwise(boundaries(phases))]


def traced_distances_km(cycle: CycleData) -> list[float] | None:
    """Each phase's distance according to the driven speed."""
    if cycle.speed_trace is None:
        return None
    return [distance_km(speeds) for speeds in by_phase(cycle.speed_trace.driven_kmh, cycle.phases)]


def trace_figures(cycle: CycleData, vehicle: Vehicle, edition: Edition) -> Trace:
    if cycle.speed_trace is None:
        return Trace()
    target, driven = np.array(cycle.speed_trace.target_kmh), np.array(cycle.speed_trace.driven_kmh)
    return Trace(
        distance_km=distance_km(driven),
        target_distance_km=distance_km(target),
        excursions=excursions(target, driven, edition.trace),
        **asdict(drive_indices(target, driven, vehicle.road_load, vehicle.test_mass_kg)),
    )


def why_not_applicable(cycle: CycleData, vehicle: Vehicle, edition: Edition) -> str | None:
    """None if the name, the phases' durations and the target, where given, are the applicable cycle's."""
    try:
        applicable = applicable_cycle(vehicle, edition)
    except InputError as error:
        return f"the applicable cycle is unknown ({error})"
    if cycle.name != applicable.name:
        return f"the vehicle's cycle is {applicable.name}, not {cycle.name}"
    if boundaries(cycle.phases)[1:] != [round(phase.end_s * SAMPLE_RATE_HZ) for phase in applicable.phases]:
        durations = ", ".join(f"{phase.end_s - phase.start_s:g}" for phase in applicable.phases)
        return f"the vehicle's cycle has phases of {durations} s"
    if cycle.speed_trace is not None:
        target = np.array(cycle.speed_trace.target_kmh)
        allowed_kmh = STORED_KMH + (UNROUNDED_KMH if applicable.downscale_factor else 0)
        if target.shape != applicable.target_kmh.shape or np.abs(target - applicable.target_kmh).max() > allowed_kmh:
            return f"the target speeds are not those of {applicable.name} for this vehicle"
    return None
