"""The rows of a record, other than its samples. A key with a default may be missing, and further keys are allowed."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict

from cellctl import regulations
from cellctl.cycles.cycle import Cycle, Phase, describe_cycle
from cellctl.model.base import Model
from cellctl.model.handoff import Ended
from cellctl.model.history import History
from cellctl.model.procedures import ProcedureType, procedure_named
from cellctl.model.stored import IF_SET, from_stored
from cellctl.model.vehicle import RoadLoad, Vehicle
from cellctl.record.format import FORMAT
from cellctl.regulations import house_limits


@dataclass(frozen=True)
class StoredCycle:
    name: str
    time_s: list[float]
    speed_kmh: list[float]
    phases: list[Phase]
    checksum: float | None = None
    distance_km: float | None = None
    downscale_factor: float | None = None

    @classmethod
    def of(cls, cycle: Cycle) -> Self:
        described = describe_cycle(cycle)
        described["phases"] = list(cycle.phases)
        return cls(**described)

    def as_cycle(self) -> Cycle:
        return Cycle(self.name, np.array(self.time_s), np.array(self.speed_kmh), tuple(self.phases))


@dataclass(frozen=True)
class StoredSetting:
    """What the dyno was set to."""

    f0_n: float
    f1_n_per_kmh: float
    f2_n_per_kmh2: float
    inertia_kg: float
    source: str | None = None

    @property
    def load(self) -> RoadLoad:
        return RoadLoad.of(self.f0_n, self.f1_n_per_kmh, self.f2_n_per_kmh2)


@dataclass(frozen=True)
class StoredCalibration:
    holds: bool
    status: str
    last: dict[str, Any] | None = None  # the register's entry


class Predecessor(Model):
    """The run that this one follows."""

    model_config = ConfigDict(extra="ignore")

    run: str
    procedure: str
    digest: str
    driven_until_utc: datetime
    depleted_in: Path | None = None  # the test whose energy the next recharge puts back
    # Condition B of UN R101 is followed by a recharge (e2), a discharge, and a second recharge (e3).
    condition_b: Path | None = None
    key_prefix: Literal["", "second_"] = ""  # of the keys under which that test keeps the next recharge
    unplugged_utc: datetime | None = None  # t0 of a consumption test


@dataclass(frozen=True)
class AnalyserSettings:
    methane_response_factor: float | None = None
    methane_method: str | None = None
    methane_efficiency: float | None = None
    ethane_efficiency: float | None = None
    heated_fid_delay_s: float = 0


@dataclass(frozen=True)
class CounterSettings:
    calibration_factor: float = 1
    background_per_cm3: float | None = None
    delay_s: float = 0


@dataclass(frozen=True)
class FilterSettings:
    sample_returned: bool
    filter_area_cm2: float
    filter_density_kg_per_m3: float
    weight_density_kg_per_m3: float


@dataclass(frozen=True)
class SensorSettings:
    kind: str
    approval: str | None = None
    reversed: str = "no"  # or "yes", which only an amendment sets


@dataclass(frozen=True)
class CvsSettings:
    flow_m3_per_min: float | None = None
    flow_tolerance_pct: float = house_limits.CVS_FLOW_PCT


@dataclass(frozen=True)
class CellSettings:
    """What is read of the stored cell file. Its own model is not used, since a later release may be stricter."""

    name: str = ""
    analyser: AnalyserSettings = AnalyserSettings()
    cvs: CvsSettings = CvsSettings()
    particle_counter: CounterSettings | None = None
    particulates: FilterSettings | None = None
    batteries: dict[str, SensorSettings] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Start:
    """The first row: the job, the vehicle and the cell as they were when the run began."""

    format: str = FORMAT
    run: str
    utc: str
    software: str = ""
    procedure: str
    regulation: str
    atct: bool = False
    regulated: bool = False
    preparation: History = field(default_factory=History)
    operator: str | None = None
    odometer_km: float | None = None
    vehicle: dict[str, Any]  # the vehicle file
    cycle: StoredCycle | None = None
    gears: dict[str, Any] | None = None
    method: str | None = None
    after: Predecessor | None = None
    dyno_setting: StoredSetting | None = None
    cell: dict[str, Any] = field(default_factory=dict)  # the cell file
    maps: dict[str, Any] = field(default_factory=dict)
    identities: dict[str, str] = field(default_factory=dict)
    simulated: bool  # never taken for granted
    readiness: dict[str, str] = field(default_factory=dict)
    calibrations: dict[str, StoredCalibration] | None = None
    by_hand: list[str] = field(default_factory=list)
    needed_devices: list[str] = field(default_factory=list)
    batteries: list[str] = field(default_factory=list)
    columns: list[str]
    number: int | None = field(default=None, metadata=IF_SET)  # among its vehicle's runs

    @property
    def procedure_type(self) -> ProcedureType:
        return procedure_named(self.procedure)

    @property
    def edition(self) -> regulations.Edition:
        """The run's edition at 23 °C, whatever `atct` says."""
        return regulations.edition(self.regulation)

    @cached_property
    def tested_vehicle(self) -> Vehicle:
        return Vehicle.model_validate(self.vehicle)

    @property
    def vehicle_key(self) -> str | None:
        """Return what ties a vehicle's runs together, without judging the rest of its file."""
        return self.vehicle.get("id") or self.vehicle.get("name")

    @cached_property
    def cell_settings(self) -> CellSettings:
        return from_stored(CellSettings, self.cell)


@dataclass(frozen=True, kw_only=True)
class Event:
    utc: str
    time_s: float | None = None  # from the first cycle's start
    level: str = "info"
    message: str = ""
    tick: int


@dataclass(frozen=True, kw_only=True)
class FactRow:
    """One fact as it is stored. `cellctl.record.facts` gives each name its type."""

    tick: int | None = None
    cycle: int
    name: str
    value: Any


@dataclass(frozen=True, kw_only=True)
class Stop:
    tick: int | None = None
    utc: str | None = None
    ended: Ended
    reason: str | None = None


@dataclass(frozen=True)
class Change:
    key: str
    old: Any
    new: Any


@dataclass(frozen=True, kw_only=True)
class Amendment:
    utc: str
    by: str
    why: str
    note: str | None = None
    changes: list[Change] = field(default_factory=list)
    void: bool = False
    deviation: str | None = field(default=None, metadata=IF_SET)  # from the procedure, such as a wrong test mass
    verdict_before: str | None = field(default=None, metadata=IF_SET)
    verdict_after: str | None = field(default=None, metadata=IF_SET)


Body = Start | Event | FactRow | Stop | Amendment
BODIES: dict[str, type[Body]] = {"start": Start, "event": Event, "fact": FactRow, "stop": Stop, "amendment": Amendment}
KINDS = {body: kind for kind, body in BODIES.items()}
