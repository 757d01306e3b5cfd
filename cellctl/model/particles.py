"""What a hand-off holds of particles: readings, with nothing corrected."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cellctl.model.base import Model, Number
from cellctl.model.evidence import Extremes, NotNegative

STEEL_WEIGHT_KG_PER_M3 = 8000.0  # Sub-Annex 5, 4.2.2.4

PerCm3 = Annotated[Number, Field(ge=0, le=1e9)]
ReductionFactor = Annotated[Number, Field(ge=1, le=1e6)]
FilterMg = Annotated[Number, Field(ge=10, le=5000)]
Density = Annotated[Number, Field(ge=100, le=25_000)]
Litres = Annotated[Number, Field(ge=1e-3, le=1e7)]


class CounterChecks(Model):
    """Before the test (Sub-Annex 6, 1.2.11.1.2)."""

    leak_per_cm3: PerCm3 | None = Field(default=None, description="With a filter at the whole system's inlet")
    zero_per_cm3: PerCm3 | None = Field(default=None, description="With a filter at the counter: the higher of two")
    room_air_per_cm3: PerCm3 | None = None


class ParticleCount(Model):
    """Over one phase. Concentrations are the counter's own, at 273.15 K and 101.325 kPa."""

    mean_per_cm3: PerCm3 | None = None
    flow_weighted: bool = False
    reduction_factor: ReductionFactor | None = None
    calibration_factor: Number = Field(default=1.0, ge=0.5, le=2)
    background_per_cm3: PerCm3 | None = None
    background_reduction_factor: ReductionFactor | None = Field(default=None, description="If not the test's")
    checks: CounterChecks = CounterChecks()
    longest_gap_s: NotNegative | None = None
    fault: str | None = Field(default=None, description="Why the count cannot be trusted")


class Weighing(Model):
    """What the balance showed, and the air around it."""

    mg: FilterMg | None = None
    temperature_c: Number | None = Field(default=None, ge=0, le=50)
    pressure_kpa: Number | None = Field(default=None, ge=50, le=120)
    relative_humidity_pct: Number | None = Field(default=None, ge=0, le=100)


class ReferenceFilter(Model):
    mg: FilterMg | None = Field(default=None, description="As shown, in the air of the gross weighing")
    mean_mg: FilterMg | None = Field(default=None, description="The rolling mean of its buoyancy-corrected weights")


class ParticulateSample(Model):
    """One cycle's filter. Volumes are at 273.15 K and 101.325 kPa."""

    filter_volume_l: Litres | None = None
    secondary_air_l: NotNegative = Field(default=0, description="Of that volume, with double dilution")
    returned: bool = Field(description="To the tunnel, ahead of the CVS's flow meter")
    filter_density_kg_per_m3: Density
    weight_density_kg_per_m3: Density = STEEL_WEIGHT_KG_PER_M3
    tare: Weighing = Weighing()
    gross: Weighing = Weighing()
    references: list[ReferenceFilter] = Field(default_factory=list)
    background_mg: Number | None = Field(default=None, ge=0, le=100, description="A background filter's gain")
    background_volume_l: Litres | None = None
    used_after_h: NotNegative | None = Field(default=None, description="From leaving the weighing room to the test")
    returned_after_h: NotNegative | None = Field(default=None, description="From the test to the weighing room")
    weighed_after_h: NotNegative | None = Field(default=None, description="From the test to the gross weighing")
    proportionality_error_pct: Number | None = None
    temperature_c: Extremes | None = None
    face_velocity_cm_per_s: Extremes | None = None
    valve_error_s: NotNegative | None = Field(default=None, description="Longest shut in the cycle, or open outside")
    longest_gap_s: NotNegative | None = None
    fault: str | None = Field(default=None, description="Why the sample cannot be trusted")

    @model_validator(mode="after")
    def _some_exhaust(self) -> Self:
        if self.filter_volume_l is not None and self.filter_volume_l - self.secondary_air_l < 1e-3:
            raise ValueError("secondary_air_l is part of filter_volume_l, so it must be less")
        return self
