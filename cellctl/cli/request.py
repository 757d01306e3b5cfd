"""What the user asks for, and the job and the cell that follow from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from cellctl import regulations
from cellctl.control.job import DynoSetting, Job
from cellctl.cycles.applicable import COMBUSTION, cycle_for, cycle_to_drive
from cellctl.cycles.cycle import Cycle
from cellctl.cycles.gears.choice import choose_gears
from cellctl.cycles.gears.schedule import Schedule
from cellctl.errors import InputError
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.cycle import read_cycle
from cellctl.files.register import read_register
from cellctl.files.shifts import read_shifts
from cellctl.files.tables.columns import Hints
from cellctl.files.validation import validate
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.procedures.catalogue import listing
from cellctl.procedures.planning import needed_devices, new_folder, plan
from cellctl.procedures.sequence import following, last_run, with_history
from cellctl.procedures.settings import UNLOADED, dyno_setting, in_colder_air
from cellctl.record.reader import read_record
from cellctl.regulations import Edition
from cellctl.regulations.atct import REGIONAL_C
from cellctl.results.evidence import Preparation
from cellctl.results.pipeline import require_vehicle
from cellctl.results.preparation import SOAKED_FOR
from cellctl.roadload.target import as_loaded, target_of
from cellctl.vehicle import Vehicle, need
from cellctl_simulators.cell import HISTORY, simulated_calibrations, simulated_cell
from cellctl_simulators.faults import Fault, parse_fault
from cellctl_simulators.history import BETWEEN_RUNS, as_simulated, carry_on, precondition
from cellctl_simulators.world import World


@dataclass(frozen=True)
class Simulation:
    time_scale: float | None = None  # None: as fast as it goes
    seed: int = 0
    faults: Sequence[Fault] = ()


@dataclass(frozen=True, kw_only=True)
class Request:
    procedure: str
    vehicle: str | None
    cell: Path | Simulation
    regulation: str | None = None
    cycle: str | None = None
    speed_unit: str | None = None
    downscale: float | None = None
    cap_kmh: float | None = None
    shifts: Path | None = None
    method: str | None = None
    override: str | None = None
    out: Path | None = None
    after: Path | None = None
    atct: bool = False
    hours: float | None = None
    entered: Mapping[str, float | None] = field(default_factory=dict)  # of the soak
    operator: str | None = None
    odometer_km: float | None = None


@dataclass(frozen=True)
class Prepared:
    job: Job
    cell: CellFile
    simulation: Simulation | None = None
    world: World | None = None
    notes: Sequence[str] = ()  # how the cycle's file was read
    utc: datetime | None = None  # where the simulated clock carries on


def simulation(time_scale: str, seed: int | None, faults: Sequence[str] | None) -> Simulation:
    try:
        scale = None if time_scale.lower() == "max" else float(time_scale)
    except ValueError:
        scale = math.nan
    if scale is not None and not 0.01 <= scale < math.inf:
        raise InputError(f"--time-scale: should be a number from 0.01 up, or max, not {time_scale!r}")
    return Simulation(scale, seed or 0, [parse_fault(text) for text in faults or ()])


def cell_or_simulation(
    cell: Path | None,
    simulate: bool,
    time_scale: str | None,
    seed: int | None,
    faults: Sequence[str] | None,
    usual_time_scale: str,
) -> Path | Simulation:
    if simulate == (cell is not None):
        raise InputError("give either --cell FILE or --simulate")
    if cell and (time_scale or seed is not None or faults):
        raise InputError("--time-scale, --seed and --fault go with --simulate")
    return cell or simulation(time_scale or usual_time_scale, seed, faults)


def prepare(request: Request) -> Prepared:
    """Reads and checks every file. Nothing is written, and no device is reached."""
    if request.odometer_km is not None and not 0 <= request.odometer_km < 1e7:
        raise InputError(f"odometer: should be the kilometres driven, 0 or more, not {request.odometer_km:g}")
    edition = regulations.edition(request.regulation or regulations.DEFAULT, request.atct)
    listed, simulation = listing(request.procedure), request.cell if isinstance(request.cell, Simulation) else None
    if listed.vehicle and not request.vehicle:
        raise InputError(f"{request.procedure} needs --vehicle FILE")
    if request.cycle and (listed.resting or not listed.vehicle):
        raise InputError(f"--cycle: {request.procedure} drives no cycle")
    entered = _checked_entries(request)
    earlier = read_record(request.after) if request.after else None
    if earlier and simulation and not earlier.start["simulated"]:
        raise InputError(f"--after {request.after}: that run was real, and a simulated one cannot continue it")
    vehicle = read_vehicle(request.vehicle) if listed.vehicle and request.vehicle else None
    in_the_world = vehicle or read_vehicle("petrol")
    cycle, notes = read_cycle(request.cycle, Hints(speed_unit=request.speed_unit)) if request.cycle else (None, [])
    cell = read_cell(request.cell) if isinstance(request.cell, Path) else simulated_cell(in_the_world)
    register = read_register(cell) + (simulated_calibrations(cell) if simulation else [])
    with naming_file(request.vehicle):
        if vehicle and (listed.test or request.procedure in ("recharge", "discharge")):
            require_vehicle(vehicle, edition, request.procedure)
        if vehicle and not cycle and request.procedure == "precondition" and edition.cycle_family == "nedc":
            cycle = cycle_for(request.procedure, vehicle, edition)
        if vehicle and (cycle or listed.own_cycle):
            cycle = cycle_to_drive(cycle, vehicle, edition, request.downscale, request.cap_kmh)
        if vehicle and simulation:
            in_the_world = as_simulated(as_loaded(vehicle, edition), cycle, edition)
            vehicle = in_the_world.model_copy(
                update={key: getattr(vehicle, key) for key in ("road_load", "test_mass_kg")}
            )
        on_dyno = vehicle and "dyno" in needed_devices(request.procedure, vehicle, cell)
        if vehicle and on_dyno and not simulation and target_of(vehicle, edition).assumed:
            need(vehicle.nedc_road_load, "nedc_road_load")
        setting_needed = (listed.test or listed.proven_setting) and not simulation
        setting = dyno_setting(vehicle, cell, edition, register, setting_needed) if vehicle and on_dyno else None
        asked = Job(
            procedure=request.procedure,
            vehicle=vehicle or Vehicle(name="No vehicle"),
            edition=edition,
            cycle=cycle,
            dyno_setting=setting or UNLOADED,
            folder=request.out or new_folder(cell.data_folder, request.procedure, vehicle),
            method=request.method,
            gears=_gears(request, vehicle, cycle, edition) if vehicle and cycle else None,
            gears_source=request.shifts.name if request.shifts else None,
            operator=request.operator,
            odometer_km=request.odometer_km,
            register=register,
            entered=entered,
            hours=request.hours,
            override=(request.override or "").strip() or None,
        )
        job = plan(asked, cell)
        job = following(job, earlier) if earlier else job
        if simulation is None:
            if not earlier and job.procedure in (*SOAKED_FOR, "soak"):
                job = with_history(job, last) if (last := last_run(job.vehicle, cell.data_folder)) else job
            return Prepared(_for_the_air(job), cell, notes=notes)
        world = World(cell, in_the_world, simulation.seed)
    setting = job.dyno_setting
    if job.procedure != "set-dyno" and (setting.source is None or (job.regulated and not setting.regulated)):
        setting = DynoSetting(world.true_dyno_setting, setting.inertia_kg, HISTORY)
    if not (earlier and carry_on(world, earlier.folder)):
        precondition(world, job.procedure)
    if edition.atct:
        world.room.hold_at(REGIONAL_C)
    utc = earlier.utc_at(earlier.last_tick) + BETWEEN_RUNS if earlier else None
    return Prepared(_for_the_air(replace(job, dyno_setting=setting)), cell, simulation, world, notes, utc)


def _checked_entries(request: Request) -> dict[str, float]:
    entered = {key: value for key, value in request.entered.items() if value is not None}
    validate(Preparation, entered, "the soak as entered")
    if entered and request.procedure not in SOAKED_FOR:
        raise InputError(f"a soak is entered for {' or '.join(SOAKED_FOR)}, not for {request.procedure}")
    if request.hours is not None and not (request.procedure == "soak" and 0 < request.hours <= 1000):
        raise InputError("--hours: goes with soak, and should be above 0")
    if request.atct and request.procedure not in ("type1", "precondition", "soak"):
        raise InputError("--atct: goes with type1, precondition or soak")
    return entered


def _for_the_air(job: Job) -> Job:
    colder = job.edition.atct and "dyno" in job.needed_devices
    return replace(job, dyno_setting=in_colder_air(job.dyno_setting, job.vehicle)) if colder else job


def _gears(request: Request, vehicle: Vehicle, cycle: Cycle, edition: Edition) -> Schedule | None:
    if request.shifts:
        return read_shifts(request.shifts, cycle, vehicle)
    # An electrified vehicle's driver follows its own indicator (Sub-Annex 8, 1.5).
    manual = vehicle.gearbox and vehicle.gearbox.type == "manual" and vehicle.powertrain in COMBUSTION
    return choose_gears(vehicle, cycle, edition.gear_rules) if manual else None
