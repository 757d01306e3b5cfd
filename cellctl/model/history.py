"""What is known of a vehicle's preconditioning and soak. `cellctl.extract.history` works it out."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self

from cellctl.model.evidence import Preparation
from cellctl.model.stored import IF_SET, as_stored, if_set_or_beside

AS_ENTERED = "as entered"
ENTERED_KEYS = ("soak_h", "soak_min_c", "soak_max_c", "oil_c", "coolant_c")


@dataclass(frozen=True)
class DrivenAs:
    """How a preconditioning was driven, which decides the tests that it suits."""

    atct: bool
    phases: int


@dataclass(frozen=True, kw_only=True)
class History:
    """The hand-off's `preparation` before a test begins, with `since_utc` in place of the soak's length."""

    preconditioning: str | None = field(default=None, metadata=if_set_or_beside("since_utc"))
    since_utc: str | None = field(default=None, metadata=IF_SET)  # when the vehicle was last driven
    driven_as: DrivenAs | None = field(default=None, metadata=IF_SET)
    undriven: bool = field(default=False, metadata=IF_SET)  # no drive is known, so since_utc is when a log began
    discharge: str | None = field(default=None, metadata=IF_SET)
    soak: str | None = field(default=None, metadata=IF_SET)
    soak_min_c: float | None = field(default=None, metadata=IF_SET)
    soak_max_c: float | None = field(default=None, metadata=IF_SET)
    soak_logged_h: float | None = field(default=None, metadata=IF_SET)
    longest_soak_gap_s: float | None = field(default=None, metadata=IF_SET)
    soak_h: float | None = field(default=None, metadata=IF_SET)  # as entered
    oil_c: float | None = field(default=None, metadata=IF_SET)
    coolant_c: float | None = field(default=None, metadata=IF_SET)

    def hours_since_drive(self, now: datetime) -> float:
        assert self.since_utc
        return max((now - datetime.fromisoformat(self.since_utc)).total_seconds(), 0) / 3600

    def without_soak_log(self) -> Self:
        return replace(self, soak_min_c=None, soak_max_c=None, soak_logged_h=None, longest_soak_gap_s=None)

    def with_entered_hours(self, entered_h: float, now: datetime) -> Self:
        """Accept the operator's word for a preconditioning elsewhere, but not against what cellctl has seen since."""
        if self.since_utc is None:
            return replace(self, soak_h=entered_h)
        known_h, history = self.hours_since_drive(now), self
        if known_h - (self.soak_logged_h or 0) >= entered_h:  # all that is known came before that preconditioning
            if self.soak_logged_h is not None:
                history = self.without_soak_log()
            history = replace(history, preconditioning=None, discharge=None, soak=None)
        elif self.undriven:
            entered_h = max(entered_h, known_h)
        else:
            return self
        return replace(history, since_utc=None, undriven=False, soak_h=entered_h)

    def as_of(self, now: datetime) -> Self:
        """Give the soak the length that it has for a test that starts now."""
        history = replace(self, soak_h=None)
        if self.soak_h is not None:
            history = history.with_entered_hours(self.soak_h, now)
        if history.since_utc is not None:
            return replace(history, soak_h=history.hours_since_drive(now))
        if history.soak_h is not None:
            return replace(
                history, preconditioning=history.preconditioning or AS_ENTERED, soak=history.soak or AS_ENTERED
            )
        return history

    def for_handoff(self) -> dict[str, Any]:
        return {key: value for key, value in as_stored(self).items() if key in Preparation.model_fields}
