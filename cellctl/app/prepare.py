"""The job and the cell that follow from a request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from cellctl import regulations
from cellctl.app.request import Request, Simulation
from cellctl.control.job import DynoSetting, Job
from cellctl.cycles.applicable import COMBUSTION, cycle_for, cycle_to_drive
from cellctl.cycles.cycle import Cycle
from cellctl.cycles.gears.choice import choose_gears
from cellctl.cycles.gears.schedule import Schedule
from cellctl.errors import FieldError, InputError, VehicleKeyError
from cellctl.files.analyser_history import read_history
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.cycle import read_cycle
from cellctl.files.register import Entry, read_register
from cellctl.files.shifts import read_shifts
from cellctl.files.tables.columns import Hints
from cellctl.files.validation import validate
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.evidence import Preparation
from cellctl.model.history import ENTERED_KEYS
from cellctl.model.procedures import ProcedureType, names_with, procedure_named
from cellctl.model.vehicle import Vehicle, need
from cellctl.procedures.planning.dyno_setting import UNLOADED, dyno_setting, in_colder_air
from cellctl.procedures.planning.earlier_runs import following, with_latest_history, with_number
from cellctl.procedures.planning.plan import needed_devices, new_folder, plan
from cellctl.record.reader import Record, read_record
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.atct import REGIONAL_C
from cellctl.results.checks.entered import swapped_soak, wrong_density
from cellctl.results.refusals import require_vehicle
from cellctl.roadload.target import as_loaded, target_of
from cellctl_simulators.cell import HISTORY, simulated_calibrations, simulated_cell
from cellctl_simulators.history import BETWEEN_RUNS, as_simulated, carry_on, precondition
from cellctl_simulators.world import World


@dataclass(frozen=True)
class Prepared:
    """A job with the cell that it will run on, real or simulated."""

    job: Job
    cell: CellFile
    simulation: Simulation | None = None
    world: World | None = None
    notes: Sequence[str] = ()  # how the cycle's file was read
    utc: datetime | None = None  # where the simulated clock carries on


def prepare(request: Request) -> Prepared:
    """Read and check every file, and plan the job. Nothing is written, and no device is reached."""
    edition = regulations.edition(request.regulation or regulations.DEFAULT, request.atct)
    procedure = procedure_named(request.procedure)
    _refuse_unfitting_options(request, procedure)
    simulation = request.cell if isinstance(request.cell, Simulation) else None
    earlier = read_record(request.after) if request.after else None
    if earlier and simulation and not earlier.start.simulated:
        raise FieldError("after", "that run was real, and a simulated one cannot continue it", request.after)
    vehicle = read_vehicle(request.vehicle) if procedure.needs_vehicle and request.vehicle else None
    simulated_vehicle = vehicle or read_vehicle("petrol")
    cycle, notes = read_cycle(request.cycle, Hints(speed_unit=request.speed_unit)) if request.cycle else (None, [])
    cell = read_cell(request.cell) if isinstance(request.cell, Path) else simulated_cell(simulated_vehicle)
    register = read_register(cell) + (simulated_calibrations(cell) if simulation else [])
    with naming_file(request.vehicle):
        if vehicle and not (simulation or vehicle.id or "name" in vehicle.model_fields_set):
            raise VehicleKeyError("id: missing. Without it or a name, this vehicle would be given another's soak")
        cycle = _cycle(request, procedure, vehicle, cycle, edition) if vehicle else None
        if vehicle and simulation:
            simulated_vehicle = as_simulated(as_loaded(vehicle, edition), cycle, edition)
            vehicle = simulated_vehicle.model_copy(
                update={key: getattr(vehicle, key) for key in ("road_load", "test_mass_kg")}
            )
        asked = Job(
            procedure=procedure,
            vehicle=vehicle or Vehicle(name="No vehicle"),
            edition=edition,
            cycle=cycle,
            dyno_setting=_setting(request, procedure, vehicle, cell, edition, register),
            folder=request.out or new_folder(cell.data_folder, procedure, vehicle),
            method=request.method,
            gears=_gears(request, vehicle, cycle, edition) if vehicle and cycle else None,
            gears_source=request.shifts.name if request.shifts else None,
            operator=request.operator,
            odometer_km=request.odometer_km,
            register=register,
            analyser_history=[] if simulation or cell.analyser is None else read_history(cell),
            entered=_checked_entries(request, procedure),
            hours=request.hours,
            override=(request.override or "").strip() or None,
        )
        job = plan(asked, cell)
        utc = earlier.utc_at(earlier.last_tick) + BETWEEN_RUNS if earlier and simulation else None
        if earlier:
            job = following(job, earlier, utc or datetime.now(UTC))
        # A run that is taken up must keep its vehicle file, and can be amended afterwards.
        if procedure.measures_fuel and not job.interrupted and (wrong := wrong_density(job.vehicle)):
            raise VehicleKeyError(f"fuel.density_kg_per_l: {wrong}")
        if vehicle:
            job = with_number(job, cell.data_folder, earlier)
        if simulation:
            world = World(cell, simulated_vehicle, simulation.seed)
            job = _with_simulated_past(job, world, earlier)
            return Prepared(_adjusted_for_atct(job), cell, simulation, world, notes, utc)
    if (procedure.needs_soak or procedure.logs_soak) and not job.interrupted:
        job = with_latest_history(job, cell.data_folder, earlier)
    return Prepared(_adjusted_for_atct(job), cell, notes=notes)


def _any_of(trait: str) -> str:
    """Name the procedures that have a trait, as "a, b or c"."""
    *others, last = names_with(trait)
    return f"{', '.join(others)} or {last}" if others else last


def _refuse_unfitting_options(request: Request, procedure: ProcedureType) -> None:
    if request.odometer_km is not None and not 0 <= request.odometer_km < house_limits.MOST_ODOMETER_KM:
        raise FieldError("odometer_km", f"should be the kilometres driven, 0 or more, not {request.odometer_km:g}")
    if procedure.needs_vehicle and not request.vehicle:
        raise FieldError("vehicle", f"{request.procedure} needs one")
    if request.cycle and (procedure.at_rest or not procedure.needs_vehicle):
        raise FieldError("cycle", f"{request.procedure} drives no cycle")
    if request.hours is not None and not (procedure.logs_soak and 0 < request.hours <= 1000):
        raise FieldError("hours", f"goes with {_any_of('logs_soak')}, and should be above 0")
    if request.atct and not procedure.allows_atct:
        raise FieldError("atct", f"goes with {_any_of('allows_atct')}")


def _cycle(
    request: Request, procedure: ProcedureType, vehicle: Vehicle, given: Cycle | None, edition: Edition
) -> Cycle | None:
    """Return the cycle to drive, if the procedure drives one.

    A vehicle that does not suit the procedure is refused first, since that is the clearer message.
    """
    if procedure.is_test or procedure.recharges or procedure.discharges:
        require_vehicle(vehicle, edition, procedure)
    if not given and procedure.cycle == "preconditioning" and not edition.family.preconditions_on_test_cycle:
        given = cycle_for(procedure, vehicle, edition)
    if not (given or procedure.cycle):
        return None
    return cycle_to_drive(given, vehicle, edition, request.downscale, request.cap_kmh)


def _setting(
    request: Request,
    procedure: ProcedureType,
    vehicle: Vehicle | None,
    cell: CellFile,
    edition: Edition,
    register: Sequence[Entry],
) -> DynoSetting:
    """Return the dyno's setting. A first guess will do, unless the cell is real and a proven one is needed."""
    real = isinstance(request.cell, Path)
    if vehicle is None or "dyno" not in needed_devices(procedure, vehicle, cell):
        return UNLOADED
    if real and target_of(vehicle, edition).assumed:
        need(vehicle.nedc_road_load, "nedc_road_load")
    return dyno_setting(vehicle, cell, edition, register, real and procedure.needs_proven_setting)


def _with_simulated_past(job: Job, world: World, earlier: Record | None) -> Job:
    """Give a simulation what a real run has behind it: a dyno setting, a battery's charge, the room's temperature."""
    if not (earlier and carry_on(world, earlier.folder, earlier.last_tick)):
        precondition(world, job.procedure)
    if job.edition.atct:
        world.room.hold_at(REGIONAL_C)
    setting = job.dyno_setting
    if not job.procedure.finds_setting and (setting.source is None or (job.regulated and not setting.regulated)):
        setting = DynoSetting(world.true_dyno_setting, setting.inertia_kg, HISTORY)
    return replace(job, dyno_setting=setting)


def _checked_entries(request: Request, procedure: ProcedureType) -> dict[str, float]:
    """Return what was entered of the soak, or refuse it."""
    entered = {key: value for key, value in request.entered.items() if value is not None}
    for key, value in entered.items():
        if key not in Preparation.model_fields:
            raise FieldError("entered", f"{key!r} is not known. These are: {', '.join(ENTERED_KEYS)}")
        try:
            validate(Preparation, {key: value}, "")
        except InputError as error:
            raise FieldError(key, str(error).removeprefix(f": {key}: ")) from None
    if swapped := swapped_soak(validate(Preparation, entered, "the soak as entered")):
        raise FieldError("soak_min_c", swapped)
    if entered and not procedure.needs_soak:
        raise FieldError(
            next(iter(entered)), f"a soak is entered for {_any_of('needs_soak')}, not for {request.procedure}"
        )
    return entered


def _adjusted_for_atct(job: Job) -> Job:
    colder = job.edition.atct and "dyno" in job.needed_devices
    return replace(job, dyno_setting=in_colder_air(job.dyno_setting, job.vehicle)) if colder else job


def _gears(request: Request, vehicle: Vehicle, cycle: Cycle, edition: Edition) -> Schedule | None:
    """Return the given shift table, or else the regulation's gears for a manual gearbox, or else None."""
    if request.shifts:
        return read_shifts(request.shifts, cycle, vehicle)
    # An electrified vehicle's driver follows its own indicator (Sub-Annex 8, 1.5).
    manual = vehicle.gearbox and vehicle.gearbox.type == "manual" and vehicle.powertrain in COMBUSTION
    return choose_gears(vehicle, cycle, edition.gear_rules) if manual else None
