"""Tells a text that is worded anew from one whose figures or verdicts were edited."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

NOT_MEASURED = "-"
_STANDINGS = (
    *("valid", "void", "unverified", "pass", "warning", "failed", "not measured", "not judged"),
    *("all met", "met where measured", "met", "exceeded"),
)
_NUMBER = r"-?\d{1,30}(?:\.\d{1,30})?(?:e[+-]?\d{1,2})?"
_VALUE = re.compile(rf"(?<![\w.]){_NUMBER}(?!\.?\d)|\b(?:{'|'.join(_STANDINGS)})\b|(?<!\S){NOT_MEASURED}(?!\S)")
# A limit and a paragraph belong to a rule's wording, and a release may restate either.
_CITED = re.compile(r"\(limit: [^()]{0,200}\)|\[[^\[\]]{0,200}\]")


def as_number(value: str) -> Decimal | None:
    return Decimal(value) if re.fullmatch(_NUMBER, value) else None


def rounds_to(exact: Decimal, shown: Decimal) -> bool:
    """Tell whether a value may be shown so, to the places that are shown."""
    return abs(exact - shown) <= Decimal("0.5001").scaleb(int(shown.as_tuple().exponent))


def _agree(first: str, second: str) -> bool:
    first_number, second_number = as_number(first), as_number(second)
    if first_number is None or second_number is None:
        return first == second
    return rounds_to(first_number, second_number) or rounds_to(second_number, first_number)


@dataclass(frozen=True)
class Statement:
    """A text, parted into its wording and its values: the numbers, and the words that give a verdict."""

    wording: str
    values: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> Self:
        text = " ".join(_CITED.sub("", text.lower()).split())
        return cls(_VALUE.sub("#", text), tuple(_VALUE.findall(text)))

    def contradicts(self, other: Self) -> bool:
        """Tell whether both say the same in the same words, but of other values."""
        return self.wording == other.wording and not all(map(_agree, self.values, other.values))
