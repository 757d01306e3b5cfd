"""What one procedure's evaluation adds to the figures as measured."""

from dataclasses import dataclass, field

from cellctl.model.check import Check
from cellctl.model.electrified import ChargeDepleting, Condition, Electric
from cellctl.model.result import Corrected, DynoResult, Limit, Pollutants, Reported, Step
from cellctl.regulations.schema import Topic


@dataclass
class Outcome:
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
