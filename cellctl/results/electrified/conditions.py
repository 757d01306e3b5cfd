"""The checks on the cell and its instruments that every test of an electrified vehicle takes."""

from collections.abc import Sequence

from cellctl.model.check import Check, Rule
from cellctl.model.handoff import Handoff
from cellctl.model.result import CycleResult
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.checks import signals
from cellctl.results.checks.verdict import cell_checks, gas_checks
from cellctl.results.electrified.plausibility import data_check, hydrogen_check, plausibility_check
from cellctl.results.electrified.recharge import recharge_checks


def _voltage_check(handoff: Handoff, edition: Edition) -> Check:
    """Check that the batteries' voltage was measured. The nominal voltage may stand in for hybrids only."""
    paragraph = cite(edition, "voltage")
    rule = Rule(id="battery-voltage", subject="Battery voltage", limit="measured", paragraph=paragraph)
    sensors = handoff.evidence.current_sensors or {}
    for name in handoff.vehicle.batteries:
        changes = [phase.batteries.get(name) for phase in handoff.phases]
        if not changes or any(change is None or change.energy_wh is None for change in changes):
            return rule.unmeasured(f"the energy of {name} is not known in every phase, and no nominal voltage will do")
        if name in sensors and sensors[name].voltage == "nominal":
            return rule.unmeasured(f"the energy of {name} rests on its nominal voltage")
    return rule.says("pass", "measured") if handoff.vehicle.batteries else rule.unmeasured()


def condition_checks(handoff: Handoff, cycles: Sequence[CycleResult], regulated: bool, edition: Edition) -> list[Check]:
    vehicle = handoff.vehicle
    checks = cell_checks(handoff, regulated, edition)
    checks.append(signals.battery_check(vehicle, handoff.phases, handoff.evidence, edition))
    if not handoff.procedure_type.measures_fuel:
        if vehicle.powertrain == "pev" and not rules_of(edition).range_is_distance_driven:
            checks.append(_voltage_check(handoff, edition))
    elif vehicle.has_fuel_cell:
        checks.append(hydrogen_check(handoff, cycles, edition))
    else:
        checks += gas_checks(handoff, edition)
    return [
        *checks,
        *recharge_checks(handoff, cycles, edition),
        plausibility_check(handoff, cycles, regulated),
        data_check(handoff, cycles, edition),
    ]
