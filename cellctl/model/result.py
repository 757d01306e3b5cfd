"""The result, as result.json holds it. A figure that was not measured is None."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from cellctl.model.base import Model
from cellctl.model.check import Check
from cellctl.model.electrified import ChargeDepleting, Condition, DepletingFigures, Electric, ReportedElectric
from cellctl.model.gases import with_optional_figures
from cellctl.model.procedures import ProcedureType, procedure_named
from cellctl.model.recording import Figured

Verdict = Literal["valid", "void", "unverified"]


@with_optional_figures
class Figures(Figured):
    """As measured. Consumption is under the key that suits the fuel."""

    distance_km: float | None = None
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
    battery_change_wh: float | None = None


class PhaseFigures(Figures):
    name: str
    dilution_factor: float | None = None
    kh: float | None = None


@dataclass(frozen=True)
class Excursion:
    start_s: float
    duration_s: float


class Trace(Figured):
    distance_km: float | None = None
    target_distance_km: float | None = None
    er_pct: float | None = None
    dr_pct: float | None = None
    eer_pct: float | None = None
    ascr_pct: float | None = None
    iwr_pct: float | None = None
    rmsse_kmh: float | None = None
    excursions: list[Excursion] | None = None


class CycleResult(Figured):
    name: str
    phases: list[PhaseFigures]
    total: Figures
    trace: Trace
    reec: float | None = None


class Pollutants(Figured):
    """A whole cycle's, in the units of the limits."""

    co_mg_per_km: float | None = None
    thc_mg_per_km: float | None = None
    nmhc_mg_per_km: float | None = None
    nox_mg_per_km: float | None = None
    thc_nox_mg_per_km: float | None = None
    pm_mg_per_km: float | None = None
    pn_per_km: float | None = None

    def g_per_km(self, gas: str) -> float | None:
        mg_per_km: float | None = getattr(self, f"{gas}_mg_per_km")
        return None if mg_per_km is None else mg_per_km / 1000


class Limit(Figured):
    """`met` is None for what was not measured, and in a test that is not regulated."""

    compound: str
    value: float | None
    limit: float
    unit: str
    met: bool | None
    cycle: int | None = None  # of a charge-depleting test, from 1


class Step(Figured):
    """CO2 as one step of the result's `steps_table` leaves it. A step that is not applied hands on its input."""

    step: str
    name: str
    applied: bool = True
    co2_g_per_km: float | None
    phases_co2_g_per_km: list[float]
    pollutants: Pollutants | None = None  # from steps 2 and 4a to 5
    terms: dict[str, float] = Field(default_factory=dict)


class Consumption(Figured):
    co2_g_per_km: float | None = None
    fuel_l_per_100km: float | None = None
    fuel_m3_per_100km: float | None = None
    fuel_kg_per_100km: float | None = None
    fuel_km_per_l: float | None = None
    fuel_km_per_m3: float | None = None
    fuel_km_per_kg: float | None = None


class PhaseConsumption(Consumption):
    name: str


class Corrected(Consumption):
    phases: list[PhaseConsumption] = Field(default_factory=list)


class Reported(Corrected):
    co_mg_per_km: float | None = None
    thc_mg_per_km: float | None = None
    nmhc_mg_per_km: float | None = None
    nox_mg_per_km: float | None = None
    thc_nox_mg_per_km: float | None = None
    pm_mg_per_km: float | None = None
    pn_per_km: float | None = None
    electric: ReportedElectric | None = None
    charge_depleting: DepletingFigures | None = None
    recharge_energy_kwh: float | None = None


class Curve(Model):
    """With the keys of [road_load], but unbounded: it is what was found."""

    f0_n: float
    f1_n_per_kmh: float
    f2_n_per_kmh2: float

    @property
    def coefficients(self) -> tuple[float, float, float]:
        return self.f0_n, self.f1_n_per_kmh, self.f2_n_per_kmh2


class CoastdownResult(Model):
    setting: Curve
    fitted: Curve | None
    target_n: list[float]
    measured_n: list[float | None]
    worst_error_n: float | None


class DynoResult(Model):
    speeds_kmh: list[float]
    runs: list[CoastdownResult]
    setting: Curve | None = None
    achieved: Curve | None = None


class Result(Figured):
    format: Literal["cellctl.result/1"] = "cellctl.result/1"
    edition: str
    edition_title: str
    procedure: str
    simulated: bool
    regulated: bool
    verdict: Verdict
    checks: list[Check]
    cycles: list[CycleResult]
    steps: list[Step]
    steps_table: str = "Table A7/1"
    corrected: Corrected | None
    pollutants: Pollutants | None = None
    limits: list[Limit] = Field(default_factory=list)
    electric: Electric | None = None
    charge_depleting: ChargeDepleting | None = None
    condition_b: Condition | None = None
    recharge_energy_wh: float | None = None
    dyno: DynoResult | None = None
    reported: Reported | None
    notes: list[str]
    unconfirmed: list[str]
    deviations: list[str] = Field(default_factory=list)  # from the procedure; they stand beside the verdict
    checks_not_made: list[str] = Field(default_factory=list)  # by their ids; a note says why
    cause: str | None = None  # the id of the check that says why the run was stopped
    consequences: list[str] = Field(default_factory=list)  # the ids of checks that merely follow from another
    software: str | None = None  # which computed it

    @property
    def procedure_type(self) -> ProcedureType:
        return procedure_named(self.procedure)

    @property
    def reasons(self) -> list[Check]:
        """Return the checks that did not simply pass, the gravest first."""
        return [check for status in ("fail", "not-measured", "warn") for check in self.checks if check.status == status]

    @property
    def stopped(self) -> bool:
        """Whether an abort or a fault cut the run short."""
        return self.cause is not None and self.verdict == "void"

    def merely_follows(self, check: Check) -> bool:
        return self.verdict == "void" and check.status != "pass" and check.id in self.consequences

    @property
    def findings(self) -> list[Check]:
        """Return the reasons that people are shown: the cause of a stop first, and none that merely follows."""
        shown = (check for check in self.reasons if not self.merely_follows(check))
        return sorted(shown, key=lambda check: check.id != self.cause)
