"""The results of a preconditioning and of a soak, each as a run of its own."""

from cellctl.model.check import Rule
from cellctl.model.result import Trace
from cellctl.results.checks import signals
from cellctl.results.checks.applicable_cycle import why_not_driven
from cellctl.results.checks.driving import ambient_checks, fan_check
from cellctl.results.checks.preparation import for_vehicle, soak_checks
from cellctl.results.checks.verdict import one_cycle_excursion_check
from cellctl.results.evaluation import Evaluation, MeasuredRun


def evaluate_preconditioning(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    evidence = handoff.evidence
    checks = [
        signals.completion_check(handoff, edition),
        *signals.supervision_checks(evidence),
        one_cycle_excursion_check(handoff, cycles[0].trace if cycles else Trace(), edition),
        fan_check(evidence, edition),
        *(check for check in ambient_checks(evidence, edition) if check.id == "temperature"),  # 1.2.6.3.3
        signals.dyno_setting_check(evidence, edition),
    ]
    return Evaluation(why_not_driven(handoff, edition), checks, topics={"paragraphs"})


def evaluate_soak(run: MeasuredRun) -> Evaluation:
    handoff, edition = run.handoff, run.edition
    rule = Rule(id="completion", subject="Completion", limit="to its end", paragraph=edition.soak.paragraph)
    why = signals.why_stopped(handoff)
    checks = [
        rule.says("fail", why) if why else rule.says("pass", "logged to its end"),
        *signals.supervision_checks(handoff.evidence),
        *soak_checks(handoff.evidence.preparation, for_vehicle(edition, handoff.procedure_type, handoff.vehicle)),
    ]
    return Evaluation(None, checks, topics={"paragraphs"})
