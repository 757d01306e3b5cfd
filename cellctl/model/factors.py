"""The tables under a vehicle's [corrections]: what regeneration, running in and ageing do to each compound."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellctl.model.base import Model, Number

Factor = Annotated[Number, Field(ge=0.1, le=100)]
Co2Factor = Annotated[Number, Field(ge=0.5, le=2)]
OffsetMg = Annotated[Number, Field(ge=-5000, le=5000)]

# Each pollutant, and the key of a value in its unit.
POLLUTANT_KEYS = {
    "co": "co_mg_per_km",
    "thc": "thc_mg_per_km",
    "nmhc": "nmhc_mg_per_km",
    "nox": "nox_mg_per_km",
    "thc_nox": "thc_nox_mg_per_km",
    "pm": "pm_mg_per_km",
    "pn": "pn_per_km",
}
OFFSET_KEYS = {"co2": "co2_g_per_km", **POLLUTANT_KEYS}


class Factors(Model):
    """A factor has its compound's name; an offset's name ends in its unit."""

    co: Factor | None = None
    thc: Factor | None = None
    nmhc: Factor | None = None
    nox: Factor | None = None
    thc_nox: Factor | None = None
    pm: Factor | None = None

    def factor(self, compound: str) -> float | None:
        value: float | None = getattr(self, compound, None)
        return value

    def offset(self, compound: str) -> float | None:
        value: float | None = getattr(self, OFFSET_KEYS[compound], None)
        return value

    @property
    def given(self) -> dict[str, float]:
        return {key: value for key, value in self if key != "kind" and value is not None}


class _FactorsOrOffsets(Factors):
    co_mg_per_km: OffsetMg | None = None
    thc_mg_per_km: OffsetMg | None = None
    nmhc_mg_per_km: OffsetMg | None = None
    nox_mg_per_km: OffsetMg | None = None
    thc_nox_mg_per_km: OffsetMg | None = None
    pm_mg_per_km: OffsetMg | None = None

    def _refuse_other_kind(self, kind: str) -> None:
        if not self.given:
            raise ValueError(f'kind is "{kind}", but no compound has a value')
        for compound, offset_key in OFFSET_KEYS.items():
            right, wrong = (compound, offset_key) if kind == "factor" else (offset_key, compound)
            if kind == "mixed" and {right, wrong} <= self.given.keys():
                raise ValueError(f"{wrong} and {right} are both given. A compound has a factor or an offset")
            if kind != "mixed" and wrong in self.given:
                raise ValueError(f'kind is "{kind}", so {wrong} does not belong here. Use {right}, or the other kind')


class Ki(_FactorsOrOffsets):
    """For a periodically regenerating system (Sub-Annex 6, Appendix 1). It does not apply to PN."""

    kind: Literal["factor", "offset", "mixed"]  # the manufacturer may choose for each compound (3.1.1)
    co2: Co2Factor | None = None
    co2_g_per_km: Number | None = Field(default=None, ge=-20, le=100)
    fuel: Co2Factor | None = None  # R101 has one for consumption (Annex 10, 3.3.1). Without it, CO2's serves

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._refuse_other_kind(self.kind)
        if self.kind == "offset" and self.fuel is not None:
            raise ValueError('kind is "offset", so the factor fuel does not belong here')
        return self


class RunIn(Factors):
    """For production checks only (R154 Table A7/1, step 4c)."""

    co2: Co2Factor | None = None
    pn: Factor | None = None
    fuel_efficiency: Co2Factor | None = None


class Deterioration(_FactorsOrOffsets):
    kind: Literal["assigned", "factor", "offset"]
    pn: Factor | None = None
    pn_per_km: Number | None = Field(default=None, ge=0, le=1e14)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.kind == "assigned":
            if self.given:
                raise ValueError('kind is "assigned", which takes no values. Remove them, or use "factor" or "offset"')
            return self
        self._refuse_other_kind(self.kind)
        least = 1 if self.kind == "factor" else 0
        if low := [key for key, value in self.given.items() if value < least]:
            raise ValueError(f"{low[0]} is below {least}, and ageing earns no credit. Give {least}")
        return self
