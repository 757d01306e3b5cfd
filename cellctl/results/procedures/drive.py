"""The result of a drive without sampling: how well its trace was followed."""

from cellctl.results.checks.verdict import driving_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun


def evaluate(run: MeasuredRun) -> Evaluation:
    checks = driving_checks(run.handoff, run.cycles, run.edition)
    return Evaluation("the procedure is drive", checks, topics={"paragraphs", "tolerances", "rmsse"})
