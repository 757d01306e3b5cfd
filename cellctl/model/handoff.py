"""The hand-off: all that the results pipeline needs, and nothing corrected."""

import json
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellctl.errors import InputError
from cellctl.model.base import Model, Number
from cellctl.model.evidence import Evidence
from cellctl.model.gases import CH4, CO, CO2, GASES, NOX, THC, GasType, with_optional_readings
from cellctl.model.measurements import Coastdowns, Converter, Injection, LinearityPoint, SteadyForce
from cellctl.model.particles import ParticleCount, ParticulateSample
from cellctl.model.procedures import PROCEDURES, ProcedureType
from cellctl.model.vehicle import Vehicle

Ended = Literal["completed", "aborted", "fault"]
Unbridged = Literal["no-counter", "counter-restarted", "no-readings"]
SpeedKmh = Annotated[Number, Field(ge=-5, le=400)]
Period = Annotated[list[Annotated[Number, Field(ge=0, le=1e6)]], Field(min_length=2, max_length=2)]


class Ambient(Model):
    """Means over the phase."""

    temperature_c: Number | None = Field(default=None, ge=-50, le=70)
    pressure_kpa: Number | None = Field(default=None, ge=50, le=120)
    relative_humidity_pct: Number | None = Field(default=None, ge=0, le=100)


class CvsInlet(Model):
    """Means over the phase, at the inlet of the CVS's flow meter."""

    temperature_c: Number = Field(ge=-50, le=300)
    pressure_kpa: Number = Field(ge=20, le=150, description="Absolute")


@with_optional_readings
class Bag(Model):
    co2_pct: Number | None = CO2.bag_field()
    co_ppm: Number | None = CO.bag_field()
    thc_ppmc: Number | None = THC.bag_field()
    ch4_ppmc: Number | None = CH4.bag_field()
    nox_ppm: Number | None = NOX.bag_field()
    h2o_pct: Number | None = Field(default=None, ge=0, le=40, description="For a hydrogen engine")
    h2_ppm: Number | None = Field(default=None, ge=-50, le=100_000, description="For a hydrogen engine")

    def reading(self, gas: GasType) -> float | None:
        """Return the gas's concentration, in its bag unit."""
        value: float | None = getattr(self, gas.bag_key)
        return value


class Methane(Model):
    """How ch4_ppmc was read. With a cutter it is the reading through it (Sub-Annex 7, 3.2.1.1.3)."""

    method: Literal["gc", "cutter-propane", "cutter-methane"] = Field(description="A cutter is named by its span gas")
    methane_efficiency: Number | None = Field(default=None, ge=0, le=0.4, description="EM, as a fraction")
    ethane_efficiency: Number | None = Field(default=None, ge=0.5, le=1, description="EE, as a fraction")

    @model_validator(mode="after")
    def _efficiencies_suit(self) -> Self:
        if self.method == "gc" and (self.methane_efficiency, self.ethane_efficiency) != (None, None):
            raise ValueError('method "gc" has no cutter, and takes no efficiencies')
        if self.method != "gc" and self.ethane_efficiency is None:
            raise ValueError(f'method "{self.method}" needs ethane_efficiency, such as 0.99')
        if self.method == "cutter-propane" and self.methane_efficiency is None:
            raise ValueError('method "cutter-propane" needs methane_efficiency, such as 0.05')
        return self


class BatteryChange(Model):
    """Negative on discharge. The energy is at the terminals."""

    charge_ah: Number | None = Field(default=None, ge=-1e6, le=1e6)
    energy_wh: Number | None = Field(default=None, ge=-1e9, le=1e9)


class TankState(Model):
    pressure_kpa: Number = Field(ge=100, le=100_000, description="Absolute")
    temperature_c: Number = Field(ge=-80, le=80)


class Hydrogen(Model):
    """What a cycle or a phase used, by one of three methods (Sub-Annex 8, Appendix 7)."""

    method: Literal["weighing", "pressure", "flow"]
    before_kg: Number | None = Field(default=None, ge=0, le=1e4)
    after_kg: Number | None = Field(default=None, ge=0, le=1e4)
    tank_volume_l: Number | None = Field(default=None, gt=0, le=1e4)
    before: TankState | None = None
    after: TankState | None = None
    flow_kg: Number | None = Field(default=None, ge=0, le=100, description="The flow meter's total")
    approval: str | None = Field(default=None, description="The authority's, for a method other than weighing")


class PhaseData(Model):
    name: str
    duration_s: Number = Field(gt=0, le=1e6)
    distance_km: Number | None = Field(default=None, ge=0, le=1e5)
    complete: bool = True
    ambient: Ambient | None = None
    cvs_volume_l: Number | None = Field(default=None, gt=0, le=1e10, description="At 273.15 K and 101.325 kPa")
    cvs_inlet: CvsInlet | None = None
    exhaust_bag: Bag | None = None
    air_bag: Bag | None = None
    continuous_co2_pct: Number | None = Field(
        default=None, ge=-100, le=100, description="Flow-weighted mean of the diluted exhaust"
    )
    engine_on_s: Number | None = Field(default=None, ge=0, le=1e6)
    engine_start_km: Number | None = Field(default=None, ge=0, le=1e5, description="Into the phase, when it first ran")
    hydrogen: Hydrogen | None = None
    particle_count: ParticleCount | None = None
    batteries: dict[str, BatteryChange] = Field(default_factory=dict)

    @property
    def engine_ran(self) -> bool | None:
        if self.engine_start_km is not None:
            return True
        return None if self.engine_on_s is None else self.engine_on_s > 0

    @property
    def analysis_omitted(self) -> bool:
        """Say whether the bags were left unread, as they may be without the engine (Sub-Annex 8, 3.1.1.5)."""
        return self.engine_ran is False and self.exhaust_bag is None


class SpeedTrace(Model):
    """10 Hz, both ends included."""

    target_kmh: list[SpeedKmh] = Field(min_length=2)
    driven_kmh: list[SpeedKmh] = Field(min_length=2)
    engine_running: list[bool] | None = Field(default=None, description="For a plug-in's electric range under R101")
    charge_ah: list[Number] | None = Field(default=None, description="Likewise: the traction battery's running balance")

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        for key, samples in self:
            if samples is not None and len(samples) != len(self.target_kmh):
                raise ValueError(
                    f"target_kmh has {len(self.target_kmh)} samples and {key} {len(samples)}; they must match"
                )
        return self


class Interruption(Model):
    """Of a range test: the gap from a cycle's last sample to the next one's start, with a restart in it."""

    batteries: dict[str, BatteryChange]
    unbridged: dict[str, Unbridged] = Field(default_factory=dict, description="Why a battery's change lacks a part")
    distance_km: Number | None = Field(default=None, ge=0, le=1e5)
    rest_s: Number = Field(ge=0, description="The gap's part from the standstill on, or from the log's end if earlier")
    rest_from_kmh: Number = Field(ge=0, le=1e4, description="The speed as that part began")
    rest_change_wh: Number = Field(ge=-1e9, le=1e9, description="Of all batteries, in that part")


class CycleData(Model):
    name: str
    speed_trace: SpeedTrace | None = None
    full_accelerator_s: list[Period] | None = Field(default=None, description="Each period's start and end")
    hydrogen: Hydrogen | None = None
    particulate_sample: ParticulateSample | None = None
    phases: list[PhaseData] = Field(min_length=1)
    interruption: Interruption | None = Field(default=None, description="Which cut this cycle, or followed it")


class Handoff(Model):
    format: Literal["cellctl.handoff/1"]
    regulation: str = "r154-1a"
    procedure: str = "type1"
    atct: bool = Field(default=False, description="At 14 °C")
    vehicle: Vehicle
    simulated: bool = False
    ended: Ended | None = None
    reason: str | None = None
    evidence: Evidence = Evidence()
    methane_response_factor: Number | None = Field(default=None, ge=0.5, le=2)
    methane: Methane | None = Field(default=None, description="Absent: by gas chromatograph")
    method: str | None = Field(default=None, description="As `run --method` takes it")
    recharge_energy_wh: Number | None = Field(default=None, gt=0)
    second_recharge_energy_wh: Number | None = Field(default=None, gt=0, description="e3, of condition B")
    cycles: list[CycleData]
    coastdowns: Coastdowns | None = None
    steady_forces: list[SteadyForce] = Field(default_factory=list)
    injection: Injection | None = None
    linearity: list[LinearityPoint] = Field(default_factory=list)
    converter: Converter | None = None
    recorded_by: str | None = Field(
        default=None, description="The release of cellctl that recorded the run. Other software leaves it out"
    )

    @property
    def procedure_type(self) -> ProcedureType:
        if self.procedure not in PROCEDURES:
            raise InputError(
                f"procedure: there are no results for {self.procedure!r}. Use one of {', '.join(PROCEDURES)}"
            )
        return PROCEDURES[self.procedure]

    @property
    def fills_bags(self) -> bool:
        return self.procedure_type.measures_fuel and self.vehicle.has_engine

    @property
    def gases(self) -> list[GasType]:
        """Return the required gases, and each optional one that a bag has a reading of."""
        bags = [bag for phase in self.phases for bag in (phase.exhaust_bag, phase.air_bag) if bag]
        return [gas for gas in GASES.values() if not gas.optional or any(bag.reading(gas) is not None for bag in bags)]

    @property
    def phases(self) -> list[PhaseData]:
        """Return the phases of all cycles, in order."""
        return [phase for cycle in self.cycles for phase in cycle.phases]


def handoff_schema() -> str:
    """Return the text of docs/handoff.schema.json, which other labs' software reads."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Handoff.model_json_schema()}
    return json.dumps(schema, indent=2) + "\n"
