"""Tells a text that is worded anew from one whose figures or verdicts were edited."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

NOT_MEASURED = "-"
FAVOURABLE = ("valid", "pass", "passed", "all met", "met where measured", "met")
_STANDINGS = (*FAVOURABLE, "void", "unverified", "warning", "failed", "not measured", "not judged", "exceeded")
_NUMBER = r"-?\d{1,30}(?:\.\d{1,30})?(?:e[+-]?\d{1,2})?"
_VALUE = re.compile(rf"(?<![\w.]){_NUMBER}(?!\.?\d)|\b(?:{'|'.join(_STANDINGS)})\b|(?<!\S){NOT_MEASURED}(?!\S)")
# A limit and a paragraph belong to a rule's wording, and a release may restate either.
_CITED = re.compile(r"\(limit: [^()]{0,200}\)|\[[^\[\]]{0,200}\]")


def as_number(value: str) -> Decimal | None:
    return Decimal(value) if re.fullmatch(_NUMBER, value) else None


def agree(first: str, second: str) -> bool:
    """Tell whether two values are the same, or the same number to different decimal places."""
    first_number, second_number = as_number(first), as_number(second)
    if first_number is None or second_number is None:
        return first == second
    coarser = max(int(number.as_tuple().exponent) for number in (first_number, second_number))
    return abs(first_number - second_number) <= Decimal("0.5001").scaleb(min(coarser, -1))


@dataclass(frozen=True)
class Statement:
    """A text, parted into its wording and its values: the numbers, and the words that give a verdict."""

    wording: str
    values: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> Self:
        text = " ".join(_CITED.sub("", text.lower()).split())
        return cls(re.sub(r"[^\w#]", "", _VALUE.sub("#", text)), tuple(_VALUE.findall(text)))

    def contradicts(self, other: Self) -> bool:
        """Tell whether both say the same in the same words, but of other values."""
        return self.wording == other.wording and not all(map(agree, self.values, other.values))
