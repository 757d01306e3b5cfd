"""The Type 1 test of a vehicle that has a combustion engine only (Sub-Annex 7, Table A7/1)."""

from cellctl.results.checks.applicable_cycle import why_not_driven
from cellctl.results.checks.signals import why_incomplete
from cellctl.results.checks.verdict import driving_checks, emission_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.final.figures import finish
from cellctl.results.wltp.steps import Calculation


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    vehicle = handoff.vehicle
    evaluation = Evaluation(why_not_driven(handoff, edition), topics={"paragraphs", "tolerances", "rmsse", "phases"})
    regulated = evaluation.unregulated is None
    if why := why_incomplete(handoff):
        evaluation.notes.append(f"No corrected figures: {why}.")
    else:
        calculation = Calculation(handoff.cycles[0], cycles[0], vehicle, edition, regulated)
        calculation.run()
        evaluation.steps, evaluation.notes = calculation.steps, calculation.notes
        finish(evaluation, calculation.steps[-1] if calculation.finished else None, cycles[0], vehicle, edition)
        if calculation.finished:
            evaluation.topics.add("battery")
    evaluation.checks = driving_checks(handoff, cycles, edition)
    evaluation.checks += emission_checks(handoff, cycles, evaluation.corrected, regulated, edition)
    return evaluation
