"""From the hand-off to the result, and from nothing else."""

from collections.abc import Sequence

from cellctl import regulations
from cellctl.errors import InputError
from cellctl.model.check import Rule
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.result import CycleResult, Result
from cellctl.regulations import Edition
from cellctl.results import hydrogen_type1, preparation
from cellctl.results.checks import road_load_source
from cellctl.results.checks.driving import as_cited
from cellctl.results.checks.signals import why_incomplete
from cellctl.results.electrified import pev, recharge
from cellctl.results.electrified.partners import refuse_mismatch, refuse_unless_sustaining
from cellctl.results.electrified.rules import has_conditions
from cellctl.results.equipment import evaluation
from cellctl.results.final import finish
from cellctl.results.formulas import hydrogen_engine
from cellctl.results.formulas.masses import cycle_figures, phase_figures
from cellctl.results.outcome import Outcome
from cellctl.results.r101 import by_parts, conditions_a_b, consumption_test, discharge, hybrid_range
from cellctl.results.refusals import refuse_nonsense, require_vehicle
from cellctl.results.trace import trace_figures, why_not_driven
from cellctl.results.verdict import driving_checks, emission_checks, verdict
from cellctl.results.wltp import plug_in, sustaining
from cellctl.results.wltp.steps import Calculation

__all__ = ["Result", "compute", "require_vehicle"]


def compute(handoff: Handoff, sustaining_test: Handoff | None = None, range_test: Handoff | None = None) -> Result:
    """A charge-depleting test may be taken together with its vehicle's charge-sustaining test.

    Under UN R101 those are conditions A and B, and the range may come from a test of its own.
    """
    edition = regulations.edition(handoff.regulation, handoff.atct)
    refuse_nonsense(handoff, edition)
    partner = _partner(handoff, sustaining_test) if sustaining_test else None
    ranged = _ranged(handoff, range_test, edition) if range_test else None
    cycles = [_measured(cycle, handoff, edition) for cycle in handoff.cycles]
    shares_recharge = handoff.recharge_energy_wh is None and not has_conditions(handoff.vehicle, edition)
    if sustaining_test and sustaining_test.recharge_energy_wh and shares_recharge:
        handoff, outcome = _recharged_after_both(handoff, sustaining_test, cycles, edition, partner)
    else:
        outcome = _evaluate(handoff, cycles, edition, partner, ranged)
    if handoff.procedure in preparation.SOAKED_FOR and not outcome.unregulated:
        found, rules = (
            handoff.evidence.preparation,
            preparation.for_vehicle(edition, handoff.procedure_type, handoff.vehicle),
        )
        outcome.checks += preparation.preparation_checks(found, handoff.vehicle.has_engine, rules)
    road_load_source.state(outcome, handoff, edition)
    standing = [f"Not a regulated test: {outcome.unregulated}."] if outcome.unregulated else []
    recalled = [text for topic, text in edition.unconfirmed.items() if topic in outcome.topics]
    return Result(
        edition=edition.name,
        edition_title=edition.title,
        procedure=handoff.procedure,
        simulated=any(each.simulated for each in (handoff, partner, ranged) if each),
        regulated=outcome.unregulated is None,
        verdict=verdict(outcome.checks),
        checks=as_cited(outcome.checks, edition),
        cycles=cycles,
        steps=outcome.steps,
        steps_table=edition.table(outcome.steps_table),
        corrected=outcome.corrected,
        pollutants=outcome.pollutants,
        limits=outcome.limits,
        electric=outcome.electric,
        charge_depleting=outcome.charge_depleting,
        condition_b=outcome.condition_b,
        recharge_energy_wh=handoff.recharge_energy_wh,
        dyno=outcome.dyno,
        reported=outcome.reported,
        notes=standing + outcome.notes,
        unconfirmed=recalled + outcome.unconfirmed,
    )


def _measured(cycle: CycleData, handoff: Handoff, edition: Edition) -> CycleResult:
    vehicle = handoff.vehicle
    if hydrogen_engine.applies(vehicle, edition) and handoff.procedure == "type1":
        phases, total = hydrogen_engine.figures(cycle, handoff, edition)
    else:
        phases = [phase_figures(phase, handoff, edition) for phase in cycle.phases]
        total = cycle_figures(cycle, phases, vehicle, edition)
    depleting = handoff.procedure == "charge-depleting"
    return CycleResult(
        name=cycle.name,
        phases=phases,
        total=total,
        trace=trace_figures(cycle, vehicle, edition),
        reec=plug_in.cycle_reec(cycle, total.battery_change_wh, vehicle, edition) if depleting else None,
    )


def _evaluate(
    handoff: Handoff, cycles: list[CycleResult], edition: Edition, partner: Result | None, ranged: Result | None = None
) -> Outcome:
    by_conditions = has_conditions(handoff.vehicle, edition)
    match handoff.procedure:
        case "type1" if by_conditions:
            return conditions_a_b.evaluate_b(handoff, cycles, edition)
        case "charge-depleting" if by_conditions:
            return conditions_a_b.evaluate_a(handoff, cycles, edition, partner, ranged)
        case "range" if by_conditions:
            return hybrid_range.evaluate(handoff, cycles, edition)
        case "consumption":
            return consumption_test.evaluate(handoff, cycles, edition, ranged)
        case "discharge":
            return discharge.evaluate(handoff, edition)
        case "type1" if handoff.vehicle.burns_hydrogen:
            return hydrogen_type1.evaluate(handoff, cycles, edition)
        case "type1" if edition.calculation == "by-parts":
            return by_parts.evaluate(handoff, cycles, edition)
        case "type1":
            return (sustaining.evaluate if handoff.vehicle.is_hybrid else _combustion)(handoff, cycles, edition)
        case "range":
            return pev.evaluate(handoff, cycles, edition)
        case "charge-depleting":
            return plug_in.evaluate(handoff, cycles, edition, partner)
        case "recharge":
            return recharge.evaluate(handoff, cycles, edition)
        case "precondition":
            return preparation.evaluate_preconditioning(handoff, cycles, edition)
        case "soak":
            return preparation.evaluate_soak(handoff, edition)
        case "drive":
            checks = driving_checks(handoff, cycles, edition)
            return Outcome("the procedure is drive", checks, topics={"paragraphs", "tolerances", "rmsse"})
    dyno, checks, notes = evaluation.evaluate(handoff, edition)
    unregulated = why_not_driven(handoff, edition) if handoff.procedure == "set-dyno" else None
    return Outcome(unregulated, checks, notes, dyno=dyno)


def _combustion(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Outcome:
    vehicle = handoff.vehicle
    outcome = Outcome(why_not_driven(handoff, edition), topics={"paragraphs", "tolerances", "rmsse", "phases"})
    regulated = outcome.unregulated is None
    if why := why_incomplete(handoff):
        outcome.notes.append(f"No corrected figures: {why}.")
    else:
        calculation = Calculation(handoff.cycles[0], cycles[0], vehicle, edition, regulated)
        calculation.run()
        outcome.steps, outcome.notes = calculation.steps, calculation.notes
        finish(outcome, calculation.steps[-1] if calculation.finished else None, cycles[0], vehicle, edition)
        if calculation.finished:
            outcome.topics.add("battery")
    outcome.checks = driving_checks(handoff, cycles, edition)
    outcome.checks += emission_checks(handoff, cycles, outcome.corrected, regulated, edition)
    return outcome


def _partner(handoff: Handoff, other: Handoff) -> Result:
    place = "the charge-sustaining test"
    if handoff.procedure != "charge-depleting":
        raise InputError(f"procedure: only charge-depleting is taken together with {place}, not {handoff.procedure}")
    refuse_unless_sustaining(other, place)
    refuse_mismatch(handoff, other, place)
    try:
        return compute(other)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _ranged(handoff: Handoff, other: Handoff, edition: Edition) -> Result:
    place, condition_a = "the range test", handoff.procedure == "charge-depleting"
    if handoff.procedure != "consumption" and not (condition_a and has_conditions(handoff.vehicle, edition)):
        raise InputError(f"procedure: only condition A or consumption, under UN R101, is taken together with {place}")
    refuse_mismatch(handoff, other, place)
    if other.procedure != "range" and not (other.procedure == "charge-depleting" and len(other.cycles) > 1):
        raise InputError(f"{place}: it is {other.procedure}. Give a run of range, or a repeated charge-depleting")
    try:
        return compute(other)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _recharged_after_both(
    handoff: Handoff, other: Handoff, cycles: list[CycleResult], edition: Edition, partner: Result | None
) -> tuple[Handoff, Outcome]:
    """Option 3 (Sub-Annex 8, 3.2.6.3). A hand-off has no dates, so the order of the tests cannot be proved."""
    keys = {key: getattr(other.evidence, key) for key in ("recharge_delay_s", "longest_mains_gap_s")}
    evidence = handoff.evidence.model_copy(update=keys)
    handoff = handoff.model_copy(update={"recharge_energy_wh": other.recharge_energy_wh, "evidence": evidence})
    outcome = _evaluate(handoff, cycles, edition, partner)
    rule = Rule(id="recharge-order", subject="Recharge", limit="after both tests", paragraph=edition.cite("3.2.6.3"))
    outcome.checks.append(
        rule.says("warn", "taken from the charge-sustaining test, which must have been the later one")
    )
    return handoff, outcome
