"""What a procedure's evaluator is given, and what it adds to the figures as measured."""

from collections.abc import Callable
from dataclasses import dataclass, field

from cellctl.model.check import Check
from cellctl.model.electrified import ChargeDepleting, Condition, Electric
from cellctl.model.handoff import Handoff
from cellctl.model.result import Corrected, CycleResult, DynoResult, Limit, Pollutants, Reported, Result, Step
from cellctl.regulations import Edition
from cellctl.regulations.schema import Topic


@dataclass(frozen=True)
class MeasuredRun:
    handoff: Handoff
    cycles: list[CycleResult]  # the figures of each of the hand-off's cycles, as measured
    edition: Edition
    # Of the tests that are taken together with this one
    sustaining_result: Result | None = None
    range_result: Result | None = None


@dataclass
class Evaluation:
    unregulated: str | None = None  # why it is not a regulated test
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    topics: set[Topic] = field(default_factory=set)  # the edition's recalled rules that were used
    unconfirmed: list[str] = field(default_factory=list)  # and any others
    steps: list[Step] = field(default_factory=list)
    steps_table: str = "Table A7/1"
    corrected: Corrected | None = None
    pollutants: Pollutants | None = None
    limits: list[Limit] = field(default_factory=list)
    electric: Electric | None = None
    charge_depleting: ChargeDepleting | None = None
    condition_b: Condition | None = None
    dyno: DynoResult | None = None
    reported: Reported | None = None


Evaluator = Callable[[MeasuredRun], Evaluation]
