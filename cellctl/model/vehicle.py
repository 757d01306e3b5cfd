"""The vehicle file. Every key is optional here: each job asks for the ones it needs."""

from itertools import pairwise
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from cellctl.errors import VehicleKeyError
from cellctl.model.base import Model, Number
from cellctl.model.factors import Deterioration, Ki, RunIn

FuelType = Literal["e5", "e10", "e85", "b5", "b7", "lpg", "ng", "h2ng", "hydrogen"]
Powertrain = Literal["ice", "novc-hev", "ovc-hev", "pev", "novc-fchv", "ovc-fchv"]
MassKg = Annotated[Number, Field(ge=100, le=20_000)]
Rpm = Annotated[Number, Field(gt=0, le=30_000)]
BatteryName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$")]
T = TypeVar("T")


class RoadLoad(Model):
    """F = f0 + f1 v + f2 v^2 (Sub-Annex 4, 2.4)."""

    f0_n: Number = Field(ge=-1000, le=5000)
    f1_n_per_kmh: Number = Field(ge=-20, le=50)
    f2_n_per_kmh2: Number = Field(ge=0, le=1)

    @classmethod
    def of(cls, f0_n: float, f1_n_per_kmh: float, f2_n_per_kmh2: float) -> Self:
        return cls(f0_n=f0_n, f1_n_per_kmh=f1_n_per_kmh, f2_n_per_kmh2=f2_n_per_kmh2)

    @property
    def coefficients(self) -> tuple[float, float, float]:
        return self.f0_n, self.f1_n_per_kmh, self.f2_n_per_kmh2

    def force_n(self, speed_kmh: float) -> float:
        return self.f0_n + self.f1_n_per_kmh * speed_kmh + self.f2_n_per_kmh2 * speed_kmh**2


class TargetRoadLoad(RoadLoad):
    """A dyno's f0 may be negative; a road's may not."""

    f0_n: Number = Field(ge=0, le=5000)


class KnownDynoSetting(RoadLoad):
    """What the dyno must add to the vehicle's own losses to give the target."""

    source: str = Field(default="the vehicle file", min_length=1)
    target: RoadLoad | None = None


class NedcRoadLoad(Model):
    """Where the road load for the NEDC comes from. [road_load] is always the WLTP's."""

    source: Literal["measured", "tabulated", "from-wltp"]
    f0_n: Number | None = Field(default=None, ge=0, le=5000)
    f1_n_per_kmh: Number | None = Field(default=None, ge=-20, le=50)
    f2_n_per_kmh2: Number | None = Field(default=None, ge=0, le=1)
    min_tyre_pressure_kpa: Number | None = Field(default=None, ge=100, le=1000)  # the mean of the two axles
    max_tyre_pressure_kpa: Number | None = Field(default=None, ge=100, le=1000)
    permanent_all_wheel_drive: bool = False
    mass_kg: MassKg | None = None  # in place of the reference mass

    @model_validator(mode="after")
    def _keys_suit(self) -> Self:
        keys = {
            "measured": ("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2"),
            "from-wltp": ("min_tyre_pressure_kpa", "max_tyre_pressure_kpa"),
        }
        for source, key in ((source, key) for source, source_keys in keys.items() for key in source_keys):
            if (getattr(self, key) is None) == (source == self.source):
                verb = "needs" if source == self.source else "does not take"
                raise ValueError(f'source is "{self.source}", which {verb} {key}')
        if (self.min_tyre_pressure_kpa or 0) > (self.max_tyre_pressure_kpa or 0):
            raise ValueError("min_tyre_pressure_kpa is above max_tyre_pressure_kpa: are they swapped?")
        return self


class Fuel(Model):
    type: FuelType
    density_kg_per_l: Number | None = Field(default=None, ge=0.4, le=1.1)
    natural_gas_pct: Number | None = Field(default=None, ge=5, le=100)  # of H2NG, by volume
    hydrogen_carbon_ratio: Number | None = Field(default=None, ge=2, le=3)  # of LPG: asks for the correction cf

    @model_validator(mode="after")
    def _keys_suit(self) -> Self:
        for key, fuel in (("natural_gas_pct", "h2ng"), ("hydrogen_carbon_ratio", "lpg")):
            if getattr(self, key) is not None and self.type != fuel:
                raise ValueError(f'{key} is for "{fuel}", not for "{self.type}"')
        return self


class Engine(Model):
    aspiration: Literal["natural", "pressure-charged"] | None = None
    stop_start: bool = False
    direct_injection: bool | None = None
    idle_speed_rpm: Rpm | None = None
    rated_speed_rpm: Rpm | None = None
    limiter_rpm: Rpm | None = None
    full_load: list[Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=2, max_length=3)]] | None = Field(
        default=None, min_length=2
    )

    @field_validator("full_load")
    @classmethod
    def _rising(cls, points: list[list[float]] | None) -> list[list[float]] | None:
        if points and any(a[0] >= b[0] for a, b in pairwise(points)):
            raise ValueError("the engine speeds must rise from point to point")
        if points and any(len(point) == 3 and point[2] >= 0.9 for point in points):
            raise ValueError("the third value is a safety margin as a fraction below 0.9, such as 0.1")
        return points


class Gearbox(Model):
    type: Literal["manual", "automatic"]
    rpm_per_kmh: list[Annotated[Number, Field(gt=0)]] | None = Field(default=None, min_length=1, max_length=20)
    min_drive_up_rpm: Rpm | None = None
    min_drive_down_rpm: Rpm | None = None
    min_drive_up_start_rpm: Rpm | None = None
    min_drive_down_start_rpm: Rpm | None = None
    start_phase_s: Number | None = Field(default=None, ge=0)
    suppress_neutral_in_downshifts: bool = False
    nedc_top_gear: int | None = Field(default=None, ge=5, le=20)

    @field_validator("rpm_per_kmh")
    @classmethod
    def _falling(cls, ratios: list[float] | None) -> list[float] | None:
        if ratios and any(a <= b for a, b in pairwise(ratios)):
            raise ValueError("the ratios must fall from first gear to top gear")
        return ratios


class Battery(Model):
    nominal_voltage_v: Number = Field(gt=0, le=1500)
    capacity_ah: Number | None = Field(default=None, gt=0, le=1e5)  # nominal
    usable_energy_wh: Number | None = Field(default=None, gt=0, le=1e6)  # for the simulated vehicle alone


class PartCoefficients(Model):
    """A hybrid's, for one part of the NEDC (UN R101, Annex 8, 5.3.3 and 5.3.5)."""

    k_co2_g_per_km_per_ah: Number = Field(ge=-2000, le=2000)
    k_fuel_per_100km_per_ah: Number = Field(ge=-100, le=100)  # litres or m3, as the fuel demands


class Corrections(Model):
    """Corrections that the regulation leaves to the manufacturer."""

    battery_when_charging: bool = False
    k_co2_g_per_wh: Number | None = Field(default=None, ge=-5, le=5)  # (g/km) for each (Wh/km)
    k_fuel_kg_per_100wh: Number | None = Field(default=None, ge=-1, le=1)  # (kg/100 km) for each (Wh/km)
    urban: PartCoefficients | None = None
    extra_urban: PartCoefficients | None = None
    ki: Ki | None = None
    family_factor: Number | None = Field(default=None, ge=0.5, le=2)
    run_in: RunIn | None = None
    deterioration: Deterioration | None = None


class Vehicle(Model):
    format: Literal[1] = 1
    name: str = Field(default="Unnamed vehicle", min_length=1, max_length=200)
    id: str | None = Field(default=None, min_length=1, max_length=200)
    category: Literal["M1", "M2", "N1", "N2"] | None = None
    powertrain: Powertrain | None = None
    test_mass_kg: MassKg | None = None
    mass_in_running_order_kg: MassKg | None = None
    rotating_mass_kg: Number | None = Field(default=None, gt=0, le=1000)
    rated_power_kw: Number | None = Field(default=None, gt=0, le=2000)
    max_speed_kmh: Number | None = Field(default=None, ge=20, le=500)
    thirty_minute_speed_kmh: Number | None = Field(default=None, ge=20, le=500)
    estimated_range_km: Number | None = Field(default=None, gt=0, le=3000)
    emission_character: Literal["EA", "EB", "EC"] | None = None  # chooses a later utility factor curve
    constant_speed_kmh: Number | None = Field(default=None, ge=100, le=200)  # of a shortened range test
    road_load: TargetRoadLoad | None = None
    nedc_road_load: NedcRoadLoad | None = None
    dyno_setting: KnownDynoSetting | None = None
    fuel: Fuel | None = None
    engine: Engine = Engine()
    gearbox: Gearbox | None = None
    batteries: dict[BatteryName, Battery] = Field(default_factory=dict)
    corrections: Corrections = Corrections()

    @model_validator(mode="after")
    def _masses_agree(self) -> Self:
        running_order_kg = self.mass_in_running_order_kg
        if self.test_mass_kg and running_order_kg and self.test_mass_kg < running_order_kg:
            raise ValueError("test_mass_kg is below mass_in_running_order_kg, which it includes: are they swapped?")
        return self

    @model_validator(mode="after")
    def _assigned_factors_suit(self) -> Self:
        deterioration = self.corrections.deterioration
        if deterioration and deterioration.kind == "assigned" and self.fuel and self.fuel.type in ("b5", "b7"):
            raise ValueError('corrections.deterioration: none are assigned to a diesel. Give "factor" or "offset"')
        return self

    @property
    def has_fuel_cell(self) -> bool:
        return self.powertrain in ("novc-fchv", "ovc-fchv")

    @property
    def is_hybrid(self) -> bool:
        """Say whether it is a hybrid, with an engine or with a fuel cell."""
        return self.powertrain not in ("ice", "pev", None)

    @property
    def has_engine(self) -> bool:
        """Say whether it has a combustion engine, as a vehicle that names no powertrain is taken to."""
        return self.powertrain != "pev" and not self.has_fuel_cell

    @property
    def burns_hydrogen(self) -> bool:
        """Say whether it burns hydrogen in an engine, and is no hybrid."""
        return self.powertrain == "ice" and self.fuel is not None and self.fuel.type == "hydrogen"

    @property
    def key(self) -> str:
        """Return what ties a vehicle's runs together."""
        return self.id or self.name

    def rotating_kg(self) -> float:
        """Return the rotating mass mr, as measured or else estimated (Sub-Annex 4, 2.5.1)."""
        return self.rotating_mass_kg or 0.03 * (need(self.mass_in_running_order_kg, "mass_in_running_order_kg") + 25)


EXAMPLES = {
    "category": 'category = "M1"',
    "powertrain": 'powertrain = "ice"',
    "test_mass_kg": "test_mass_kg = 1480",
    "mass_in_running_order_kg": "mass_in_running_order_kg = 1330",
    "rated_power_kw": "rated_power_kw = 96",
    "max_speed_kmh": "max_speed_kmh = 200",
    "estimated_range_km": "estimated_range_km = 320",
    "thirty_minute_speed_kmh": "thirty_minute_speed_kmh = 130",
    "batteries.capacity_ah": "capacity_ah = 40 under the battery's table",
    "nedc_road_load": '[nedc_road_load] with source = "measured", "tabulated" or "from-wltp"',
    "nedc_road_load.mass_kg": "mass_kg = 1900 under [nedc_road_load]: the unladen mass and half the full load",
    "fuel.natural_gas_pct": "natural_gas_pct = 80 under [fuel]",
    "road_load": "[road_load] with f0_n, f1_n_per_kmh and f2_n_per_kmh2",
    "fuel": '[fuel] with type = "e10"',
    "fuel.density_kg_per_l": "density_kg_per_l = 0.748 under [fuel]",
    "batteries": "[batteries.12v] with nominal_voltage_v = 12",
    "engine.aspiration": 'aspiration = "natural" or "pressure-charged" under [engine]',
    "engine.idle_speed_rpm": "idle_speed_rpm = 800 under [engine]",
    "engine.rated_speed_rpm": "rated_speed_rpm = 5500 under [engine]",
    "engine.full_load": "full_load = [[800, 6.5], [5500, 96.0]] (rpm, kW) under [engine]",
    "gearbox": '[gearbox] with type = "manual" or "automatic"',
    "gearbox.rpm_per_kmh": "rpm_per_kmh = [128.3, 70.7, 46.9, 34.6, 27.4] under [gearbox]",
}


def need(value: T | None, key: str) -> T:
    """Return the value of a vehicle key that this job cannot do without, or say how to add it."""
    if value is None:
        raise VehicleKeyError(f"{key}: missing, and needed here. Add it, such as {EXAMPLES[key]}")
    return value
