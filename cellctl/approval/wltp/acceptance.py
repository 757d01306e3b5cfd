"""The number of tests, and whether the declared values stand (Sub-Annex 6, 1.1.2.3 and Table A6/2)."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from cellctl.approval.comparison import Figures, Series, compare, why_missed
from cellctl.approval.result import Comparison, Decision, Judgement
from cellctl.approval.values import rounded_by, settled
from cellctl.errors import InputError
from cellctl.regulations.acceptance import Acceptance, Criterion, Rules


def for_fuel(table: Acceptance, unit: str, cycles: int = 1) -> Acceptance:
    table = (table.of_several_cycles if cycles > 1 else None) or table
    return replace(
        table, criteria=tuple(replace(criterion, key=criterion.key.format(unit=unit)) for criterion in table.criteria)
    )


def declared_keys(table: Acceptance) -> list[str]:
    return [key for criterion in table.criteria for key in (criterion.key, criterion.follower) if key]


def _row(series: Series, count: int, table: Acceptance, declared: Figures) -> list[Comparison]:
    limited = {key: limit for key, limit in series.limits.items() if all(key in figures for _, figures in series.tests)}
    return [
        *(compare(series, count, Criterion(key, factors=table.emission_factors), limited[key]) for key in limited),
        *(compare(series, count, criterion, declared[criterion.key]) for criterion in table.criteria),
    ]


def _exceeded(series: Series) -> Iterator[str]:
    """Name each test that is above a limit. Any one rejects the vehicle (1.1.2.3.1)."""
    for name, figures in series.tests:
        for key, limit in series.limits.items():
            if key in figures and settled(figures[key]) > settled(limit):
                yield f"{key} is {figures[key]:.6g} in {name}, above its limit of {limit:g}"


def judge(series: Series, table: Acceptance, declared: Figures, rules: Rules) -> Judgement:
    """Decide by the row for the number of tests, since all count. The earlier rows are kept to be shown."""
    count, most, keys = len(series.tests), len(table.emission_factors), declared_keys(table)
    if not 1 <= count <= most:
        raise InputError(f"{count} {series.condition} tests are named. Name 1 to {most}, in the order driven")
    for name, figures in series.tests:
        if lacking := [key for key in keys if key not in figures]:
            raise InputError(f"{name}: it gives no {lacking[0]}. `cellctl results` on it says what it lacks")
    declared = rounded_by({key: declared[key] for key in keys}, rules.declared_places)
    rows = [_row(series, tests, table, declared) for tests in range(1, count + 1)]
    missed = [comparison for comparison in rows[-1] if not comparison.met]
    decision: Decision = "another-test" if missed and count < most else "accepted"
    reasons, replaced = [why_missed(comparison, series) for comparison in missed], list[str]()
    if exceeded := list(_exceeded(series)):
        decision, reasons = "rejected", exceeded
    elif count == most:
        failed = {comparison.key for comparison in missed}
        replaced = [
            key
            for criterion in table.criteria
            if criterion.key in failed
            for key in (criterion.key, criterion.follower)
            if key
        ]
        reasons = [f"{reason}, so the mean replaces it" for reason in reasons]
    # A mean that is approved counts as declared from here on (1.1.2.3.9).
    means = {key: fmean(figures[key] for _, figures in series.tests) for key in replaced}
    return Judgement(
        condition=series.condition,
        decision=decision,
        reasons=reasons,
        comparisons=[comparison for row in rows for comparison in row],
        declared=declared,
        approved=declared | rounded_by(means, rules.declared_places),
        replaced=replaced,
    )
