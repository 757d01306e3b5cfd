"""What an edition consists of. Code reads these fields and never asks for an edition's name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from cellctl.regulations.limits import EmissionLimits

Range = tuple[float, float]
Topic = Literal[
    "paragraphs", "tolerances", "rmsse", "phases", "battery", "rounding", "electrified", "depleting", "limits"
]


@dataclass(frozen=True)
class TraceTolerance:
    """The band around the target speed, and how long and how often the driver may leave it."""

    speed_kmh: float
    window_s: float
    max_duration_s: float
    max_count: int


@dataclass(frozen=True)
class FanTolerance:
    from_speed_kmh: float
    absolute_kmh: float
    relative_pct: float
    persistence_s: float

    def tolerance_kmh(self, speed_kmh: float) -> float:
        return max(self.absolute_kmh, self.relative_pct / 100 * speed_kmh)


@dataclass(frozen=True)
class SoakRules:
    hours: Range  # from the end of the preconditioning to the start of the test
    average_c: Range  # on a running average of 5 minutes
    engine_c: Range | None  # oil and coolant, at the start of the test
    paragraph: str
    preconditioning_paragraph: str


@dataclass(frozen=True)
class FuelConstants:
    dilution_numerator: float
    thc_density_g_per_l: float
    consumption_factor: float
    hc_carbon_share: float
    willans_g_per_mj: Mapping[str, float]  # by aspiration
    heating_value_kwh_per_l: float | None
    bag_co2_guide_pct: float
    reference_density: float | None = None  # kg for each `unit`; None where the fuel's own is measured
    unit: Literal["l", "m3"] = "l"
    compression_ignition: bool = False


@dataclass(frozen=True)
class Paragraphs:
    """Where the edition states each rule."""

    completion: str
    excursions: str
    indices: str
    start_temperature: str
    temperature: str
    humidity: str
    fan: str
    speed_sampling: str
    bag_switch: str
    bag_age: str
    continuous_drift: str
    bag_drift: str
    span_gas: str
    zero: str
    bag_co2: str
    battery_current: str
    dyno_setting: str
    steps: str
    annex: str  # what stands before the number of an annex
    electrified: str  # the annex alone: its paragraphs are numbered alike in each edition


@dataclass(frozen=True)
class Edition:
    name: str
    title: str
    paragraphs: Paragraphs
    unconfirmed: Mapping[Topic, str]  # rules that are recalled, not read in the adopted text

    # The cycle
    class_mass_deduction_kg: float
    omitted_phases: tuple[str, ...]
    gear_rules: Literal["2017", "current"]

    # Limits on the test. None: the edition sets no limit.
    trace: TraceTolerance
    iwr_pct: Range | None
    rmsse_below_kmh: float | None
    fan: FanTolerance
    start_temperature_c: Range
    temperature_c: Range
    humidity_g_per_kg: Range
    soak: SoakRules
    bag_age_s: float
    drift_pct: float
    zero_recheck_pct: float
    span_pct_of_range: Range

    # The calculation
    coastdown_rules: Literal["2017", "current"]  # means of times, order of rejection, overlap of split runs
    fuels: Mapping[str, FuelConstants]
    factor_places: int | None  # DF and KH are rounded to this before use
    corrects_speed_and_distance: bool  # step 2b
    battery_thresholds: Mapping[frozenset[str], float] | None  # criterion c, by the kinds of phase driven
    run_in_factors: tuple[str, ...]  # step 4c: the keys of [corrections.run_in] that it uses
    has_family_factor: bool
    emission_limits: EmissionLimits | None
    reports_fuel_efficiency: bool
    co2_places: int
    fuel_places: int
    pollutant_places_mg_per_km: int

    # Electrified vehicles
    utility_coefficients: tuple[float, ...] | None
    has_city_values: bool
    fuel_cells_have_family_factor: bool  # Table A8/7, step 3

    atct: bool = False

    def cite(self, paragraph: str) -> str:
        """A paragraph of the annex on electrified vehicles."""
        return f"{self.paragraphs.electrified}, {paragraph}"
