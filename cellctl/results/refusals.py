"""Input that yields no result at all. Data that is merely missing from a hand-off is not refused."""

from itertools import takewhile

from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.library import NAMES, PHASE_NAMES, named_cycle
from cellctl.errors import InputError, VehicleKeyError
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.procedures import PROCEDURES, RANGE, TABLE, TYPE1, ProcedureType
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import RULES, rules_of
from cellctl.results.formulas.masses import LEAST_DISTANCE_KM
from cellctl.results.formulas.trace import boundaries, traced_distances_km
from cellctl.roadload.target import target_of


def require_vehicle(vehicle: Vehicle, edition: Edition, procedure: ProcedureType = TYPE1) -> None:
    """Refuse a vehicle that lacks anything that this test's result under this edition needs."""
    _refuse_unsuited(vehicle, edition, procedure, place="")
    powertrain = need(vehicle.powertrain, "powertrain")
    if procedure.recharges or procedure.discharges:
        return
    if vehicle.has_engine:
        fuel = need(vehicle.fuel, "fuel")
        if vehicle.burns_hydrogen:
            raise VehicleKeyError(
                'fuel.type: an engine on "hydrogen" cannot be tested here, since the bench reads neither H2O nor H2. '
                "Its results can be computed from a hand-off"
            )
        need(edition.fuels[fuel.type].reference_density or fuel.density_kg_per_l, "fuel.density_kg_per_l")
        if fuel.type == "h2ng":
            need(fuel.natural_gas_pct, "fuel.natural_gas_pct")
    if powertrain == "ice" and edition.family.corrects_engines_for_battery:
        need(vehicle.engine.aspiration, "engine.aspiration")
    if powertrain != "ice" or edition.family.corrects_engines_for_battery:
        need(vehicle.batteries or None, "batteries")
    target_of(vehicle, edition)
    applicable_cycle(vehicle, edition)


def _suited_powertrains(edition: Edition) -> dict[str, tuple[str, ...]]:
    """Return, for each procedure of this edition that is not for any vehicle, the powertrains that it is for."""
    in_every_edition = {procedure.name: procedure.powertrains for procedure in TABLE if procedure.powertrains}
    return {**in_every_edition, **rules_of(edition).suits}


def _refuse_unsuited(vehicle: Vehicle, edition: Edition, procedure: ProcedureType, place: str) -> None:
    suits = _suited_powertrains(edition)
    if procedure.name not in suits:
        if having := [name for name, rules in RULES.items() if procedure.name in rules.suits]:
            raise InputError(
                f"procedure: {edition.name} has no {procedure.name}. It is for --regulation {' or '.join(having)}"
            )
        return
    if vehicle.powertrain and vehicle.powertrain not in suits[procedure.name]:
        instead = [name for name, suited in suits.items() if vehicle.powertrain in suited and PROCEDURES[name].is_test]
        raise VehicleKeyError(
            f'{place}powertrain: {procedure.name} is not for "{vehicle.powertrain}", only for '
            f"{', '.join(suits[procedure.name])}. Use {' or '.join(instead)}"
        )
    if (vehicle.has_fuel_cell or vehicle.burns_hydrogen) and not edition.has_hydrogen:
        raise InputError(f'{place}fuel.type: there are no results for "hydrogen" under {edition.name}')
    if vehicle.has_fuel_cell and vehicle.fuel and vehicle.fuel.type != "hydrogen":
        raise VehicleKeyError(f'{place}fuel.type: a fuel cell uses "hydrogen", not "{vehicle.fuel.type}"')
    if vehicle.has_engine and not vehicle.burns_hydrogen and vehicle.fuel and vehicle.fuel.type not in edition.fuels:
        raise InputError(
            f'{place}fuel.type: there are no results for "{vehicle.fuel.type}" under {edition.name}. '
            f"Use one of {', '.join(edition.fuels)}"
        )


def refuse_nonsense(handoff: Handoff, edition: Edition) -> None:
    """Refuse a hand-off that contradicts itself, its procedure or its edition."""
    procedure = handoff.procedure_type
    _refuse_unsuited(handoff.vehicle, edition, procedure, place="vehicle.")
    if procedure.depletes and handoff.vehicle.powertrain is None:
        suited = " or ".join(f'"{powertrain}"' for powertrain in _suited_powertrains(edition)[procedure.name])
        raise InputError(f"vehicle.powertrain: missing, and {procedure.name} needs it. Give {suited}")
    methods = rules_of(edition).methods.get(procedure.name, rules_of(edition).methods[RANGE.name])
    if handoff.method not in (None, *methods):
        raise InputError(f"method: {handoff.method!r} is not known. Use {' or '.join(methods)}")
    if len(handoff.cycles) > 1 and methods == ("one-cycle",):
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and condition A is one under {edition.name}")
    if handoff.cycles and procedure.recharges:
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and {procedure.name} drives none")
    if len(handoff.cycles) > 1 and not procedure.several_cycles:
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and {handoff.procedure} drives one")
    for index, cycle in enumerate(handoff.cycles):
        place = f"cycles[{index}]"
        _refuse_wrong_length(cycle, place, cut_short=handoff.ended in ("aborted", "fault"))
        _refuse_swapped_names(cycle, place)
        _refuse_misplaced_interruption(cycle, place, handoff)
        _refuse_unknown_batteries(cycle, place, handoff.vehicle)
        if procedure.is_test or procedure.discharges:
            _refuse_zero_distance(cycle, place)


def _refuse_wrong_length(cycle: CycleData, place: str, cut_short: bool) -> None:
    if cycle.speed_trace is None:
        return
    complete = list(takewhile(lambda phase: phase.complete, cycle.phases))
    needed, given = boundaries(complete)[-1] + 1, len(cycle.speed_trace.target_kmh)
    may_go_on = cut_short or len(complete) < len(cycle.phases)
    if given < needed or (given > needed and not may_go_on):
        raise InputError(
            f"{place}.speed_trace: it has {given} samples, but the complete phases' duration_s add up to "
            f"{sum(phase.duration_s for phase in complete):g} s, which takes {needed} at 10 Hz with both ends"
        )


def _refuse_swapped_names(cycle: CycleData, place: str) -> None:
    """Refuse phases out of order: coefficients, city values and labels all find a phase by its name."""
    phases = named_cycle(cycle.name).phases if cycle.name in NAMES else ()
    for index, (given, due) in enumerate(zip(cycle.phases, phases, strict=False)):
        is_another = given.name not in (due.name, due.name.removesuffix("_2")) and given.name in PHASE_NAMES
        if is_another and given.duration_s == due.end_s - due.start_s:
            raise InputError(
                f"{place}.phases[{index}].name: this phase of {cycle.name} is {due.name}, not {given.name}. "
                "List the phases in the order driven"
            )


def _refuse_misplaced_interruption(cycle: CycleData, place: str, handoff: Handoff) -> None:
    if (gap := cycle.interruption) is None:
        return
    if not handoff.procedure_type.measures_range or cycle is handoff.cycles[-1]:
        raise InputError(f"{place}.interruption: only a range test has one, and only before a further cycle")
    if unknown := {*gap.batteries, *gap.unbridged} - handoff.vehicle.batteries.keys():
        raise InputError(f"{place}.interruption: the vehicle has no battery {min(unknown)}")


def _refuse_unknown_batteries(cycle: CycleData, place: str, vehicle: Vehicle) -> None:
    for index, phase in enumerate(cycle.phases):
        for name in phase.batteries:
            if name not in vehicle.batteries:
                raise InputError(
                    f"{place}.phases[{index}].batteries.{name}: the vehicle has no such battery. "
                    f"Add it under vehicle.batteries, which lists {', '.join(vehicle.batteries) or 'none'}"
                )


def _refuse_zero_distance(cycle: CycleData, place: str) -> None:
    """Refuse a distance of 0, unless the trace agrees: a vehicle that stood still is a void test, not bad input."""
    traced_km = traced_distances_km(cycle)
    for index, phase in enumerate(cycle.phases):
        zero = phase.distance_km is not None and phase.distance_km < LEAST_DISTANCE_KM
        stood = traced_km is not None and traced_km[index] <= house_limits.DISTANCE_AGAINST_TRACE_KM
        if zero and phase.complete and phase.exhaust_bag and not stood:
            raise InputError(
                f"{place}.phases[{index}].distance_km: 0 gives no figure in g/km. "
                "Give the distance driven, above 0, or null if it was not measured"
            )
