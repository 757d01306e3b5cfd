"""A series of tests against a limit or a declared value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from cellctl.approval.result import Comparison
from cellctl.approval.values import settled
from cellctl.regulations.acceptance import Criterion

Figures = Mapping[str, float]


@dataclass(frozen=True)
class Series:
    """The whole-cycle figures of one vehicle's tests in one operating condition, in the order driven."""

    condition: str
    tests: Sequence[tuple[str, Figures]]
    limits: Figures


def compare(series: Series, count: int, criterion: Criterion, reference: float) -> Comparison:
    value, factor = fmean(figures[criterion.key] for _, figures in series.tests[:count]), criterion.factors[count - 1]
    low, high = settled(value), settled(reference * factor)
    met = low <= high if criterion.bound == "at most" else low >= high
    return Comparison(
        tests=count, key=criterion.key, value=value, bound=criterion.bound, reference=reference, factor=factor, met=met
    )


def why_missed(each: Comparison, series: Series, stated: str = "the declared") -> str:
    subject = "in the first test" if each.tests == 1 else f"as the mean of {each.tests} tests"
    reference = "the limit" if each.key in series.limits else stated
    return (
        f"{each.key} is {each.value:.6g} {subject}, and must be {each.bound} {each.factor * each.reference:.6g} "
        f"({each.factor:g} of {reference} {each.reference:g})"
    )
