"""What comes out of an approval, as its JSON holds it."""

from typing import Literal

from pydantic import Field

from cellctl.approval.campaign import Flaw, Role
from cellctl.approval.values import Values
from cellctl.model.base import Model
from cellctl.model.check import Check

Decision = Literal["accepted", "another-test", "rejected"]
GRAVEST_FIRST: tuple[Decision, ...] = ("rejected", "another-test", "accepted")
EXTENSION = "extension"  # a judgement's condition, where its reference is another type's approved value


class Mark(Model):
    """A flaw that was let through because the user named it."""

    flaw: Flaw
    run: str
    why: str


class Comparison(Model):
    """One cell of the acceptance table: the mean of the first `tests` tests against a limit or a declared value."""

    tests: int
    key: str
    value: float
    bound: str
    reference: float
    factor: float
    met: bool


class Judgement(Model):
    condition: str
    decision: Decision
    reasons: list[str]
    comparisons: list[Comparison]
    declared: dict[str, float]
    approved: dict[str, float]  # provisional unless accepted
    replaced: list[str]  # the keys whose declared value gave way to the mean
    paragraph: str | None = None  # where it is not the edition's usual one


class Step(Model):
    name: str
    paragraph: str
    values: Values
    terms: dict[str, float] = Field(default_factory=dict)


class TestSummary(Model):
    run: str
    procedure: str
    verdict: str
    values: Values


class VehicleApproval(Model):
    name: str
    fuel: str | None = None
    test_mass_kg: float | None
    road_load: dict[str, float]
    corrections: dict[str, object]
    tests: list[TestSummary]
    judgements: list[Judgement]
    steps: list[Step]
    # These three are None until the whole campaign is accepted.
    values: Values | None = None  # what interpolation starts from
    reported: Values | None = None
    production: dict[str, float] | None = None


class Factor(Model):
    """Ki or the family factor, as the keys of a vehicle's [corrections]."""

    name: str
    paragraph: str
    corrections: dict[str, object]
    terms: dict[str, dict[str, float]]
    parts: Values = Field(default_factory=dict)  # R101: the Ki of each figure in each part of the cycle
    runs: list[str]
    marks: list[Mark]
    notes: list[str]
    unconfirmed: list[str]


class Approval(Model):
    format: Literal["cellctl.approval/1"] = "cellctl.approval/1"
    name: str
    edition: str
    edition_title: str
    powertrain: str
    decision: Decision
    reasons: list[str]
    marked: list[Flaw]
    marks: list[Mark]
    factors: list[Factor]
    vehicles: dict[Role, VehicleApproval]
    checks: list[Check]
    emissions: dict[str, float] | None = None  # the highest of the vehicles, rounded
    notes: list[str]
    unconfirmed: list[str]
