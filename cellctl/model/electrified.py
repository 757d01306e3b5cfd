"""The parts of a result that only electrified vehicles have. Consumption and usable energy are positive."""

from pydantic import Field

from cellctl.model.gases import with_optional_figures
from cellctl.model.recording import Figured


class Period(Figured):
    """The city cycle, or one kind of phase. The range is PER, or EAER for a plug-in hybrid."""

    name: str
    range_km: float | None = None
    dc_wh_per_km: float | None = None
    mains_wh_per_km: float | None = None
    weights: list[float] = Field(default_factory=list)


class Electric(Figured):
    method: str
    usable_energy_wh: float
    driven_km: float
    dc_wh_per_km: float
    range_km: float | None
    mains_wh_per_km: float | None
    weights: list[float]
    end_segment_share: float | None
    city: Period | None
    phases: list[Period]


@with_optional_figures
class Weighted(Figured):
    """A depleting and a sustaining test together (4.1.3 and 4.2.3)."""

    co2_g_per_km: float | None = None
    co_g_per_km: float | None = None
    thc_g_per_km: float | None = None
    nmhc_g_per_km: float | None = None
    nox_g_per_km: float | None = None
    pm_mg_per_km: float | None = None
    pn_per_km: float | None = None
    fuel_l_per_100km: float | None = None
    fuel_m3_per_100km: float | None = None
    fuel_kg_per_100km: float | None = None


class Condition(Figured):
    """Condition A or B of UN R101. The energy is e1, or e4 = e2 - e3."""

    distance_km: float
    co2_g_per_km: float | None = None
    fuel_l_per_100km: float | None = None
    fuel_m3_per_100km: float | None = None
    mains_wh: float | None = None
    mains_wh_per_km: float | None = None


class DepletingFigures(Figured):
    """Those that are also reported. From `eaer_km` on, they need a charge-sustaining test."""

    r_cdc_km: float | None
    aer_km: float | None = None
    aer_city_km: float | None = None
    co2_cd_g_per_km: float | None = None
    fuel_cd_l_per_100km: float | None = None
    fuel_cd_m3_per_100km: float | None = None
    fuel_cd_kg_per_100km: float | None = None
    mains_cd_wh_per_km: float | None = None
    mains_weighted_wh_per_km: float | None = None
    eaer_km: float | None = None
    r_cda_km: float | None = None
    mains_wh_per_km: float | None = None
    fuel_cd_km_per_l: float | None = None
    city: Period | None = None
    phases: list[Period] = Field(default_factory=list)
    weighted: Weighted | None = None
    condition_a: Condition | None = None
    condition_b: Condition | None = None


class ChargeDepleting(DepletingFigures):
    transition_cycle: int
    depleted_energy_wh: float | None
    method: str | None = None  # under UN R101, where aer_km is De and r_cdc_km the OVC range
    weighting_range_km: float | None = None
    utility_factor: float | None = None
    utility_distance_km: float | None = None
    phase_utility_factors: list[float] = Field(default_factory=list)
    transition_share: float | None = None


class ReportedElectric(Figured):
    range_km: float | None
    mains_wh_per_km: float | None
    city: Period | None
    phases: list[Period]
