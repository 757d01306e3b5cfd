"""From the hand-off to the result, and from nothing else."""

import pkgutil

from cellctl import regulations
from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.release import software
from cellctl.results import partners, releases
from cellctl.results.checks import empty_samples, entered, preparation, road_load_source
from cellctl.results.checks.consequences import cause_of_stop, consequences
from cellctl.results.checks.driving import as_cited
from cellctl.results.checks.signals import supervision_checks
from cellctl.results.checks.verdict import verdict
from cellctl.results.electrified import interruptions
from cellctl.results.evaluation import Evaluation, Evaluator, MeasuredRun
from cellctl.results.measured import measure_cycle
from cellctl.results.refusals import refuse_nonsense

CUT_SHORT = "A run that was cut short counts for no approval."


def compute(handoff: Handoff, sustaining_test: Handoff | None = None, range_test: Handoff | None = None) -> Result:
    """Compute a run's result.

    A charge-depleting test may be taken together with its vehicle's charge-sustaining test. Under UN R101 those are
    conditions A and B, and the range may come from a test of its own.
    """
    edition = regulations.edition(handoff.regulation, handoff.atct)
    refuse_nonsense(handoff, edition)
    sustaining_result = range_result = None
    if sustaining_test:
        partners.require_sustaining_partner(handoff, sustaining_test)
        sustaining_result = _partner_result(sustaining_test, partners.SUSTAINING_TEST)
    if range_test:
        partners.require_range_partner(handoff, range_test, edition)
        range_result = _partner_result(range_test, partners.RANGE_TEST)
    handoff, recharge_checks = partners.with_shared_recharge(handoff, sustaining_test, edition)

    cycles = [measure_cycle(cycle, handoff, edition) for cycle in handoff.cycles]
    run = MeasuredRun(handoff, cycles, edition, sustaining_result, range_result)
    evaluate: Evaluator = pkgutil.resolve_name(f"cellctl.results.{handoff.procedure_type.evaluator}")
    evaluation = evaluate(run)

    # An evaluator puts these where they read best. One that forgets them must not call a faulted run valid.
    evaluation.checks += [check for check in supervision_checks(handoff.evidence) if check not in evaluation.checks]
    evaluation.checks += recharge_checks
    if handoff.procedure_type.needs_soak and not evaluation.unregulated:
        rules = preparation.for_vehicle(edition, handoff.procedure_type, handoff.vehicle)
        has_engine = handoff.vehicle.has_engine
        evaluation.checks += preparation.preparation_checks(handoff.evidence.preparation, has_engine, rules)
    evaluation.checks += entered.entered_checks(handoff)
    empty_samples.add_check(evaluation, handoff, edition)
    road_load_source.add_check(evaluation, handoff, edition)
    return _result(run, evaluation)


def _partner_result(partner: Handoff, place: str) -> Result:
    try:
        return compute(partner)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _result(run: MeasuredRun, evaluation: Evaluation) -> Result:
    handoff, edition = run.handoff, run.edition
    recalled = [text for topic, text in edition.unconfirmed.items() if topic in evaluation.topics]
    checks, not_made = releases.made_and_not_made(evaluation.checks, handoff)
    cause, standing = cause_of_stop(handoff, checks), []
    if evaluation.unregulated:
        standing.append(CUT_SHORT if cause else f"Not a regulated test: {evaluation.unregulated}.")
    if not_made:
        standing.append(releases.not_made_note(not_made))
    partner_results = [other for other in (run.sustaining_result, run.range_result) if other]
    return Result(
        edition=edition.name,
        edition_title=edition.title,
        procedure=handoff.procedure,
        simulated=any(test.simulated for test in (handoff, run.sustaining_result, run.range_result) if test),
        regulated=evaluation.unregulated is None,
        verdict=verdict(checks),
        checks=as_cited(checks, edition),
        cycles=run.cycles,
        steps=evaluation.steps,
        steps_table=edition.table(evaluation.steps_table),
        corrected=evaluation.corrected,
        pollutants=evaluation.pollutants,
        limits=evaluation.limits,
        electric=evaluation.electric,
        charge_depleting=evaluation.charge_depleting,
        condition_b=evaluation.condition_b,
        recharge_energy_wh=handoff.recharge_energy_wh,
        dyno=evaluation.dyno,
        reported=evaluation.reported,
        notes=standing + evaluation.notes,
        unconfirmed=recalled + evaluation.unconfirmed,
        deviations=[
            *handoff.evidence.deviations,
            *interruptions.deviations(handoff),
            *(text for other in partner_results for text in other.deviations),
        ],
        checks_not_made=[check.id for check in not_made],
        cause=cause,
        consequences=consequences(handoff, checks, cause),
        software=software(),
    )
