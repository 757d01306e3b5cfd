"""Whether the cycle that was driven is the one that applies to the vehicle."""

import numpy as np

from cellctl.cycles.applicable import cycle_for
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.errors import InputError
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.procedures import TYPE1, ProcedureType
from cellctl.model.vehicle import Vehicle
from cellctl.model.words import vehicle_lack
from cellctl.regulations import Edition
from cellctl.results.formulas.trace import boundaries

# A 10 Hz target may be stored to two decimals, and a downscaled one may not have been rounded to 0.1 km/h.
STORED_KMH = 0.0051
UNROUNDED_KMH = 0.05


def why_not_applicable(
    cycle: CycleData, vehicle: Vehicle, edition: Edition, procedure: ProcedureType = TYPE1
) -> str | None:
    """Say why this is not the applicable cycle, by its name, its phases and its target. None if it is."""
    try:
        applicable = cycle_for(procedure, vehicle, edition)
    except InputError as error:
        return f"the applicable cycle is unknown, as {vehicle_lack(error)}"
    return why_not(cycle, applicable)


def why_not(cycle: CycleData, applicable: Cycle, may_be_cut: bool = False) -> str | None:
    """Say how a cycle differs from the applicable one. One that may be cut short must match as far as it goes."""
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
    """Say why the run's one cycle is not the applicable one. None if it is."""
    if not handoff.cycles:
        return "no cycle was driven"
    why = why_not_applicable(handoff.cycles[0], handoff.vehicle, edition, handoff.procedure_type)
    # A run that was cut short differs from its cycle for that reason alone.
    cut_short = not all(phase.complete for phase in handoff.cycles[0].phases)
    return "the cycle was not driven to its end" if why and cut_short else why
