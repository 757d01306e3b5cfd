"""What a run is to do, settled before anything moves."""

from dataclasses import dataclass
from pathlib import Path

from cellctl.cycles.cycle import Cycle
from cellctl.cycles.gears.schedule import Schedule
from cellctl.regulations import Edition
from cellctl.vehicle import RoadLoad, Vehicle


@dataclass(frozen=True)
class DynoSetting:
    load: RoadLoad
    inertia_kg: float
    source: str | None  # None for a first guess


@dataclass(frozen=True, kw_only=True)
class Job:
    procedure: str
    vehicle: Vehicle
    edition: Edition
    cycle: Cycle
    regulated: bool
    measures_emissions: bool
    dyno_setting: DynoSetting
    folder: Path
    gears: Schedule | None = None
    gears_source: str | None = None  # a file's name, where they are not the regulation's
    operator: str | None = None
    odometer_km: float | None = None

    @property
    def needed_devices(self) -> list[str]:
        """The others are logged if they answer."""
        measuring = ["analyser", "ambient", *(f"batteries.{name}" for name in self.vehicle.batteries)]
        return ["dyno", "fan", "cvs", *(measuring if self.measures_emissions else [])]
