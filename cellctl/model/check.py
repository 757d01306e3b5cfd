"""What a check is, and how a limit is applied to a value."""

import math
from collections.abc import Sequence
from typing import Literal

from cellctl.model.base import Model

Range = tuple[float, float]
Status = Literal["pass", "warn", "fail", "not-measured"]


class Check(Model):
    id: str
    status: Status
    value: float | None
    limit: str | None
    paragraph: str | None
    message: str


class Rule(Model):
    """A limit that is yet to be applied to a value."""

    id: str
    subject: str
    unit: str = ""
    limit: str | None
    paragraph: str | None

    def says(self, status: Status, text: str, value: float | None = None) -> Check:
        message = f"{self.subject}: {text}"
        return Check(
            id=self.id, status=status, value=value, limit=self.limit, paragraph=self.paragraph, message=message
        )

    def unmeasured(self, text: str = "not measured") -> Check:
        return self.says("not-measured", text)

    def judge(self, value: float, met: bool, *, otherwise: Status = "fail", where: str = "") -> Check:
        # A value that misses keeps more digits, so that it does not read as the limit itself.
        text = " ".join(filter(None, [f"{round(value, 2 if met else 4) + 0.0:g}", self.unit, where]))
        return self.says("pass", text, value) if met else self.says(otherwise, f"{text} (limit: {self.limit})", value)


def within(id: str, subject: str, values: Sequence[float], limits: Range, unit: str, paragraph: str) -> Check:
    """Judge the value that lies furthest from the middle of the range."""
    low, high = limits
    limit = f"at least {low:g} {unit}" if math.isinf(high) else f"{low:g} to {high:g} {unit}"
    rule = Rule(id=id, subject=subject, unit=unit, limit=limit, paragraph=paragraph)
    if not values:
        return rule.unmeasured()
    worst = max(values, key=lambda value: max(low - value, value - high))
    return rule.judge(worst, low <= worst <= high)


def at_most(id: str, subject: str, values: Sequence[float | None], limit: float, unit: str, paragraph: str) -> Check:
    """Judge the largest magnitude. One value over the limit fails even if others are missing."""
    rule = Rule(id=id, subject=subject, unit=unit, limit=f"at most {limit:g} {unit}", paragraph=paragraph)
    worst = max((value for value in values if value is not None), key=abs, default=None)
    if worst is None or (None in values and abs(worst) <= limit):
        return rule.unmeasured("not measured" if worst is None else "not measured for every phase")
    return rule.judge(worst, abs(worst) <= limit)


def gravest(by_cycle: Sequence[tuple[int, Check]]) -> list[Check]:
    """Return, for each id, the check of the cycle that came off worst, with that cycle's number."""
    order: tuple[Status, ...] = ("pass", "warn", "not-measured", "fail")
    ranked = sorted(by_cycle, key=lambda pair: (order.index(pair[1].status), abs(pair[1].value or 0), -pair[0]))
    worst = {check.id: (number, check) for number, check in [*by_cycle, *ranked]}
    return [
        check if check.value == 0 else check.model_copy(update={"message": f"{check.message}, in cycle {number}"})
        for number, check in worst.values()
    ]
