"""The tests whose calculation depends on the family of regulations, and on the vehicle."""

from cellctl.regulations.families import NEDC, WLTP, Family
from cellctl.results.electrified import pev
from cellctl.results.electrified.rules import has_conditions
from cellctl.results.evaluation import Evaluation, Evaluator, MeasuredRun
from cellctl.results.procedures import hydrogen_type1
from cellctl.results.r101 import by_parts, conditions_a_b, hybrid_range
from cellctl.results.wltp import combustion, plug_in, sustaining

COMBUSTION: dict[Family, Evaluator] = {WLTP: combustion.evaluate, NEDC: by_parts.evaluate}
SUSTAINING: dict[Family, Evaluator] = {WLTP: sustaining.evaluate, NEDC: by_parts.evaluate}
DEPLETING: dict[Family, Evaluator] = {WLTP: plug_in.evaluate, NEDC: conditions_a_b.evaluate_a}


def evaluate_type1(run: MeasuredRun) -> Evaluation:
    vehicle = run.handoff.vehicle
    if has_conditions(vehicle, run.edition):
        return conditions_a_b.evaluate_b(run)
    if vehicle.burns_hydrogen:
        return hydrogen_type1.evaluate(run)
    evaluators = SUSTAINING if vehicle.is_hybrid else COMBUSTION
    return evaluators[run.edition.family](run)


def evaluate_depleting(run: MeasuredRun) -> Evaluation:
    return DEPLETING[run.edition.family](run)


def evaluate_range(run: MeasuredRun) -> Evaluation:
    if has_conditions(run.handoff.vehicle, run.edition):
        return hybrid_range.evaluate(run)
    return pev.evaluate(run)
