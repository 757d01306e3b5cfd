"""The precision of pairs of runs, and which pairs to leave out (4.3.1.4.2, 4.3.1.4.3, 4.4.3.2)."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations
from math import comb, inf, sqrt

from cellctl.errors import FieldError
from cellctl.model.check import Check
from cellctl.roadload.result import advised, rule

LIMIT_PCT = 3
LEAST_PAIRS = 3
MOST_PAIRS = 30
MOST_SUBSETS = 3000
# Table A4/3 as amended: up to so many pairs, this h. The 2017 print has 2.2 for 10, against its own h/sqrt(n).
_H = ((3, 4.3), (4, 3.2), (5, 2.8), (6, 2.6), (7, 2.5), (8, 2.4), (10, 2.3), (15, 2.2), (28, 2.1))

Mean = Callable[[Sequence[float]], float]
BySpeed = Mapping[float, Mapping[str, float]]  # each pair's value at each reference speed


def harmonic(values: Sequence[float]) -> float:
    return len(values) / sum(1 / value for value in values)


def precision_pct(values: Sequence[float], mean: Mean, pairs: int | None = None) -> float | None:
    """Return the statistical precision; with `pairs`, what so many pairs of the same scatter would give."""
    if len(values) < LEAST_PAIRS or not (middle := mean(values)):
        return None
    sigma, count = sqrt(sum((value - middle) ** 2 for value in values) / (len(values) - 1)), pairs or len(values)
    return 100 * next((h for most, h in _H if count <= most), 2.0) * sigma / (sqrt(count) * abs(middle))


def without(values: BySpeed, rejected: Collection[str]) -> dict[float, list[float]]:
    return {speed: [value for pair, value in row.items() if pair not in rejected] for speed, row in values.items()}


def known_pairs(rejected: Sequence[str], pairs: Collection[str]) -> list[str]:
    if unknown := [pair for pair in rejected if pair not in pairs]:
        raise FieldError("reject_pair", f"should be one of {', '.join(pairs)}", unknown[0])
    return list(dict.fromkeys(rejected))


def reject_for_precision(values: BySpeed, rejected: Sequence[str], total: int, farthest_first: bool) -> list[str]:
    """Add to the rejected pairs only if that meets the precision, up to a third of all pairs."""

    def worst_pct(out: Sequence[str]) -> float:
        precisions_pct = [precision_pct(row, harmonic) for row in without(values, out).values()]
        return max(inf if pct is None else pct for pct in precisions_pct)

    def farthest(out: Sequence[str]) -> str:
        means = {speed: harmonic(row) for speed, row in without(values, out).items() if row}
        kept = [(speed, pair) for speed in means for pair in values[speed] if pair not in out]
        return max(kept, key=lambda at: abs(values[at[0]][at[1]] / means[at[0]] - 1))[1]

    pairs = sorted({pair for row in values.values() for pair in row} - set(rejected))
    out = list(rejected)
    for count in range(1, min(total // 3 - len(rejected), len(pairs) - LEAST_PAIRS) + 1):
        if worst_pct(out) <= LIMIT_PCT:
            break
        if farthest_first or comb(len(pairs), count) > MOST_SUBSETS:
            out.append(farthest(out))
        else:
            out = min(([*rejected, *more] for more in combinations(pairs, count)), key=worst_pct)
    return out if worst_pct(out) <= LIMIT_PCT else list(rejected)


def count_check(pairs: int, least: int, paragraph: str, where: str = "") -> Check:
    limit = rule("pairs", "Pairs of runs", paragraph, f"at least {least}")
    return advised(limit.judge(pairs, pairs >= least, where=where), f"Measure at least {least - pairs} more")


def rejection_check(rejected: int, total: int) -> Check:
    limit = rule("rejected-pairs", "Rejected pairs", "4.3.1.4.3", "at most a third")
    check = limit.judge(rejected, 3 * rejected <= total, where=f"of {total}")
    return advised(check, f"Measure at least {3 * rejected - total} more")


def precision_checks(rows: Mapping[float, Sequence[float]], mean: Mean, paragraph: str) -> list[Check]:
    fewest = min(rows, key=lambda speed: len(rows[speed]))
    where = f"at {fewest:g} km/h" if len({len(row) for row in rows.values()}) > 1 else ""
    count = count_check(len(rows[fewest]), LEAST_PAIRS, paragraph, where)
    limit = rule("precision", "Precision", paragraph, f"at most {LIMIT_PCT} %", "%")
    precisions_pct = {speed: pct for speed, row in rows.items() if (pct := precision_pct(row, mean)) is not None}
    if len(precisions_pct) < len(rows) and max(precisions_pct.values(), default=0) <= LIMIT_PCT:
        return [count, limit.unmeasured("needs three pairs at every speed")]
    speed = max(precisions_pct, key=lambda speed: precisions_pct[speed])
    row = rows[speed]
    enough = (n for n in range(len(row) + 1, MOST_PAIRS + 1) if (precision_pct(row, mean, n) or 0) <= LIMIT_PCT)
    needed = next(enough, None)
    advice = (
        f"With this scatter, measure about {needed - len(row)} more, for {needed} in all"
        if needed
        else f"Not even {MOST_PAIRS} pairs would do with this scatter: find its cause"
    )
    return [
        count,
        advised(
            limit.judge(precisions_pct[speed], precisions_pct[speed] <= LIMIT_PCT, where=f"at {speed:g} km/h"), advice
        ),
    ]
