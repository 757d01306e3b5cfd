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


def why_missed(comparison: Comparison, series: Series, stated: str = "the declared") -> str:
    subject = "in the first test" if comparison.tests == 1 else f"as the mean of {comparison.tests} tests"
    reference = "the limit" if comparison.key in series.limits else stated
    return (
        f"{comparison.key} is {comparison.value:.6g} {subject}, "
        f"and must be {comparison.bound} {comparison.factor * comparison.reference:.6g} "
        f"({comparison.factor:g} of {reference} {comparison.reference:g})"
    )
