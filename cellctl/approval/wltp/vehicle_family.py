"""From a campaign to the approval of an interpolation family under the WLTP."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from cellctl import regulations
from cellctl.approval import factors
from cellctl.approval.admission import FAMILY_KEYS, VEHICLE_KEYS, Gate
from cellctl.approval.campaign import Campaign, Member, Role
from cellctl.approval.result import GRAVEST_FIRST, Approval, VehicleApproval
from cellctl.approval.values import CYCLE, Values, final, rounded_by
from cellctl.approval.wltp import electric, emissions, plug_in, sustaining
from cellctl.approval.wltp.acceptance import declared_keys
from cellctl.approval.wltp.depleting import transition_cycles
from cellctl.approval.wltp.energy import load_of, target_of
from cellctl.approval.wltp.family import Line, anchor, family_checks, span_limit_g_per_km
from cellctl.approval.wltp.work import Work
from cellctl.errors import InputError
from cellctl.model.check import Check
from cellctl.model.procedures import CHARGE_DEPLETING, RANGE, TYPE1
from cellctl.model.vehicle import RoadLoad
from cellctl.regulations.approval import FAMILY_RULES, ApprovalRules


@contextmanager
def _naming(role: Role) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"vehicle {role}: {error}") from None


def _admitted(member: Member, gate: Gate, determined: Mapping[str, object], rules: ApprovalRules) -> Work:
    if member.ranges or member.extends is not None:
        raise InputError(f"range and extends belong to UN R101, and mean nothing under {gate.regulation}")
    if both := determined.keys() & member.corrections.keys():
        raise InputError(f"corrections.{min(both)} is given, and also determined from runs. Keep one of the two")
    corrections, powertrain = {**determined, **member.corrections}, member.tests[0].handoff.vehicle.powertrain or "ice"
    if powertrain.startswith("ovc") != bool(member.depleting):
        raise InputError(f"depleting: a plug-in needs these tests and no other vehicle has them; this is {powertrain}")
    tests = [gate.admit(run, RANGE if powertrain == "pev" else TYPE1, corrections) for run in member.tests]
    depleting = [gate.admit(run, CHARGE_DEPLETING, corrections) for run in member.depleting]
    gate.compare(tests + depleting, VEHICLE_KEYS)
    gate.compare(tests, ["corrections"])
    for test in tests + depleting:
        if why := emissions.why_unjudged(test):
            gate.mark("unjudged", test.name, why)
    edition, first = regulations.edition(gate.regulation), tests[0].handoff
    return Work(tests, depleting, member.declared, edition, rules, target_of(first, edition))


def _evaluate(work: Work, low: Work | None) -> None:
    keys = declared_keys(work.table("type1")) + (declared_keys(work.table("depleting")) if work.depleting else [])
    if set(keys) != work.declared.keys():
        given = ", ".join(work.declared) or "nothing"
        raise InputError(f"declared: it has {given}. Under {work.edition.name} this vehicle declares {', '.join(keys)}")
    if zero := [key for key in keys if work.declared[key] <= 0 and key not in ("co2_cd_g_per_km", "aer_km")]:
        raise InputError(f"declared.{zero[0]}: should be greater than 0")
    (electric if work.powertrain == "pev" else sustaining).evaluate(work)
    if work.depleting:
        counts = transition_cycles(work.depleting)
        if len(counts) > 1 and (low or work.rules.scales_by_declared):
            raise InputError(f"depleting: tests that are averaged need one transition cycle, and these have {counts}")
        # Where the family's transition cycles lie too far apart, its check says so.
        of_low = transition_cycles(low.depleting)[0] if low else None
        plug_in.evaluate(work, of_low if of_low and abs(of_low - counts[0]) <= 1 else None)


def _refuse_unknown_members(works: Mapping[Role, Work]) -> None:
    high = works["H"]
    if "L" in works and high.powertrain in high.rules.not_interpolated:
        raise InputError(f"vehicle L: {high.edition.name} does not interpolate powertrain {high.powertrain}")
    span = high.rules.spans.get(high.powertrain)
    if "M" in works and not (span and span.with_middle_g_per_km):
        having = ", ".join(name for name, span_rule in high.rules.spans.items() if span_rule.with_middle_g_per_km)
        raise InputError(f"vehicle M: {high.edition.name} has one for powertrain {having}, not {high.powertrain}")
    if "M" in works and "L" not in works:
        raise InputError("vehicle M: it lies between H and L. Add [L], or remove [M]")


def _family_values(work: Work, interpolated: bool) -> Values:
    if not interpolated and work.powertrain not in work.rules.rounded_twice:
        return work.values
    return {period: rounded_by(figures, work.rules.family_places) for period, figures in work.values.items()}


def _line(campaign: Campaign, works: Mapping[Role, Work]) -> tuple[Line, list[Check]]:
    high, members = works["H"], campaign.members
    anchors = {
        role: anchor(work, high, _family_values(work, True), members[role].rolling_resistance_kg_per_t)
        for role, work in works.items()
    }
    checks = list(family_checks(works, anchors, campaign.family))
    warned = {check.id for check in checks if check.status == "warn"}
    used = [anchors["L"], *([anchors["M"]] if "linearity" in warned else []), anchors["H"]]
    span = span_limit_g_per_km(high, anchors, campaign.family)
    high.topics.add("efficiency")
    return Line(used, high.target, campaign.family, high.edition, span, ("aer_km",) if "aer" in warned else ()), checks


def _vehicle(work: Work, high: Work, line: Line | None, accepted: bool) -> VehicleApproval:
    """Describe one vehicle's approval. Nothing that rests on a declared value is shown before that value stands."""
    *road_load, test_mass_kg = load_of(work.vehicle)
    stands = all(judgement.decision == "accepted" for judgement in work.judgements)
    steps, approved = work.means + (work.steps if stands else []), {}
    if accepted:
        values = _family_values(work, line is not None)
        for key in line.from_high if line else ():
            values[CYCLE].pop(key, None)
            values[CYCLE] |= {key: high.values[CYCLE][key]} if key in high.values[CYCLE] else {}
        reported = final(values, work.edition)
        if values is not work.values:
            steps.append(work.step("family", "Intermediate rounding", values))
        steps.append(work.step("final", "Final rounding", reported))
        keys = [*declared_keys(work.table("type1")), electric.PRODUCTION]
        keys = [electric.PRODUCTION] if work.powertrain == "pev" else keys
        production = {key: reported[CYCLE][key] for key in keys if key in reported[CYCLE]}
        approved = {"values": values, "reported": reported, "production": production}
    return VehicleApproval(
        name=work.vehicle.name,
        fuel=work.vehicle.fuel.type if work.vehicle.fuel else None,
        test_mass_kg=test_mass_kg,
        road_load=dict(zip(RoadLoad.model_fields, road_load, strict=True)),
        corrections=work.vehicle.corrections.model_dump(exclude_defaults=True),
        tests=work.summaries,
        judgements=work.judgements,
        steps=steps,
    ).model_copy(update=approved)


def _assumed(works: Mapping[Role, Work]) -> Iterator[str]:
    """Yield the assumptions. One that is not true of all names its vehicle, so that a forgotten factor shows."""
    notes = {role: emissions.assumed([*work.tests, *work.depleting], work.edition) for role, work in works.items()}
    for role, of_vehicle in notes.items():
        yield from (
            note if all(note in of_other for of_other in notes.values()) else f"Vehicle {role}: {note}"
            for note in of_vehicle
        )


def approve(campaign: Campaign, regulation: str) -> tuple[Approval, Line | None]:
    rules = FAMILY_RULES[regulation]
    gate, works = Gate(regulation, campaign.allowed), dict[Role, Work]()
    determined = factors.of_campaign(campaign, regulation)
    corrections = {key: value for factor in determined for key, value in factor.corrections.items()}
    gate.marks += [mark for factor in determined for mark in factor.marks]
    for role, member in campaign.members.items():
        with _naming(role):
            works[role] = _admitted(member, gate, corrections, rules)
    gate.compare([work.tests[0] for work in works.values()], FAMILY_KEYS)
    gate.close()
    _refuse_unknown_members(works)
    for role, work in works.items():
        with _naming(role):
            load_of(work.vehicle)
            _evaluate(work, works.get("L"))

    judged = [(role, judgement) for role, work in works.items() for judgement in work.judgements]
    decision = min((judgement.decision for _, judgement in judged), key=GRAVEST_FIRST.index)
    reasons = [
        f"vehicle {role}, {judgement.condition}: {reason}"
        for role, judgement in judged
        if judgement.decision == decision
        for reason in judgement.reasons
    ]
    line, checks = _line(campaign, works) if decision == "accepted" and "L" in works else (None, [])
    if failed := [f"the family cannot be interpolated. {check.message}" for check in checks if check.status == "fail"]:
        decision, reasons, line = "rejected", failed, None
    high, accepted = works["H"], decision == "accepted"
    topics = {topic for work in works.values() for topic in work.topics}
    recalled = [text for test in gate.tests for text in test.result.unconfirmed]
    recalled += [text for factor in determined for text in factor.unconfirmed]
    recalled += [text for topic, text in high.rules.unconfirmed.items() if topic in topics]
    emitted = [work.weighted_emissions or work.emissions for work in works.values()]
    return Approval(
        name=campaign.name,
        edition=high.edition.name,
        edition_title=high.edition.title,
        powertrain=high.powertrain,
        decision=decision,
        reasons=reasons,
        marked=sorted({mark.flaw for mark in gate.marks}),
        marks=gate.marks,
        factors=determined,
        vehicles={role: _vehicle(work, high, line, accepted) for role, work in works.items()},
        checks=checks,
        emissions=emissions.highest(emitted, high.edition) if accepted else None,
        notes=list(dict.fromkeys([*_assumed(works), *(note for factor in determined for note in factor.notes)])),
        unconfirmed=list(dict.fromkeys(recalled)),
    ), line
