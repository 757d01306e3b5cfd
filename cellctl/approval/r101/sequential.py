"""The two sequential tests of conformity of production (UN R101, 9.3.2 and 9.3.3)."""

from collections.abc import Sequence
from math import copysign, fsum, inf, log, sqrt
from typing import Literal, NamedTuple

from cellctl.regulations.production import ProductionRules

Conformity = Literal["pass", "fail", "test-another"]
NO_SPREAD = 1e-12  # of a logarithm: what is less is binary noise


class Stage(NamedTuple):
    """Where the sample stands after one more vehicle. Below the smallest sample there is no statistic."""

    decision: Conformity
    statistic: float | None = None
    pass_number: float | None = None
    fail_number: float | None = None


def _deviation_known(excesses: Sequence[float], deviation: float, pass_number: float, fail_number: float) -> Stage:
    """Decide by 9.3.2.4 and 9.3.2.5. The last row's two numbers are one: what does not pass there fails."""
    statistic = -fsum(excesses) / deviation
    failed = statistic < fail_number or pass_number == fail_number
    decision: Conformity = "pass" if statistic > pass_number else "fail" if failed else "test-another"
    return Stage(decision, statistic, pass_number, fail_number)


def _deviation_unknown(excesses: Sequence[float], pass_number: float, fail_number: float) -> Stage:
    """Decide by 9.3.3.4 and 9.3.3.5. Equal values have no ratio, and take its limit as their spread vanishes."""
    mean = fsum(excesses) / len(excesses)
    spread = sqrt(fsum([(excess - mean) ** 2 for excess in excesses]) / len(excesses))
    limit = copysign(inf, mean) if abs(mean) > NO_SPREAD else 0.0
    statistic = mean / spread if spread > NO_SPREAD else limit
    decision: Conformity = (
        "pass" if statistic <= pass_number else "fail" if statistic >= fail_number else "test-another"
    )
    return Stage(decision, statistic, pass_number, fail_number)


def decide(values: Sequence[float], approved: float, deviation: float | None, rules: ProductionRules) -> list[Stage]:
    """Return a stage for each vehicle in turn, up to the first decision. `deviation` is s, of the logarithms."""
    table = rules.deviation_unknown if deviation is None else rules.deviation_known
    stages, excesses = list[Stage](), list[float]()
    for count, value in enumerate(values, 1):
        excesses.append(log(value / approved))  # x - L
        if count not in table:
            stages.append(Stage("test-another"))
        elif deviation is None:
            stages.append(_deviation_unknown(excesses, *table[count]))
        else:
            stages.append(_deviation_known(excesses, deviation, *table[count]))
        if stages[-1].decision != "test-another":
            break
    return stages
