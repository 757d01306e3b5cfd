"""The shapes that every edition's approval rules share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

# One factor for each row: after the first test, after the second, and so on.
Factors = tuple[float, ...]
ONE: Factors = (1.0, 1.0, 1.0)
EMISSIONS: Factors = (0.9, 1.0, 1.0)
Condition = Literal["type1", "depleting"]


@dataclass(frozen=True)
class Criterion:
    """One column of an acceptance table. In a key, {unit} stands for the fuel's l, m3 or kg."""

    key: str
    bound: Literal["at most", "at least"] = "at most"
    factors: Factors = ONE
    follower: str | None = None  # declared but not judged: it stands or falls with this one


@dataclass(frozen=True)
class Acceptance:
    """One part of Table A6/2. After the last row, the mean replaces a declared value that fails."""

    criteria: tuple[Criterion, ...]
    emission_factors: Factors = EMISSIONS
    of_several_cycles: "Acceptance | None" = None  # replaces it for a test of two or more cycles


@dataclass(frozen=True)
class KiRules:
    paragraph: str
    compounds: tuple[str, ...]
    single_test: str  # what one test without regeneration rests on
    several_paragraph: str | None  # None: the edition knows one system only
    has_offsets: bool = True
    by_part: bool = False  # CO2 and fuel consumption of each part of the cycle have a Ki of their own
    powertrains: tuple[str, ...] | None = None  # None: any with an engine


@dataclass(frozen=True, kw_only=True)
class Rules:
    acceptance_paragraph: str
    # Decimal places, by a pattern of the key. What no pattern matches is not rounded.
    declared_places: Mapping[str, int]
    ki: KiRules
    factor_places: int | None  # Ki and the family factor
    unconfirmed: Mapping[str, str] = field(default_factory=dict)
