"""Input that yields no result at all. Data that is merely missing from a hand-off is not refused."""

from itertools import takewhile

from cellctl.cycles.applicable import applicable_cycle
from cellctl.errors import InputError
from cellctl.regulations import Edition, own
from cellctl.results import cell_work
from cellctl.results.handoff import CycleData, Handoff
from cellctl.results.masses import LEAST_DISTANCE_KM
from cellctl.results.trace import boundaries, traced_distances_km
from cellctl.vehicle import Vehicle, need

PROCEDURES = ("type1", "drive", *cell_work.PROCEDURES)


def require_vehicle(vehicle: Vehicle, edition: Edition) -> None:
    """Raises for anything that a Type 1 result under this edition would lack."""
    _refuse_unbuilt(vehicle, edition, place="")
    need(vehicle.powertrain, "powertrain")
    fuel = need(vehicle.fuel, "fuel")
    need(edition.fuels[fuel.type].reference_density or fuel.density_kg_per_l, "fuel.density_kg_per_l")
    need(vehicle.engine.aspiration, "engine.aspiration")
    need(vehicle.batteries or None, "batteries")
    need(vehicle.test_mass_kg, "test_mass_kg")
    need(vehicle.road_load, "road_load")
    applicable_cycle(vehicle, edition)


def _refuse_unbuilt(vehicle: Vehicle, edition: Edition, place: str) -> None:
    if vehicle.powertrain not in ("ice", None):
        raise InputError(
            f'{place}powertrain: there are no Type 1 results for "{vehicle.powertrain}" yet, only for "ice"'
        )
    if vehicle.fuel and vehicle.fuel.type not in edition.fuels:
        raise InputError(
            f'{place}fuel.type: there are no results for "{vehicle.fuel.type}" under {edition.name}. '
            f"Use one of {', '.join(edition.fuels)}"
        )


def refuse_nonsense(handoff: Handoff, edition: Edition) -> None:
    if handoff.procedure not in PROCEDURES:
        raise InputError(
            f"procedure: there are no results for {handoff.procedure!r}. Use one of {', '.join(PROCEDURES)}"
        )
    if handoff.procedure == "type1":
        _refuse_unbuilt(handoff.vehicle, edition, place="vehicle.")
    if len(handoff.cycles) > 1:
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and {handoff.procedure} drives one")
    for cycle in handoff.cycles:
        _refuse_wrong_length(cycle, cut_short=handoff.ended in ("aborted", "fault"))
        _refuse_unknown_batteries(cycle, handoff.vehicle)
        if handoff.procedure == "type1":
            _refuse_zero_distance(cycle)


def _refuse_wrong_length(cycle: CycleData, cut_short: bool) -> None:
    if cycle.speed_trace is None:
        return
    complete = list(takewhile(lambda phase: phase.complete, cycle.phases))
    needed, given = boundaries(complete)[-1] + 1, len(cycle.speed_trace.target_kmh)
    may_go_on = cut_short or len(complete) < len(cycle.phases)
    if given < needed or (given > needed and not may_go_on):
        raise InputError(
            f"cycles[0].speed_trace: it has {given} samples, but the complete phases' duration_s add up to "
            f"{sum(phase.duration_s for phase in complete):g} s, which takes {needed} at 10 Hz with both ends"
        )


def _refuse_unknown_batteries(cycle: CycleData, vehicle: Vehicle) -> None:
    for index, phase in enumerate(cycle.phases):
        for name in phase.batteries:
            if name not in vehicle.batteries:
                raise InputError(
                    f"cycles[0].phases[{index}].batteries.{name}: the vehicle has no such battery. "
                    f"Add it under vehicle.batteries, which lists {', '.join(vehicle.batteries) or 'none'}"
                )


def _refuse_zero_distance(cycle: CycleData) -> None:
    """Unless the speed trace agrees: a vehicle that really stood still is a void test, not bad input."""
    traced_km = traced_distances_km(cycle)
    for index, phase in enumerate(cycle.phases):
        zero = phase.distance_km is not None and phase.distance_km < LEAST_DISTANCE_KM
        stood = traced_km is not None and traced_km[index] <= own.DISTANCE_AGAINST_TRACE_KM
        if zero and phase.complete and phase.exhaust_bag and not stood:
            raise InputError(
                f"cycles[0].phases[{index}].distance_km: 0 gives no figure in g/km. "
                "Give the distance driven, above 0, or null if it was not measured"
            )
