"""From a campaign to the approval of one vehicle type under UN R101, or to its extension."""

from collections.abc import Mapping

from cellctl import regulations
from cellctl.approval import factors
from cellctl.approval.admission import VEHICLE_KEYS, Gate
from cellctl.approval.campaign import Campaign, Family, Member
from cellctl.approval.r101 import plug_in, type_figures
from cellctl.approval.r101.work import TypeWork
from cellctl.approval.result import GRAVEST_FIRST, Approval, Step, VehicleApproval
from cellctl.approval.values import CYCLE, Values, final, known
from cellctl.approval.wltp.electric import FIRST, PRODUCTION
from cellctl.errors import InputError
from cellctl.model.procedures import CONSUMPTION, RANGE, TYPE1
from cellctl.model.vehicle import RoadLoad
from cellctl.regulations import Edition
from cellctl.regulations.approval_r101 import MOST_TESTS, TYPE_RULES
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.final.adjustments import ki_assumptions

AS_MEASURED = "Paragraph 5.5 lets only {} be declared. Every other figure is the mean of the tests, as measured."
NOTHING_DECLARED = "Paragraph 5.5 has no rule for hydrogen consumption: it is the mean of the tests, as measured."
EXTENDED = "The approved values carry over. That the vehicle differs only as paragraph 7 allows is not checked."
CHARGED = ("pev", "ovc-hev")
PRODUCTION_KEYS = ("co2_g_per_km", "co2_weighted_g_per_km")


def _only_member(campaign: Campaign, regulation: str) -> Member:
    member = campaign.members["H"]
    if len(campaign.members) > 1 or campaign.family != Family() or campaign.atct:
        raise InputError(f"{regulation} approves one vehicle, [H], and knows no [L], [M], [family] or [atct]")
    for name, runs in {"tests": member.tests, "depleting": member.depleting, "range": member.ranges}.items():
        if len(runs) > MOST_TESTS:
            raise InputError(f"{name}: {len(runs)} are named. Name at most {MOST_TESTS}, in the order driven")
    if campaign.regenerations and "ki" in member.corrections:
        raise InputError("corrections.ki is given, and also determined from runs. Keep one of the two")
    return member


def _electric(work: TypeWork, gate: Gate) -> None:
    """Settle an electric vehicle. One test gives consumption and range, unless the edition has a test for each."""
    apart = CONSUMPTION.name in rules_of(regulations.edition(work.regulation)).suits
    if apart != bool(work.member.ranges):
        wanted = (
            "consumption tests under tests, and range tests under range" if apart else "range tests under tests alone"
        )
        raise InputError(f"range: under {work.regulation}, name this vehicle's {wanted}")
    tests = [gate.admit(run, CONSUMPTION if apart else RANGE, work.member.corrections) for run in work.member.tests]
    ranged = [gate.admit(run, RANGE, work.member.corrections) for run in work.member.ranges]
    gate.compare(gate.tests, VEHICLE_KEYS)
    gate.close()
    if ranged:
        work.settle(ranged, [type_figures.of_range_test(test, None) for test in ranged], keys=[])
    figures = [type_figures.of_range_test(test, work.rules.production_cycles) for test in tests]
    means, approved = work.settle(tests, figures)[CYCLE], work.values[CYCLE]
    if approved.pop(FIRST, None):
        # 9.4.3.5: EC_DC,COP = EC_DC,first two NEDC * C_dec / C
        approved[PRODUCTION] = means[FIRST] * approved["mains_wh_per_km"] / means["mains_wh_per_km"]


def _type1(work: TypeWork, gate: Gate, ki: Values) -> None:
    corrections: Mapping[str, object] = {**work.member.corrections, **({"ki": None} if ki else {})}
    tests = [gate.admit(run, TYPE1, corrections) for run in work.member.tests]
    gate.compare(tests, [*VEHICLE_KEYS, "corrections"])
    gate.close()
    work.settle(tests, [type_figures.of_type1(test, ki) for test in tests])


def _vehicle(work: TypeWork, gate: Gate, edition: Edition, accepted: bool) -> VehicleApproval:
    vehicle, steps, approved = gate.tests[0].handoff.vehicle, work.steps, {}
    if accepted:
        values = {CYCLE: work.judgements[-1].approved} if work.member.extends else work.values
        reported = final(values, edition)
        production = {key: reported[CYCLE][key] for key in (*PRODUCTION_KEYS, PRODUCTION) if key in values[CYCLE]}
        steps = [*steps, Step(name="Final rounding", paragraph="5.2 to 5.4", values=reported)]
        approved = {"values": values, "reported": reported, "production": production if work.criteria else {}}
    return VehicleApproval(
        name=vehicle.name,
        fuel=vehicle.fuel.type if vehicle.fuel else None,
        test_mass_kg=vehicle.test_mass_kg,
        road_load=known(load, RoadLoad.model_fields) if (load := vehicle.nedc_road_load) else {},
        corrections=vehicle.corrections.model_dump(exclude_defaults=True),
        tests=work.summaries,
        judgements=work.judgements,
        steps=steps,
    ).model_copy(update=approved)


def approve(campaign: Campaign, regulation: str) -> tuple[Approval, None]:
    """Decide on one vehicle type, which has no line along which to interpolate."""
    rules = TYPE_RULES[regulation]
    member, edition = _only_member(campaign, regulation), regulations.edition(regulation)
    work = TypeWork(member, member.tests[0].handoff.vehicle, regulation, rules)
    work.refuse_wrong_keys()
    if (member.depleting and work.powertrain != "ovc-hev") or (member.ranges and work.powertrain not in CHARGED):
        raise InputError(
            f"{'depleting' if member.depleting else 'range'}: powertrain {work.powertrain} has no such test"
        )
    if campaign.regenerations and work.powertrain not in (rules.ki.powertrains or ()):
        raise InputError(f"ki: {regulation} has none for powertrain {work.powertrain} (5.5.1)")
    determined = factors.of_campaign(campaign, regulation)
    gate = Gate(regulation, campaign.allowed, [mark for factor in determined for mark in factor.marks])
    if work.powertrain == "pev":
        _electric(work, gate)
    elif work.powertrain == "ovc-hev":
        plug_in.evaluate(work, gate)
    else:
        _type1(work, gate, determined[0].parts if determined else {})
    if work.criteria and work.vehicle.has_engine and not determined:
        work.notes += ki_assumptions(gate.tests[0].handoff.vehicle, edition)

    decision = min((judgement.decision for judgement in work.judgements), key=GRAVEST_FIRST.index, default="accepted")
    keys = ", ".join(criterion.key for criterion in work.criteria)
    standing = EXTENDED if member.extends else AS_MEASURED.format(keys) if keys else NOTHING_DECLARED
    recalled = [text for test in gate.tests for text in test.result.unconfirmed]
    notes = [*work.notes, *(note for factor in determined for note in factor.notes)]
    approval = Approval(
        name=campaign.name,
        edition=edition.name,
        edition_title=edition.title,
        powertrain=work.powertrain,
        decision=decision,
        reasons=[
            reason for judgement in work.judgements if judgement.decision == decision for reason in judgement.reasons
        ],
        marked=sorted({mark.flaw for mark in gate.marks}),
        marks=gate.marks,
        factors=determined,
        vehicles={"H": _vehicle(work, gate, edition, decision == "accepted")},
        checks=[],
        notes=[standing, *notes] if decision == "accepted" else notes,
        unconfirmed=list(dict.fromkeys([*recalled, *(text for factor in determined for text in factor.unconfirmed)])),
    )
    return approval, None
