"""Whether two tests may be taken together."""

from cellctl.errors import InputError
from cellctl.model.check import Check, Rule, Status
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result

PARTNER_STATUS: dict[str, Status] = {"valid": "pass", "unverified": "not-measured", "void": "fail"}
# What changes a result. The rest of a vehicle's file may be edited between its tests.
SAME_KEYS = ("powertrain", "test_mass_kg", "road_load", "nedc_road_load")


def _identity(handoff: Handoff) -> dict[str, object]:
    vehicle = handoff.vehicle
    return {
        "regulation": handoff.regulation,
        "vehicle.id": vehicle.id or vehicle.name,
        **{f"vehicle.{key}": getattr(vehicle, key) for key in SAME_KEYS},
        "vehicle.fuel.type": vehicle.fuel and vehicle.fuel.type,
    }


def refuse_mismatch(first: Handoff, other: Handoff, place: str) -> None:
    theirs = _identity(other)
    for key, value in _identity(first).items():
        if theirs[key] != value:
            raise InputError(f"{place}: {key} is {theirs[key]}, but {value} in the first test. They must be the same")
    if first.cycles and other.cycles and first.cycles[0].name != other.cycles[0].name:
        raise InputError(f"{place}: it drove {other.cycles[0].name}, but the first test drove {first.cycles[0].name}")


def partner_check(partner: Result, id: str, subject: str, paragraph: str) -> Check:
    rule = Rule(id=id, subject=subject, limit="valid", paragraph=paragraph)
    because = "" if partner.verdict == "valid" else f" ({partner.reasons[0].message})"
    return rule.says(PARTNER_STATUS[partner.verdict], f"{partner.verdict}{', simulated' * partner.simulated}{because}")


def refuse_unless_sustaining(handoff: Handoff, place: str) -> None:
    if handoff.procedure != "type1" or not handoff.vehicle.is_hybrid:
        raise InputError(
            f"{place}: it is {handoff.procedure} on powertrain {handoff.vehicle.powertrain}. "
            "Give a charge-sustaining test, which is type1 on a hybrid or fuel-cell vehicle"
        )
