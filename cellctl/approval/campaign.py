"""What goes into an approval: each vehicle's tests and declared values, and what describes the family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from cellctl.model.base import Model, Number
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.model.vehicle import MassKg, TargetRoadLoad

Role = Literal["H", "M", "L"]
Flaw = Literal["void", "unverified", "simulated", "unregulated", "mismatched", "unjudged", "deviating"]
Method = Literal["factor", "offset"]
RollingKgPerT = Annotated[Number, Field(ge=1, le=30)]


@dataclass(frozen=True)
class Run:
    name: str  # as the user gave it
    handoff: Handoff


@dataclass(frozen=True)
class Test:
    name: str
    handoff: Handoff
    result: Result


class Representative(Model):
    """The tested vehicle of a road load matrix family (Sub-Annex 4, 5.1)."""

    test_mass_kg: MassKg
    rolling_resistance_kg_per_t: RollingKgPerT
    frontal_area_m2: Number = Field(gt=0, le=20)
    road_load: TargetRoadLoad


class Family(Model):
    delta_cda_m2: Number | None = Field(default=None, ge=-5, le=5)  # of H, less that of L
    front_axle_share: Number | None = Field(default=None, gt=0, lt=1)  # of H's mass
    tyre_category: Literal["C1", "C2", "C3"] = "C1"
    extrapolation: bool = False  # the authority has approved it
    matrix: Representative | None = None


@dataclass(frozen=True)
class Member:
    tests: Sequence[Run]
    declared: Mapping[str, float]
    depleting: Sequence[Run] = ()
    corrections: Mapping[str, object] = field(default_factory=dict)
    rolling_resistance_kg_per_t: float | None = None
    ranges: Sequence[Run] = ()  # a plug-in's range tests (R101, Annex 9)
    extends: Mapping[str, float] | None = None  # the approved values of the type to be extended (R101, 7)


@dataclass(frozen=True)
class Regeneration:
    """One periodically regenerating system (Sub-Annex 6, Appendix 1)."""

    without: Sequence[Run]
    during: Sequence[Run]  # one for each cycle that the regeneration took
    cycles_between: int


@dataclass(frozen=True)
class Campaign:
    name: str
    members: Mapping[Role, Member]
    regulation: str | None = None
    allowed: frozenset[Flaw] = frozenset()
    family: Family = field(default_factory=Family)
    regenerations: Sequence[Regeneration] = ()
    ki_kind: Method = "factor"
    atct: tuple[Run, Run] | None = None  # at 14 °C and at 23 °C
