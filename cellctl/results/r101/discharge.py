"""The discharge before and between the tests of UN R101 (Annex 8, 3.2.1.1 and 4.2.2.1)."""

from cellctl.model.check import Rule, at_most
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.checks import signals
from cellctl.results.evaluation import Evaluation, MeasuredRun


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, edition = run.handoff, run.edition
    paragraph, why = cite(edition, "discharge"), signals.why_stopped(handoff)
    rule = Rule(id="completion", subject="Completion", limit="to the end of the discharge", paragraph=paragraph)
    engine_ran = any(phase.engine_ran for phase in handoff.phases)
    if why is None and not handoff.cycles:
        why = "nothing was driven"
    if why is None and handoff.method == "engine-start" and not engine_ran:
        why = "the engine was not seen to start"
    checks = [rule.says("fail", why) if why else rule.says("pass", "discharged")]
    checks += signals.supervision_checks(handoff.evidence)
    if engine_ran and why is None:
        ran_s = [handoff.evidence.engine_stop_s]
        checks.append(
            at_most("engine-stop", "The engine ran for", ran_s, rules_of(edition).engine_stop_s, "s", paragraph)
        )
    return Evaluation(None, checks, topics={"paragraphs"})
