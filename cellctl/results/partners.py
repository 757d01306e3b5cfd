"""Which tests may be taken together, and what one takes from the other."""

from cellctl.errors import InputError
from cellctl.model.check import Check, Rule, Status
from cellctl.model.handoff import Handoff
from cellctl.model.procedures import PROCEDURES, names_with
from cellctl.model.result import Result
from cellctl.regulations import Edition

SUSTAINING_TEST, RANGE_TEST = "the charge-sustaining test", "the range test"  # as messages name them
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
    simulated = ", simulated" if partner.simulated else ""
    return rule.says(PARTNER_STATUS[partner.verdict], f"{partner.verdict}{simulated}{because}")


def refuse_unless_sustaining(handoff: Handoff, place: str) -> None:
    procedure = PROCEDURES.get(handoff.procedure)
    if not (procedure and procedure.sustains_charge and handoff.vehicle.is_hybrid):
        raise InputError(
            f"{place}: it is {handoff.procedure} on powertrain {handoff.vehicle.powertrain}. "
            "Give a charge-sustaining test, which is type1 on a hybrid or fuel-cell vehicle"
        )


def require_sustaining_partner(handoff: Handoff, partner: Handoff) -> None:
    if not handoff.procedure_type.takes_sustaining_test:
        takers = " or ".join(names_with("takes_sustaining_test"))
        raise InputError(f"procedure: only {takers} is taken together with {SUSTAINING_TEST}, not {handoff.procedure}")
    refuse_unless_sustaining(partner, SUSTAINING_TEST)
    refuse_mismatch(handoff, partner, SUSTAINING_TEST)


def require_range_partner(handoff: Handoff, partner: Handoff, edition: Edition) -> None:
    if not (handoff.procedure_type.takes_range_test and edition.family.has_conditions_a_b):
        raise InputError(
            f"procedure: only condition A or consumption, under UN R101, is taken together with {RANGE_TEST}"
        )
    refuse_mismatch(handoff, partner, RANGE_TEST)
    if not _gives_range(partner):
        raise InputError(
            f"{RANGE_TEST}: it is {partner.procedure}. Give a run of range, or a repeated charge-depleting"
        )


def _gives_range(handoff: Handoff) -> bool:
    procedure = PROCEDURES.get(handoff.procedure)
    if procedure is None:
        return False
    return procedure.measures_range or (procedure.depletes_with_fuel and len(handoff.cycles) > 1)


def with_shared_recharge(handoff: Handoff, sustaining: Handoff | None, edition: Edition) -> tuple[Handoff, list[Check]]:
    """Give a depleting test without a recharge the one that followed its sustaining test, with a warning.

    That is option 3 of Sub-Annex 8, 3.2.6.3. A hand-off has no dates, so the order of the tests cannot be proved.
    """
    may_share = handoff.recharge_energy_wh is None and edition.family.may_sustain_before_recharge
    if not (may_share and sustaining and sustaining.recharge_energy_wh):
        return handoff, []
    timing = {key: getattr(sustaining.evidence, key) for key in ("recharge_delay_s", "longest_mains_gap_s")}
    evidence = handoff.evidence.model_copy(update=timing)
    shared = handoff.model_copy(update={"recharge_energy_wh": sustaining.recharge_energy_wh, "evidence": evidence})
    rule = Rule(id="recharge-order", subject="Recharge", limit="after both tests", paragraph=edition.cite("3.2.6.3"))
    return shared, [rule.says("warn", "taken from the charge-sustaining test, which must have been the later one")]
