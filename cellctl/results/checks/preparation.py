"""The checks on a vehicle's preconditioning and soak (Sub-Annex 6, 1.2.6 to 1.2.8.1)."""

import math
from dataclasses import replace

from cellctl.cycles.applicable import compression_ignition
from cellctl.model.check import Check, Rule, within
from cellctl.model.evidence import Preparation
from cellctl.model.procedures import ProcedureType
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.schema import Range, SoakRules


def for_vehicle(edition: Edition, procedure: ProcedureType, vehicle: Vehicle) -> Edition:
    """Return the edition with the soak rules that bind this vehicle.

    UN R83 binds only a diesel to preconditioning and a longest soak. UN R101, Annex 8 adds 3.2.2 and 5.2.
    """
    if not edition.soak.by_ignition:
        return edition
    diesel, (least_h, most_h) = compression_ignition(vehicle, edition), edition.soak.hours
    if vehicle.powertrain == "ovc-hev":  # for condition B it is at the manufacturer's request (3.3.1.1)
        required, diesel = not procedure.sustains_charge, False
    else:
        required = diesel or vehicle.powertrain == "novc-hev"
    soak = replace(edition.soak, preconditioning_required=required, hours=(least_h, most_h if diesel else math.inf))
    return replace(edition, soak=soak)


def _engine_c(preparation: Preparation, rules: SoakRules) -> Range | None:
    """Return the limits on oil and coolant. The room is known only by its extremes, or else by its limits."""
    if rules.engine_from_room_k is None:
        return rules.engine_c
    low_c, high_c = (preparation.soak_min_c, preparation.soak_max_c)
    if low_c is None or high_c is None:
        low_c, high_c = rules.average_c
    return round(low_c - rules.engine_from_room_k, 2), round(high_c + rules.engine_from_room_k, 2)


def _soak_log_lack(preparation: Preparation, known_extremes: int) -> str | None:
    """Say why the extremes do not prove the whole soak's temperature. None if they do."""
    if known_extremes == 1:
        return "only one of its extremes is given"
    if preparation.soak_h and preparation.soak_logged_h:
        unlogged_s = 3600 * (preparation.soak_h - preparation.soak_logged_h)
        if unlogged_s > house_limits.SOAK_UNLOGGED_S:
            return f"{unlogged_s / 60:.0f} minutes of it are not logged"
    if (preparation.longest_soak_gap_s or 0) > house_limits.SOAK_GAP_S:
        return f"its log has a gap of {preparation.longest_soak_gap_s} s"
    return None


def soak_checks(preparation: Preparation, edition: Edition) -> list[Check]:
    rules = edition.soak
    hours = [] if preparation.soak_h is None else [preparation.soak_h]
    known_c = [extreme_c for extreme_c in (preparation.soak_min_c, preparation.soak_max_c) if extreme_c is not None]
    temperature = within("soak-temperature", "Soak temperature", known_c, rules.average_c, "°C", rules.paragraph)
    lack = _soak_log_lack(preparation, len(known_c))
    if lack and temperature.status == "pass":
        temperature = temperature.model_copy(update={"status": "not-measured", "message": f"Soak temperature: {lack}"})
    return [within("soak-time", "Soak time", hours, rules.hours, "h", rules.paragraph), temperature]


def preparation_checks(preparation: Preparation, has_engine: bool, edition: Edition) -> list[Check]:
    """Judge the preconditioning, the soak and the engine's temperatures of a regulated test that starts cold."""
    rules = edition.soak
    rule = Rule(
        id="preconditioning", subject="Preconditioning", limit="done", paragraph=rules.preconditioning_paragraph
    )
    checks = [
        rule.says("pass", preparation.preconditioning)
        if preparation.preconditioning
        else rule.unmeasured("none is known")
    ]
    if not preparation.preconditioning and not rules.preconditioning_required:
        checks = [rule.says("pass", "none, which is optional for this vehicle")]
    checks += soak_checks(preparation, edition)
    if has_engine and (engine_c := _engine_c(preparation, rules)):
        for name, value in (("oil", preparation.oil_c), ("coolant", preparation.coolant_c)):
            subject, values = f"{name.capitalize()} at the start", [] if value is None else [value]
            checks.append(within(f"{name}-temperature", subject, values, engine_c, "°C", rules.paragraph))
    return checks
