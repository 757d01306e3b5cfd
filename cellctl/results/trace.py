"""How the cycle was driven, and whether it is the cycle that applies to the vehicle."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import accumulate, pairwise

import numpy as np

from cellctl.cycles.applicable import cycle_for
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Floats
from cellctl.cycles.indices import distance_km, drive_indices
from cellctl.cycles.tolerance import excursions
from cellctl.errors import InputError
from cellctl.model.handoff import CycleData, Handoff, PhaseData
from cellctl.model.procedures import TYPE1, ProcedureType
from cellctl.model.recording import described, formula
from cellctl.model.result import Excursion, Trace
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.results.checks.full_accelerator import as_judged_kmh

# A 10 Hz target may be stored to two decimals, and a downscaled one may not have been rounded to 0.1 km/h.
STORED_KMH = 0.0051
UNROUNDED_KMH = 0.05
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
    """The sample at which the first phase starts and each one ends."""
    return [round(end_s * SAMPLE_RATE_HZ) for end_s in accumulate((phase.duration_s for phase in phases), initial=0.0)]


def by_phase(speed_kmh: Sequence[float], phases: Sequence[PhaseData]) -> list[Floats]:
    """Each phase's samples, both ends included."""
    samples = np.array(speed_kmh, dtype=np.float64)
    return [
        described(samples[start : end + 1], "speed_kmh", "6b, 2", f"samples {start} to {end} of trace", trace=speed_kmh)
        for start, end in pairwise(boundaries(phases))
    ]


@formula("7, 7", "the area under speed_kmh, by trapezoids of 0.1 s")
def traced_km(speed_kmh: Sequence[float] | Floats) -> float:
    return distance_km(speed_kmh)


def traced_distances_km(cycle: CycleData) -> list[float] | None:
    """Each phase's distance according to the driven speed."""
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
            described(each.start_s, "start_s", paragraph, f"when {band} around target_kmh", **speeds),
            described(each.duration_s, "duration_s", paragraph, f"for how long {band} around target_kmh", **speeds),
        )
        for each in excursions(target, judged, edition.trace)
    ]
    return Trace(distance_km=traced_km(driven), target_distance_km=traced_km(target), excursions=left, **indices)


def why_not_applicable(
    cycle: CycleData, vehicle: Vehicle, edition: Edition, procedure: ProcedureType = TYPE1
) -> str | None:
    """None if the name, the phases' durations and the target, where given, are the applicable cycle's."""
    try:
        applicable = cycle_for(procedure, vehicle, edition)
    except InputError as error:
        return f"the applicable cycle is unknown ({error})"
    return why_not(cycle, applicable)


def why_not(cycle: CycleData, applicable: Cycle, may_be_cut: bool = False) -> str | None:
    """A cycle that may be cut short, and is, needs to match only as far as it goes."""
    if cycle.name != applicable.name:
        return f"the vehicle's cycle is {applicable.name}, not {cycle.name}"
    complete = [phase for phase in cycle.phases if phase.complete or not may_be_cut]
    cut = len(complete) < len(cycle.phases)
    ends = [round(phase.end_s * SAMPLE_RATE_HZ) for phase in applicable.phases]
    if boundaries(complete)[1:] != (ends[: len(complete)] if cut else ends):
        durations = ", ".join(f"{phase.end_s - phase.start_s:g}" for phase in applicable.phases)
        return f"the vehicle's cycle has phases of {durations} s"
    if cycle.speed_trace is not None:
        target = np.array(cycle.speed_trace.target_kmh)
        due = applicable.target_kmh[: len(target)] if cut else applicable.target_kmh
        allowed_kmh = STORED_KMH + (UNROUNDED_KMH if applicable.downscale_factor else 0)
        if target.shape != due.shape or np.abs(target - due).max() > allowed_kmh:
            return f"the target speeds are not those of {applicable.name} for this vehicle"
    return None


def why_not_driven(handoff: Handoff, edition: Edition) -> str | None:
    """None if the run's one cycle is the applicable one."""
    if not handoff.cycles:
        return "no cycle was driven"
    why = why_not_applicable(handoff.cycles[0], handoff.vehicle, edition, handoff.procedure_type)
    # A run that was cut short differs from its cycle for that reason alone.
    cut_short = not all(phase.complete for phase in handoff.cycles[0].phases)
    return "the cycle was not driven to its end" if why and cut_short else why
