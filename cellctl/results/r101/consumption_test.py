"""The consumption test of a pure electric vehicle in the 2005 text of UN R101 (Annex 7, 2.4)."""

from cellctl.model.check import Rule, at_most
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.electrified import driving, recharge
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.electrified.reporting import reported
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.partners import partner_check
from cellctl.results.r101 import nedc_range


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    ranged = run.range_result
    rules, paragraph = rules_of(edition), cite(edition, "consumption")
    evaluation = Evaluation(driving.why_not_all_applicable(handoff, edition), topics={"paragraphs"})
    if ranged and not ranged.regulated:
        evaluation.unregulated = evaluation.unregulated or "the range test is not one"
    limit = f"{rules.consumption_cycles} whole cycles"
    sequence = Rule(id="sequence", subject="Sequence", limit=limit, paragraph=paragraph)
    count = sum(not driving.is_cut(cycle) for cycle in handoff.cycles)
    whole = count == len(cycles) == rules.consumption_cycles
    unplugged_s = [handoff.evidence.unplugged_before_s]
    evaluation.checks = [
        *driving.driving_checks(handoff, cycles, False, edition),
        sequence.judge(count, whole),
        at_most("unplugged", "Time since unplugging", unplugged_s, rules.unplugged_limit_s, "s", paragraph),
        *([partner_check(ranged, "range-test", "Range test", cite(edition, "range"))] if ranged else []),
        *condition_checks(handoff, cycles, evaluation.unregulated is None, edition),
    ]
    finished = whole and not driving.why_unfinished(handoff)
    electric = nedc_range.by_distance(handoff, cycles, edition) if finished else None
    if electric is None:
        evaluation.notes.append(f"No consumption: it needs {limit}, with every distance and battery.")
        return evaluation
    if ranged and ranged.electric:
        electric = electric.model_copy(update={"range_km": ranged.electric.range_km})
    else:
        evaluation.notes.append("The range comes from a test of its own: use results --range.")
    evaluation.electric, evaluation.reported = (
        electric,
        reported(edition, handoff.recharge_energy_wh, electric=electric),
    )
    if handoff.recharge_energy_wh is None:
        evaluation.notes.append(recharge.NOT_YET)
    return evaluation
