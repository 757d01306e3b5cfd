"""What the user asks for, and the job and the cell that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cellctl import regulations
from cellctl.control.job import Job
from cellctl.cycles.applicable import cycle_to_drive
from cellctl.cycles.gears.choice import choose_gears
from cellctl.errors import InputError
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.cycle import read_cycle
from cellctl.files.shifts import read_shifts
from cellctl.files.tables.columns import Hints
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.procedures.planning import plan
from cellctl_simulators.cell import simulated_cell
from cellctl_simulators.faults import Fault, parse_fault
from cellctl_simulators.world import World


@dataclass(frozen=True)
class Simulation:
    time_scale: float | None = None  # None: as fast as it goes
    seed: int = 0
    faults: Sequence[Fault] = ()


@dataclass(frozen=True, kw_only=True)
class Request:
    procedure: str
    vehicle: str
    cell: Path | Simulation
    regulation: str | None = None
    cycle: str | None = None
    speed_unit: str | None = None
    downscale: float | None = None
    cap_kmh: float | None = None
    shifts: Path | None = None
    out: Path | None = None
    operator: str | None = None
    odometer_km: float | None = None


@dataclass(frozen=True)
class Prepared:
    job: Job
    cell: CellFile
    simulation: Simulation | None = None
    world: World | None = None
    notes: Sequence[str] = ()  # how the cycle's file was read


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
    edition = regulations.edition(request.regulation or regulations.DEFAULT)
    vehicle = read_vehicle(request.vehicle)
    cycle, notes = read_cycle(request.cycle, Hints(speed_unit=request.speed_unit)) if request.cycle else (None, [])
    cell = read_cell(request.cell) if isinstance(request.cell, Path) else simulated_cell(vehicle)
    with naming_file(request.vehicle):
        if isinstance(request.cell, Simulation):
            # The file's setting is for a real cell and a real car's losses.
            vehicle = vehicle.model_copy(update={"dyno_setting": None})
        cycle = cycle_to_drive(cycle, vehicle, edition, request.downscale, request.cap_kmh)
        job = plan(request.procedure, vehicle, cell, edition, cycle, request.out, request.operator, request.odometer_km)
        if request.shifts:
            job = replace(job, gears=read_shifts(request.shifts, cycle, vehicle), gears_source=request.shifts.name)
        elif vehicle.gearbox and vehicle.gearbox.type == "manual":
            job = replace(job, gears=choose_gears(vehicle, cycle, edition.gear_rules))
        if isinstance(request.cell, Path):
            return Prepared(job, cell, notes=notes)
        world = World(cell, vehicle, request.cell.seed)
    setting = replace(job.dyno_setting, load=world.true_dyno_setting, source="the simulated cell's history")
    return Prepared(replace(job, dyno_setting=setting), cell, request.cell, world, notes)
