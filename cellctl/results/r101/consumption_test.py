"""The consumption test of a pure electric vehicle in the 2005 text of UN R101 (Annex 7, 2.4)."""

from collections.abc import Sequence

from cellctl.model.check import Rule, at_most
from cellctl.model.handoff import Handoff
from cellctl.model.result import CycleResult, Result
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.electrified import driving, recharge
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.electrified.partners import partner_check
from cellctl.results.electrified.reporting import reported
from cellctl.results.outcome import Outcome
from cellctl.results.r101 import nedc_range


def evaluate(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition, ranged: Result | None) -> Outcome:
    rules, paragraph = rules_of(edition), cite(edition, "consumption")
    outcome = Outcome(driving.why_not_all_applicable(handoff, edition), topics={"paragraphs"})
    if ranged and not ranged.regulated:
        outcome.unregulated = outcome.unregulated or "the range test is not one"
    limit = f"{rules.consumption_cycles} whole cycles"
    sequence = Rule(id="sequence", subject="Sequence", limit=limit, paragraph=paragraph)
    count = sum(not driving.is_cut(cycle) for cycle in handoff.cycles)
    whole = count == len(cycles) == rules.consumption_cycles
    unplugged_s = [handoff.evidence.unplugged_before_s]
    outcome.checks = [
        *driving.driving_checks(handoff, cycles, False, edition),
        sequence.judge(count, whole),
        at_most("unplugged", "Time since unplugging", unplugged_s, rules.unplugged_limit_s, "s", paragraph),
        *([partner_check(ranged, "range-test", "Range test", cite(edition, "range"))] if ranged else []),
        *condition_checks(handoff, cycles, outcome.unregulated is None, edition),
    ]
    finished = whole and not driving.why_unfinished(handoff)
    electric = nedc_range.by_distance(handoff, cycles, edition) if finished else None
    if electric is None:
        outcome.notes.append(f"No consumption: it needs {limit}, with every distance and battery.")
        return outcome
    if ranged and ranged.electric:
        electric = electric.model_copy(update={"range_km": ranged.electric.range_km})
    else:
        outcome.notes.append("The range comes from a test of its own: use results --range.")
    outcome.electric, outcome.reported = electric, reported(edition, handoff.recharge_energy_wh, electric=electric)
    outcome.notes += [recharge.NOT_YET] * (handoff.recharge_energy_wh is None)
    return outcome
