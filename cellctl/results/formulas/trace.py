"""The figures of a speed trace: distances, drive indices and excursions."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import accumulate, pairwise

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.cycles.indices import distance_km, drive_indices
from cellctl.cycles.tolerance import excursions
from cellctl.model.handoff import CycleData, PhaseData
from cellctl.model.recording import described, formula
from cellctl.model.result import Excursion, Trace
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.results.checks.full_accelerator import as_judged_kmh

RATING = "100 * (driven - target) / target, of the filtered traces' {} (SAE J2951)"
INDICES = {
    "er_pct": RATING.format("positive work against road load and inertia"),
    "dr_pct": RATING.format("distance"),
    "eer_pct": "100 * (1 - (1 + DR / 100) / (1 + ER / 100)), from the distance and energy ratings (SAE J2951)",
    "ascr_pct": RATING.format("absolute speed change"),
    "iwr_pct": RATING.format("positive inertial work"),
    "rmsse_kmh": "the root mean square of the filtered traces' difference (SAE J2951)",
}


def boundaries(phases: Sequence[PhaseData]) -> list[int]:
    """Return the sample at which the first phase starts, and those at which each one ends."""
    return [round(end_s * SAMPLE_RATE_HZ) for end_s in accumulate((phase.duration_s for phase in phases), initial=0.0)]


def by_phase(speed_kmh: Sequence[float], phases: Sequence[PhaseData]) -> list[Floats]:
    """Return each phase's samples, both ends included."""
    samples = np.array(speed_kmh, dtype=np.float64)
    return [
        described(samples[start : end + 1], "speed_kmh", "6b, 2", f"samples {start} to {end} of trace", trace=speed_kmh)
        for start, end in pairwise(boundaries(phases))
    ]


@formula("7, 7", "the area under speed_kmh, by trapezoids of 0.1 s")
def traced_km(speed_kmh: Sequence[float] | Floats) -> float:
    return distance_km(speed_kmh)


def traced_distances_km(cycle: CycleData) -> list[float] | None:
    """Return each phase's distance according to the driven speed."""
    if cycle.speed_trace is None:
        return None
    return [distance_km(speeds) for speeds in by_phase(cycle.speed_trace.driven_kmh, cycle.phases)]


def trace_figures(cycle: CycleData, vehicle: Vehicle, edition: Edition) -> Trace:
    if cycle.speed_trace is None:
        return Trace()
    target, driven = cycle.speed_trace.target_kmh, cycle.speed_trace.driven_kmh
    speeds = {"target_kmh": target, "driven_kmh": driven}
    judged = as_judged_kmh(cycle, cycle.speed_trace)
    load = {"road_load": vehicle.road_load, "test_mass_kg": vehicle.test_mass_kg}
    indices = {
        key: described(value, key, "7, 7.2", INDICES[key], **speeds, **(load if key in ("er_pct", "eer_pct") else {}))
        for key, value in (
            asdict(drive_indices(target, judged, vehicle.road_load, vehicle.test_mass_kg))
            if edition.has_indices
            else {}
        ).items()
    }
    band = f"driven_kmh leaves the band of {edition.trace.speed_kmh:g} km/h and {edition.trace.window_s:g} s"
    paragraph = edition.paragraphs.excursions
    left = [
        Excursion(
            described(excursion.start_s, "start_s", paragraph, f"when {band} around target_kmh", **speeds),
            described(
                excursion.duration_s, "duration_s", paragraph, f"for how long {band} around target_kmh", **speeds
            ),
        )
        for excursion in excursions(target, judged, edition.trace)
    ]
    return Trace(distance_km=traced_km(driven), target_distance_km=traced_km(target), excursions=left, **indices)
