"""Whether a declared value stands (UN R101, 5.5), and whether an approval may be extended (7)."""

from collections.abc import Sequence
from statistics import fmean

from cellctl.approval.comparison import Figures, Series, compare, why_missed
from cellctl.approval.result import EXTENSION, Comparison, Judgement
from cellctl.approval.values import rounded_by
from cellctl.errors import InputError
from cellctl.regulations.acceptance import Criterion
from cellctl.regulations.approval_r101 import MOST_TESTS, TypeRules


def require(series: Series, keys: Sequence[str]) -> None:
    for name, figures in series.tests:
        if lacking := [key for key in keys if key not in figures]:
            raise InputError(f"{name}: it gives no {lacking[0]}. `cellctl results` on it says what it lacks")


def judge(series: Series, criterion: Criterion, declared: float, rules: TypeRules) -> Judgement:
    """Judge a declared value. The first test that lets it stand settles it; after a third, the mean is approved."""
    key, comparisons = criterion.key, list[Comparison]()
    require(series, [key])
    stated = rounded_by({key: declared}, rules.declared_places)
    for count in range(1, min(len(series.tests), len(criterion.factors)) + 1):
        comparisons.append(compare(series, count, criterion, stated[key]))
        if comparisons[-1].met:
            break
    stands = comparisons[-1].met
    reasons, approved = [] if stands else [why_missed(comparisons[-1], series)], stated
    if replaced := not stands and len(series.tests) == MOST_TESTS:
        approved = rounded_by({key: fmean(figures[key] for _, figures in series.tests)}, rules.declared_places)
        reasons = [f"{reasons[0]}, so the mean of {MOST_TESTS} tests replaces it"]
    return Judgement(
        condition=series.condition,
        decision="accepted" if stands or replaced else "another-test",
        reasons=reasons,
        comparisons=comparisons,
        declared=stated,
        approved=approved,
        replaced=[key] if replaced else [],
    )


def tests_called_for(judgement: Judgement) -> int:
    return MOST_TESTS if judgement.replaced else judgement.comparisons[-1].tests


def judge_extension(series: Series, approved: Figures, factor: float, rules: TypeRules) -> Judgement:
    """Judge an extension on the mean of all its tests, since paragraph 7 provides for no repeat."""
    require(series, list(approved))
    count, stated = len(series.tests), rounded_by(approved, rules.declared_places)
    comparisons = [compare(series, count, Criterion(key, factors=(factor,) * count), stated[key]) for key in stated]
    reasons = [why_missed(comparison, series, "the approved") for comparison in comparisons if not comparison.met]
    return Judgement(
        condition=EXTENSION,
        decision="rejected" if reasons else "accepted",
        reasons=reasons,
        comparisons=comparisons,
        declared=stated,
        approved=stated,
        replaced=[],
        paragraph="7",
    )
