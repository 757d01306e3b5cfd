"""What an edition consists of. Code reads these fields and never asks for an edition's name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from cellctl.regulations import house_limits
from cellctl.regulations.families import Family
from cellctl.regulations.gears import GearRules
from cellctl.regulations.limits import EmissionLimits

Range = tuple[float, float]
Topic = Literal[
    "paragraphs", "tolerances", "rmsse", "phases", "battery", "rounding", "electrified", "depleting", "limits", "masses"
]


@dataclass(frozen=True)
class TraceTolerance:
    """The band around the target speed, and how long and how often the driver may leave it."""

    speed_kmh: float
    window_s: float
    max_duration_s: float
    max_count: int
    free_at_mode_changes: bool = False  # a short excursion there is not counted


@dataclass(frozen=True)
class FanTolerance:
    from_speed_kmh: float
    absolute_kmh: float
    relative_pct: float
    persistence_s: float
    follows_to_kmh: float = float("inf")  # above it, the fan may stay at that speed
    beyond_kmh: float = 0.0  # the tolerance there

    def tolerance_kmh(self, speed_kmh: float) -> float:
        if speed_kmh > self.follows_to_kmh:
            return self.beyond_kmh
        return max(self.absolute_kmh, self.relative_pct / 100 * speed_kmh)

    def allows(self, air_kmh: float, speed_kmh: float) -> bool:
        followed_kmh = min(speed_kmh, self.follows_to_kmh)
        least_kmh = min(at_kmh - self.tolerance_kmh(at_kmh) for at_kmh in (followed_kmh, speed_kmh))
        return least_kmh <= air_kmh <= speed_kmh + self.tolerance_kmh(speed_kmh)


@dataclass(frozen=True)
class SettingRules:
    """How closely the dyno must give the road load: within a force, or else within a share of the target."""

    paragraph: str
    within_n: float | None = None
    within_pct: float = 0.0
    slowest_within_pct: float = 0.0  # at the first of the speeds
    speeds_kmh: tuple[float, ...] | None = None  # None: they follow from the cycle
    after_warm_up_s: float | None = None

    def allowed_n(self, speed_kmh: float, target_n: float) -> float:
        slowest = self.speeds_kmh is not None and speed_kmh <= self.speeds_kmh[0]
        return self.within_n or (self.slowest_within_pct if slowest else self.within_pct) / 100 * target_n


@dataclass(frozen=True)
class SoakRules:
    hours: Range  # from the end of the preconditioning to the start of the test
    average_c: Range  # on a running average of 5 minutes
    engine_c: Range | None  # oil and coolant, at the start of the test
    paragraph: str
    preconditioning_paragraph: str
    engine_from_room_k: float | None = None  # in place of engine_c
    # Under the WLTP each of these drives the applicable cycle (Sub-Annex 6, 1.2.6.3.1, and Sub-Annex 8, 3.2.6.2).
    preconditioned_by: tuple[str, ...] = ("precondition", "type1", "charge-depleting", "set-dyno")
    by_ignition: bool = False  # whether preconditioning is required, and the soak has an upper limit, depends on it
    preconditioning_required: bool = True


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
    family: Family
    paragraphs: Paragraphs
    unconfirmed: Mapping[Topic, str]  # rules that are recalled, not read in the adopted text

    # The cycle
    class_mass_deduction_kg: float
    omitted_phases: tuple[str, ...]
    gear_rules: GearRules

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
    setting: SettingRules
    has_2018_coastdown_rules: bool  # harmonic means of times, the order of rejection, and the overlap of split runs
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
    hydrogen_places: int
    pollutant_places_mg_per_km: int

    # Electrified vehicles
    electrified_rules: Literal["wltp", "r101", "r101-2005"]
    utility_coefficients: tuple[float, ...] | None
    has_city_values: bool
    fuel_cells_have_family_factor: bool  # Table A8/7, step 3

    atct: bool = False
    has_indices: bool = True  # of SAE J2951, whether limited or not
    has_hydrogen: bool = True
    converts_wltp_load: bool = True  # under the NEDC's load rules
    # Shared formulas and checks carry the WLTP's numbers. An edition that is numbered otherwise maps them here.
    counterparts: Mapping[str, str] | None = None

    def place(self, paragraph: str) -> str:
        """Return this edition's paragraph for one of the WLTP's, given as "7, 3.2.1".

        Any other text is a citation already, and is returned as it is.
        """
        if not re.match(r"\d+[ab]?, ", paragraph):
            return paragraph
        if self.counterparts is None:
            return self.paragraphs.annex + paragraph
        starts = [start for start in self.counterparts if re.match(rf"{re.escape(start)}(?!\d)", paragraph)]
        return self.counterparts[max(starts, key=len)] if starts else house_limits.PARAGRAPH

    def table(self, name: str) -> str:
        """Return what stands in this edition for one of the WLTP's tables of steps."""
        return self.paragraphs.steps if self.counterparts and name.startswith("Table A") else name

    def cite(self, paragraph: str) -> str:
        """Return the citation of a paragraph of the annex on electrified vehicles."""
        return self.place(f"8, {paragraph}")
