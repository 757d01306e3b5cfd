"""What every way of determining a road load gives."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationError, computed_field

from cellctl.model.base import Model
from cellctl.model.check import Check, Rule
from cellctl.model.vehicle import TargetRoadLoad
from cellctl.roadload.basics import Series, fit

Coefficients = tuple[float, float, float]
Method = Literal[
    "coastdown", "on-board", "torque-meter", "wind-tunnel", "matrix-family", "default", "convert", "nedc-coastdown"
]


class Curve(Model):
    """Unlike a vehicle's road load it has no bounds, so that a bad fit can be shown."""

    f0_n: float
    f1_n_per_kmh: float
    f2_n_per_kmh2: float

    @classmethod
    def of(cls, terms: Series) -> Self:
        return cls(f0_n=terms[0], f1_n_per_kmh=terms[1], f2_n_per_kmh2=terms[2])

    def force_n(self, speed_kmh: float) -> float:
        return self.f0_n + self.f1_n_per_kmh * speed_kmh + self.f2_n_per_kmh2 * speed_kmh**2

    @property
    def fits_a_vehicle_file(self) -> bool:
        try:
            TargetRoadLoad.model_validate(self.model_dump())
        except ValidationError:
            return False
        return True


class TorqueCurve(Model):
    c0_nm: float
    c1_nm_per_kmh: float
    c2_nm_per_kmh2: float

    @classmethod
    def of(cls, terms: Series) -> Self:
        return cls(c0_nm=terms[0], c1_nm_per_kmh=terms[1], c2_nm_per_kmh2=terms[2])


class Point(Model):
    """As measured at one reference speed."""

    speed_kmh: float
    force_n: float
    pairs: int | None = None
    precision_pct: float | None = None
    time_s: float | None = None
    torque_nm: float | None = None
    pair_forces_n: list[float] = Field(default_factory=list)


class Determination(Model):
    format: Literal["cellctl.roadload/1"] = "cellctl.roadload/1"
    method: Method
    edition: str | None = None
    road_load: Curve
    measured: Curve | None = None
    running_resistance: TorqueCurve | None = None
    points: list[Point] = Field(default_factory=list)
    rejected_pairs: list[str] = Field(default_factory=list)
    conditions: dict[str, float | None] = Field(default_factory=dict)
    corrections: dict[str, float | None] = Field(default_factory=dict)
    checks: list[Check] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    unconfirmed: list[str] = Field(default_factory=list)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Literal["valid", "void", "unverified"]:
        statuses = {check.status for check in self.checks}
        return "void" if "fail" in statuses else "unverified" if "not-measured" in statuses else "valid"


def rule(id: str, subject: str, paragraph: str, limit: str | None = None, unit: str = "") -> Rule:
    return Rule(id=id, subject=subject, unit=unit, limit=limit, paragraph=f"Sub-Annex 4, {paragraph}")


def advised(check: Check, advice: str) -> Check:
    """Add the advice to a check that did not pass."""
    return check if check.status == "pass" else check.model_copy(update={"message": f"{check.message}. {advice}"})


def plausibility_check(curve: Curve) -> Check:
    limit = Rule(id="plausible", subject="Road load", limit="what a vehicle file takes", paragraph=None)
    if curve.fits_a_vehicle_file and curve.force_n(80) > 0:
        return limit.says("pass", "plausible")
    return limit.says("fail", "no vehicle has these coefficients. Check the units, the masses and the data")


def listed(speeds_kmh: Sequence[float]) -> str:
    return ", ".join(f"{speed:g}" for speed in speeds_kmh) + " km/h"


def fit_curve(speeds_kmh: Series, values: Series, matrix_family: bool) -> Coefficients:
    """Fit a curve by least squares (2.4), with no linear term for a matrix family's representative (4.3.1.4.4)."""
    if not matrix_family:
        return fit(speeds_kmh, values)
    square, constant = np.polyfit(np.square(speeds_kmh), np.asarray(values), 1)
    return float(constant), 0.0, float(square)
