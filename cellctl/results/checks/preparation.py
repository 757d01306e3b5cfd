"""The checks on a vehicle's preconditioning and soak (Sub-Annex 6, 1.2.6 to 1.2.8.1)."""

import math
from dataclasses import replace

from cellctl.cycles.applicable import compression_ignition
from cellctl.model.check import Check, Rule, within
from cellctl.model.evidence import Preparation
from cellctl.model.procedures import ProcedureType, names_with
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.schema import Range, SoakRules

SOAKED_FOR = names_with("needs_soak")


def for_vehicle(edition: Edition, procedure: ProcedureType, vehicle: Vehicle) -> Edition:
    """UN R83 binds only a diesel to preconditioning and a longest soak. UN R101, Annex 8 adds 3.2.2 and 5.2."""
    if not edition.soak.by_ignition:
        return edition
    diesel, (least_h, most_h) = compression_ignition(vehicle, edition), edition.soak.hours
    if vehicle.powertrain == "ovc-hev":  # for condition B it is at the manufacturer's request (3.3.1.1)
        required, diesel = not procedure.sustains_charge, False
    else:
        required = diesel or vehicle.powertrain == "novc-hev"
    soak = replace(edition.soak, preconditioning_required=required, hours=(least_h, most_h if diesel else math.inf))
    return replace(edition, soak=soak)


def _engine_c(found: Preparation, rules: SoakRules) -> Range | None:
    """The room's temperature is known only by its extremes, or else by its limits."""
    if rules.engine_from_room_k is None:
        return rules.engine_c
    low_c, high_c = (found.soak_min_c, found.soak_max_c)
    if low_c is None or high_c is None:
        low_c, high_c = rules.average_c
    return round(low_c - rules.engine_from_room_k, 2), round(high_c + rules.engine_from_room_k, 2)


def soak_checks(found: Preparation, edition: Edition) -> list[Check]:
    rules = edition.soak
    hours = [] if found.soak_h is None else [found.soak_h]
    known_c = [each for each in (found.soak_min_c, found.soak_max_c) if each is not None]
    temperature = within("soak-temperature", "Soak temperature", known_c, rules.average_c, "°C", rules.paragraph)
    unlogged_s = 3600 * (found.soak_h - found.soak_logged_h) if found.soak_h and found.soak_logged_h else 0
    lacks = [
        *["only one of its extremes is given"] * (len(known_c) == 1),
        *[f"{unlogged_s / 60:.0f} minutes of it are not logged"] * (unlogged_s > house_limits.SOAK_UNLOGGED_S),
        *[f"its log has a gap of {found.longest_soak_gap_s} s"]
        * ((found.longest_soak_gap_s or 0) > house_limits.SOAK_GAP_S),
    ]
    if lacks and temperature.status == "pass":
        temperature = temperature.model_copy(
            update={"status": "not-measured", "message": f"Soak temperature: {lacks[0]}"}
        )
    return [within("soak-time", "Soak time", hours, rules.hours, "h", rules.paragraph), temperature]


def preparation_checks(found: Preparation, has_engine: bool, edition: Edition) -> list[Check]:
    """For a regulated test that starts cold."""
    rules = edition.soak
    rule = Rule(
        id="preconditioning", subject="Preconditioning", limit="done", paragraph=rules.preconditioning_paragraph
    )
    checks = [rule.says("pass", found.preconditioning) if found.preconditioning else rule.unmeasured("none is known")]
    if not found.preconditioning and not rules.preconditioning_required:
        checks = [rule.says("pass", "none, which is optional for this vehicle")]
    checks += soak_checks(found, edition)
    if has_engine and (engine_c := _engine_c(found, rules)):
        for name, value in (("oil", found.oil_c), ("coolant", found.coolant_c)):
            subject, values = f"{name.capitalize()} at the start", [] if value is None else [value]
            checks.append(within(f"{name}-temperature", subject, values, engine_c, "°C", rules.paragraph))
    return checks
