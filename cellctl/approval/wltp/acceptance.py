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
    return replace(table, criteria=tuple(replace(each, key=each.key.format(unit=unit)) for each in table.criteria))


def declared_keys(table: Acceptance) -> list[str]:
    return [key for each in table.criteria for key in (each.key, each.follower) if key]


def _row(series: Series, count: int, table: Acceptance, declared: Figures) -> list[Comparison]:
    limited = {key: limit for key, limit in series.limits.items() if all(key in each for _, each in series.tests)}
    return [
        *(compare(series, count, Criterion(key, factors=table.emission_factors), limited[key]) for key in limited),
        *(compare(series, count, each, declared[each.key]) for each in table.criteria),
    ]


def _exceeded(series: Series) -> Iterator[str]:
    """Any one test above a limit rejects the vehicle (1.1.2.3.1)."""
    for name, figures in series.tests:
        for key, limit in series.limits.items():
            if key in figures and settled(figures[key]) > settled(limit):
                yield f"{key} is {figures[key]:.6g} in {name}, above its limit of {limit:g}"


def judge(series: Series, table: Acceptance, declared: Figures, rules: Rules) -> Judgement:
    """Every test that is given counts, so the row for their number decides. The earlier rows are kept to be shown."""
    count, most, keys = len(series.tests), len(table.emission_factors), declared_keys(table)
    if not 1 <= count <= most:
        raise InputError(f"{count} {series.condition} tests are named. Name 1 to {most}, in the order driven")
    for name, figures in series.tests:
        if lacking := [key for key in keys if key not in figures]:
            raise InputError(f"{name}: it gives no {lacking[0]}. `cellctl results` on it says what it lacks")
    declared = rounded_by({key: declared[key] for key in keys}, rules.declared_places)
    rows = [_row(series, each, table, declared) for each in range(1, count + 1)]
    missed = [each for each in rows[-1] if not each.met]
    decision: Decision = "another-test" if missed and count < most else "accepted"
    reasons, replaced = [why_missed(each, series) for each in missed], list[str]()
    if exceeded := list(_exceeded(series)):
        decision, reasons = "rejected", exceeded
    elif count == most:
        failed = {each.key for each in missed}
        replaced = [key for each in table.criteria if each.key in failed for key in (each.key, each.follower) if key]
        reasons = [f"{each}, so the mean replaces it" for each in reasons]
    # A mean that is approved counts as declared from here on (1.1.2.3.9).
    means = {key: fmean(figures[key] for _, figures in series.tests) for key in replaced}
    return Judgement(
        condition=series.condition,
        decision=decision,
        reasons=reasons,
        comparisons=[each for row in rows for each in row],
        declared=declared,
        approved=declared | rounded_by(means, rules.declared_places),
        replaced=replaced,
    )
