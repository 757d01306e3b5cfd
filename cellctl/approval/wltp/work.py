"""One vehicle on its way through the steps, each of which is kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cellctl.approval.campaign import Test
from cellctl.approval.comparison import Series
from cellctl.approval.result import Judgement, Step, TestSummary
from cellctl.approval.values import CYCLE, Values, merged
from cellctl.approval.wltp import emissions
from cellctl.approval.wltp.acceptance import for_fuel, judge
from cellctl.approval.wltp.energy import Target
from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.acceptance import Acceptance, Condition
from cellctl.regulations.approval import ApprovalRules
from cellctl.results.formulas.consumption import fuel_of


@dataclass
class Work:
    tests: Sequence[Test]
    depleting: Sequence[Test]
    declared: Mapping[str, float]
    edition: Edition
    rules: ApprovalRules
    target: Target

    summaries: list[TestSummary] = field(default_factory=list)
    judgements: list[Judgement] = field(default_factory=list)
    means: list[Step] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)  # those that rest on the declared values
    values: Values = field(default_factory=dict)
    emissions: dict[str, float] = field(default_factory=dict)
    weighted_emissions: dict[str, float] = field(default_factory=dict)
    aer_shares: list[float] = field(default_factory=list)  # AER / R_CDA
    topics: set[str] = field(default_factory=set)

    @property
    def vehicle(self) -> Vehicle:
        return self.tests[0].handoff.vehicle

    @property
    def powertrain(self) -> str:
        return self.vehicle.powertrain or "ice"

    @property
    def kind(self) -> str:
        """Return the kind of vehicle, which chooses among the regulation's tables of steps."""
        if not self.vehicle.has_engine:
            return "fuel-cell" if self.vehicle.has_fuel_cell else "electric"
        return "hybrid" if self.vehicle.is_hybrid else "engine"

    @property
    def fuel_unit(self) -> str:
        fuel = fuel_of(self.vehicle, self.edition)
        return fuel.unit if fuel else "kg"

    def table(self, condition: Condition) -> Acceptance:
        table = self.rules.tables.get((self.powertrain, condition))
        if table is None:
            raise InputError(f"{self.edition.name} has no {condition} approval for powertrain {self.powertrain}")
        cycles = min(len(test.handoff.cycles) for test in (self.depleting if condition == "depleting" else self.tests))
        return for_fuel(table, self.fuel_unit, cycles)

    def judge(self, condition: Condition, tests: Sequence[Test], figures: Sequence[Values]) -> Judgement:
        pairs = list(zip(tests, figures, strict=True))
        self.summaries += [
            TestSummary(run=test.name, procedure=test.result.procedure, verdict=test.result.verdict, values=values)
            for test, values in pairs
        ]
        named = [(test.name, values.get(CYCLE, {})) for test, values in pairs]
        series = Series(tests[0].result.procedure, named, emissions.limits_of(tests))
        self.judgements.append(judge(series, self.table(condition), self.declared, self.rules))
        return self.judgements[-1]

    def step(self, key: str, name: str, values: Values, **terms: float) -> Step:
        paragraph = self.rules.steps.get(f"{self.kind} {key}") or self.rules.steps[key]
        return Step(name=name, paragraph=paragraph, values=merged(values), terms=terms)

    def keep(self, key: str, name: str, values: Values, **terms: float) -> None:
        """Add a step whose output is approved."""
        self.steps.append(self.step(key, name, values, **terms))
        self.values = merged(self.values, values)
