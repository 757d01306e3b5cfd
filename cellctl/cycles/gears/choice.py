"""The gears that a vehicle uses on a cycle."""

from collections.abc import Callable

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.gears import current, eu2017
from cellctl.cycles.gears.clutch import clutch_states
from cellctl.cycles.gears.draft import Draft
from cellctl.cycles.gears.drivetrain import Drivetrain
from cellctl.cycles.gears.initial import initial_gears
from cellctl.cycles.gears.nedc import PARTS, nedc_schedule
from cellctl.cycles.gears.schedule import Schedule
from cellctl.cycles.gears.trace import Trace
from cellctl.cycles.nedc import PRECONDITIONING
from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations.gears import CURRENT_GEARS, GEARS_2017, GearRules

SHORTEST_PHASE_S = {GEARS_2017: eu2017.SHORTEST_PHASE_S, CURRENT_GEARS: current.SHORTEST_PHASE_S}
CORRECTIONS: dict[GearRules, Callable[[Draft, bool], None]] = {
    GEARS_2017: lambda draft, _: eu2017.correct(draft),  # that text has no neutral to suppress
    CURRENT_GEARS: lambda draft, suppress_neutral: current.correct(draft, suppress_neutral=suppress_neutral),
}


def choose_gears(vehicle: Vehicle, cycle: Cycle, rules: GearRules) -> Schedule:
    """Return the NEDC's fixed shift points, or for any other cycle those that the WLTP's rules give."""
    gearbox = need(vehicle.gearbox, "gearbox")
    if gearbox.type != "manual":
        raise VehicleKeyError('gearbox.type: an automatic gearbox chooses its own gears. This needs type = "manual"')
    speed_kmh = cycle.target_kmh[::SAMPLE_RATE_HZ]
    if cycle.name == "nedc-manual":
        return nedc_schedule(gearbox, len(speed_kmh))
    if cycle.name == f"nedc-manual{PRECONDITIONING}" and all(phase.name in PARTS for phase in cycle.phases):
        return nedc_schedule(gearbox, len(speed_kmh), [phase.name for phase in cycle.phases])
    if vehicle.powertrain not in ("ice", None):
        raise VehicleKeyError(
            f'powertrain: gears are calculated for "ice" only, not for "{vehicle.powertrain}" (Sub-Annex 2, 1.6). '
            "Give the manufacturer's shift table"
        )

    drivetrain = Drivetrain.of(vehicle, rules)
    trace = Trace.of(speed_kmh, SHORTEST_PHASE_S[rules])
    draft = initial_gears(drivetrain, gearbox, trace, rules)
    CORRECTIONS[rules](draft, gearbox.suppress_neutral_in_downshifts)
    return Schedule(draft.gears(), clutch_states(draft, drivetrain, rules))
