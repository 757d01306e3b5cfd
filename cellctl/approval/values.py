"""Figures by period and key, with their means and their rounding."""

import re
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from cellctl.model.base import Model
from cellctl.regulations import Edition
from cellctl.regulations.rounding import round_half_up
from cellctl.results.electrified.reporting import places

# A period is the whole cycle, one of its phases, or the city cycle. A figure that is not known is left out.
Values = dict[str, dict[str, float]]
CYCLE, CITY = "cycle", "city"


def period_names(phases: Iterable[str]) -> list[str]:
    """Name each phase. A name that comes again, as Low does in class 1, gets a number."""
    names = [CYCLE, CITY]
    for phase in phases:
        name, count = phase, 1
        while name in names:
            count += 1
            name = f"{phase}_{count}"
        names.append(name)
    return names[2:]


def known(figures: Model, keys: Iterable[str]) -> dict[str, float]:
    return {key: value for key in keys if (value := getattr(figures, key, None)) is not None}


def mean(tests: Sequence[Values]) -> Values:
    """Average the figures that every test has."""
    return {
        period: {
            key: fmean(test[period][key] for test in tests)
            for key in figures
            if all(key in test.get(period, ()) for test in tests)
        }
        for period, figures in tests[0].items()
    }


def merged(*parts: Values) -> Values:
    values: Values = {}
    for part in parts:
        for period, figures in part.items():
            if figures:
                values.setdefault(period, {}).update(figures)
    return values


def rounded_by(figures: Mapping[str, float], patterns: Mapping[str, int]) -> dict[str, float]:
    def rounded(key: str, value: float) -> float:
        count = next((count for pattern, count in patterns.items() if re.fullmatch(pattern, key)), None)
        return value if count is None else round_half_up(value, count)

    return {key: rounded(key, value) for key, value in figures.items()}


def final(values: Values, edition: Edition) -> Values:
    return {
        period: {key: round_half_up(value, places(key, edition)) for key, value in figures.items()}
        for period, figures in values.items()
    }


def settled(value: float) -> float:
    """Shed the binary noise that would put a value at its limit just beyond it."""
    return float(f"{value:.12g}")
