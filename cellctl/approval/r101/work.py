"""One vehicle type on its way to approval under UN R101."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cellctl.approval.campaign import Member, Test
from cellctl.approval.comparison import Series
from cellctl.approval.r101 import declared
from cellctl.approval.result import Judgement, Step, TestSummary
from cellctl.approval.values import CYCLE, Values, mean, merged
from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle
from cellctl.regulations.acceptance import Criterion
from cellctl.regulations.approval_r101 import TypeRules


@dataclass
class TypeWork:
    member: Member
    vehicle: Vehicle
    regulation: str
    rules: TypeRules

    summaries: list[TestSummary] = field(default_factory=list)
    judgements: list[Judgement] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    values: Values = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def powertrain(self) -> str:
        return self.vehicle.powertrain or "ice"

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        on_hydrogen = self.vehicle.has_fuel_cell or bool(self.vehicle.fuel and self.vehicle.fuel.type == "hydrogen")
        if self.powertrain not in (self.rules.hydrogen_powertrains if on_hydrogen else self.rules.criteria):
            fuel = " on hydrogen" if on_hydrogen else ""
            raise InputError(f"{self.regulation} has no approval for powertrain {self.powertrain}{fuel}")
        return () if on_hydrogen else self.rules.criteria[self.powertrain]

    def refuse_wrong_keys(self) -> None:
        table, given, keys = "declared", self.member.declared, [criterion.key for criterion in self.criteria]
        if self.member.extends is not None:
            if given:
                raise InputError("declared and extends are both given. An extension declares nothing: keep one")
            if not keys or self.powertrain not in self.rules.extension_keys:
                raise InputError("extends: paragraph 7 sets no margin for this vehicle. The technical service decides")
            table, given, keys = "extends", self.member.extends, list(self.rules.extension_keys[self.powertrain])
        if set(keys) != given.keys():
            has, needs = ", ".join(given) or "nothing", ", ".join(keys) or "nothing"
            raise InputError(f"{table}: it has {has}. Under {self.regulation} this vehicle needs {needs}")
        # A plug-in may drive no distance on its battery alone.
        if zero := [key for key in keys if given[key] <= 0 and key != "aer_km"]:
            raise InputError(f"{table}.{zero[0]}: should be greater than 0")

    def _extension_factor(self) -> float:
        factors = self.rules.extension_factors
        if self.vehicle.category is None or self.vehicle.category not in factors:
            raise InputError(f"extends: the margin depends on vehicle.category, which must be {' or '.join(factors)}")
        return factors[self.vehicle.category]

    def settle(
        self, tests: Sequence[Test], figures: Sequence[Values], keys: Sequence[str] | None = None, kind: str = ""
    ) -> Values:
        """Judge one kind of test, on `keys` or on all that is stated, and return the mean of the tests that count."""
        pairs, procedure = list(zip(tests, figures, strict=True)), kind or tests[0].result.procedure
        self.summaries += [
            TestSummary(run=test.name, procedure=procedure, verdict=test.result.verdict, values=values)
            for test, values in pairs
        ]
        series = Series(procedure, [(test.name, values[CYCLE]) for test, values in pairs], {})
        stated = self.member.extends or self.member.declared
        stated = {key: value for key, value in stated.items() if keys is None or key in keys}
        if self.member.extends and stated:
            judgements, count = (
                [declared.judge_extension(series, stated, self._extension_factor(), self.rules)],
                len(tests),
            )
        else:
            judged = [criterion for criterion in self.criteria if criterion.key in stated]
            judgements = [declared.judge(series, criterion, stated[criterion.key], self.rules) for criterion in judged]
            count = max(map(declared.tests_called_for, judgements), default=len(tests))
        self.notes += [
            f"{test.name} does not count as a {procedure} test: those before it had decided (5.5)."
            for test in tests[count:]
        ]
        means = mean(figures[:count])
        self.judgements += judgements
        self.steps.append(Step(name=f"Mean of the {procedure} tests", paragraph="5.5", values=merged(means)))
        self.values = merged(self.values, means, *({CYCLE: judgement.approved} for judgement in judgements))
        return means
