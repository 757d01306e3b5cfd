"""Input that yields no result at all. Data that is merely missing from a hand-off is not refused."""

from itertools import takewhile

from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.library import NAMES, PHASE_NAMES, named_cycle
from cellctl.errors import InputError, VehicleKeyError
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.procedures import TYPE1, ProcedureType
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import RULES, rules_of
from cellctl.results.equipment import evaluation
from cellctl.results.formulas.masses import LEAST_DISTANCE_KM
from cellctl.results.trace import boundaries, traced_distances_km
from cellctl.roadload.target import target_of

PROCEDURES = (
    "type1",
    "range",
    "charge-depleting",
    "consumption",
    "discharge",
    "recharge",
    "precondition",
    "soak",
    "drive",
    *evaluation.PROCEDURES,
)
SEVERAL_CYCLES = ("range", "charge-depleting", "consumption")
WITH_FUEL = ("ice", "novc-hev", "ovc-hev", "novc-fchv", "ovc-fchv")
TESTS = {"type1", *(name for rules in RULES.values() for name in rules.suits)}  # each is for some powertrains


def require_vehicle(vehicle: Vehicle, edition: Edition, procedure: ProcedureType = TYPE1) -> None:
    """Raises for anything that this test's result under this edition would lack."""
    _refuse_unsuited(vehicle, edition, procedure.name, place="")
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
    if powertrain == "ice" and edition.calculation == "step-table":
        need(vehicle.engine.aspiration, "engine.aspiration")
    if powertrain != "ice" or edition.calculation == "step-table":
        need(vehicle.batteries or None, "batteries")
    target_of(vehicle, edition)
    applicable_cycle(vehicle, edition)


def _refuse_unsuited(vehicle: Vehicle, edition: Edition, procedure: str, place: str) -> None:
    if procedure not in TESTS:
        return
    suits = {"type1": WITH_FUEL, **rules_of(edition).suits}
    if procedure not in suits:
        having = [name for name, rules in RULES.items() if procedure in rules.suits]
        raise InputError(f"procedure: {edition.name} has no {procedure}. It is for --regulation {' or '.join(having)}")
    if vehicle.powertrain and vehicle.powertrain not in suits[procedure]:
        instead = [
            name for name, suited in suits.items() if vehicle.powertrain in suited and not name.endswith("charge")
        ]
        raise VehicleKeyError(
            f'{place}powertrain: {procedure} is not for "{vehicle.powertrain}", only for '
            f"{', '.join(suits[procedure])}. Use {' or '.join(instead)}"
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
    if handoff.procedure not in PROCEDURES:
        raise InputError(
            f"procedure: there are no results for {handoff.procedure!r}. Use one of {', '.join(PROCEDURES)}"
        )
    _refuse_unsuited(handoff.vehicle, edition, handoff.procedure, place="vehicle.")
    if handoff.procedure in SEVERAL_CYCLES and handoff.vehicle.powertrain is None:
        suited = " or ".join(f'"{each}"' for each in rules_of(edition).suits[handoff.procedure])
        raise InputError(f"vehicle.powertrain: missing, and {handoff.procedure} needs it. Give {suited}")
    known = rules_of(edition).methods
    if handoff.method not in (None, *(methods := known.get(handoff.procedure, known["range"]))):
        raise InputError(f"method: {handoff.method!r} is not known. Use {' or '.join(methods)}")
    if (
        len(handoff.cycles) > 1
        and handoff.procedure == "charge-depleting"
        and known.get(handoff.procedure) == ("one-cycle",)
    ):
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and condition A is one under {edition.name}")
    if handoff.cycles and handoff.procedure == "recharge":
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and recharge drives none")
    if len(handoff.cycles) > 1 and handoff.procedure not in SEVERAL_CYCLES:
        raise InputError(f"cycles: {len(handoff.cycles)} are given, and {handoff.procedure} drives one")
    for index, cycle in enumerate(handoff.cycles):
        place = f"cycles[{index}]"
        _refuse_wrong_length(cycle, place, cut_short=handoff.ended in ("aborted", "fault"))
        _refuse_swapped_names(cycle, place)
        _refuse_unknown_batteries(cycle, place, handoff.vehicle)
        if handoff.procedure in TESTS:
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
    """Coefficients, city values and the label's figures all find a phase by its name."""
    phases = named_cycle(cycle.name).phases if cycle.name in NAMES else ()
    for index, (given, due) in enumerate(zip(cycle.phases, phases, strict=False)):
        is_another = given.name not in (due.name, due.name.removesuffix("_2")) and given.name in PHASE_NAMES
        if is_another and given.duration_s == due.end_s - due.start_s:
            raise InputError(
                f"{place}.phases[{index}].name: this phase of {cycle.name} is {due.name}, not {given.name}. "
                "List the phases in the order driven"
            )


def _refuse_unknown_batteries(cycle: CycleData, place: str, vehicle: Vehicle) -> None:
    for index, phase in enumerate(cycle.phases):
        for name in phase.batteries:
            if name not in vehicle.batteries:
                raise InputError(
                    f"{place}.phases[{index}].batteries.{name}: the vehicle has no such battery. "
                    f"Add it under vehicle.batteries, which lists {', '.join(vehicle.batteries) or 'none'}"
                )


def _refuse_zero_distance(cycle: CycleData, place: str) -> None:
    """Unless the speed trace agrees: a vehicle that really stood still is a void test, not bad input."""
    traced_km = traced_distances_km(cycle)
    for index, phase in enumerate(cycle.phases):
        zero = phase.distance_km is not None and phase.distance_km < LEAST_DISTANCE_KM
        stood = traced_km is not None and traced_km[index] <= house_limits.DISTANCE_AGAINST_TRACE_KM
        if zero and phase.complete and phase.exhaust_bag and not stood:
            raise InputError(
                f"{place}.phases[{index}].distance_km: 0 gives no figure in g/km. "
                "Give the distance driven, above 0, or null if it was not measured"
            )
