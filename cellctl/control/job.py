"""What a run is to do, settled before anything moves."""

from dataclasses import dataclass, field
from pathlib import Path

from cellctl.cycles.cycle import Cycle
from cellctl.cycles.gears.schedule import Schedule
from cellctl.extract.interruptions import Progress
from cellctl.files.analyser_history import PastSpan
from cellctl.files.register import Entry
from cellctl.model.history import History
from cellctl.model.procedures import ProcedureType
from cellctl.model.vehicle import RoadLoad, Vehicle
from cellctl.record.reader import Record
from cellctl.record.schema import Predecessor
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import BreakOff


@dataclass(frozen=True)
class DynoSetting:
    load: RoadLoad
    inertia_kg: float
    source: str | None  # None for a first guess
    simulated: bool = False
    regulated: bool = True


@dataclass(frozen=True, kw_only=True)
class Job:
    procedure: ProcedureType
    vehicle: Vehicle
    edition: Edition
    cycle: Cycle | None
    dyno_setting: DynoSetting
    folder: Path
    method: str | None = None
    gears: Schedule | None = None
    gears_source: str | None = None  # a file's name, where they are not the regulation's
    operator: str | None = None
    odometer_km: float | None = None
    register: list[Entry] = field(default_factory=list)
    analyser_history: list[PastSpan] = field(default_factory=list)
    override: str | None = None  # why a test may go ahead with calibrations overdue
    after: Predecessor | None = None
    history: History = field(default_factory=History)  # as the vehicle's last run left it, until this one starts
    number: int | None = None  # among its vehicle's runs
    history_doubt: str | None = None  # why the vehicle may have been driven since
    history_is_simulated: bool = False
    entered: dict[str, float] = field(default_factory=dict)  # of its soak, by the operator
    hours: float | None = None  # of a soak
    interrupted: Record | None = None  # the part of this run that another controller did
    progress: Progress | None = None  # of that part, in a range test

    # What follows from those.
    regulated: bool = False
    measures_emissions: bool = False
    breaks_off: bool = False  # ends when the vehicle can no longer follow the trace
    break_off: BreakOff | None = None  # in place of the text's usual one
    ends_at_engine_start: bool = False
    city_cycle: Cycle | None = None  # of a shortened range test
    needed_devices: list[str] = field(default_factory=list)  # the others are logged if they answer
    by_hand: list[str] = field(default_factory=list)  # the fan or the dyno, which the operator then sets
    reference_speeds_kmh: list[float] = field(default_factory=list)
