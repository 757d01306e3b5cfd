"""What the hand-off holds of a dyno setting or an equipment check."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellctl.model.base import Model, Number
from cellctl.model.vehicle import RoadLoad

Positive = Annotated[Number, Field(ge=1e-3, le=1e9)]
Reading = Annotated[Number, Field(ge=-1e7, le=1e7)]
Method = Literal["fixed-run", "iterative"]


class Coastdown(Model):
    setting: RoadLoad
    intervals_s: list[Positive | None] = Field(description="From 5 km/h above each reference speed to 5 km/h below")


class Coastdowns(Model):
    method: Method
    mass_kg: Positive = Field(description="Test mass and rotating mass; without a vehicle, the dyno's inertia")
    speeds_kmh: list[Annotated[Number, Field(ge=5, le=400)]] = Field(min_length=3)
    after_warm_up_s: Number | None = Field(default=None, ge=0)
    runs: list[Coastdown]

    @model_validator(mode="after")
    def _one_time_for_each_speed(self) -> Self:
        if len(set(self.speeds_kmh)) < len(self.speeds_kmh):
            raise ValueError("speeds_kmh must all differ")
        if any(len(run.intervals_s) != len(self.speeds_kmh) for run in self.runs):
            raise ValueError("each run needs one of intervals_s for each of speeds_kmh")
        return self


class SteadyForce(Model):
    speed_kmh: Positive
    force_n: Reading = Field(description="What empty rollers need beyond the dyno's stored loss curve")


class Injection(Model):
    injected_g: Positive
    cvs_volume_l: Positive
    exhaust_co2_ppm: Reading | None
    exhaust_thc_ppmc: Reading | None
    air_thc_ppmc: Reading | None


class LinearityPoint(Model):
    gas: str
    range_ppm: Positive
    nominal_ppm: Positive
    read_ppm: Reading | None


class Converter(Model):
    """Readings in ppm, named as in Sub-Annex 5, 5.5.1."""

    first: Reading | None = None
    c: Reading | None = None
    d: Reading | None = None
    a: Reading | None = None
    b: Reading | None = None
    last: Reading | None = None
