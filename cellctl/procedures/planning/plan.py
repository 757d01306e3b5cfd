"""Turns a request into a job, or refuses it before anything moves."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np

from cellctl.control.job import Job
from cellctl.cycles.applicable import applicable_cycle, cycle_for
from cellctl.cycles.cycle import Cycle
from cellctl.errors import FieldError, InputError, VehicleKeyError
from cellctl.files.cell import CellFile, required_device
from cellctl.model.procedures import FOR_A_VEHICLE, ProcedureType
from cellctl.model.vehicle import Vehicle
from cellctl.procedures.lookup import plan_of
from cellctl.procedures.planning.devices import device_needs
from cellctl.procedures.steps.bags import BAG_PAIRS
from cellctl.procedures.steps.coasting import ABOVE_TOP_KMH
from cellctl.record.writer import refuse_existing
from cellctl.regulations.electrified_rules import rules_of
from cellctl.roadload.basics import reference_speeds_kmh

# The dyno overshoots a little, and a driver more.
OVERSHOOT_KMH = 5.0


def needed_devices(procedure: ProcedureType, vehicle: Vehicle, cell: CellFile) -> list[str]:
    """Return the devices that must answer, or refuse a cell that lacks one."""
    needs = device_needs(procedure, cell, vehicle)
    if needs.lacking:
        lacking, devices = ", ".join(needs.lacking), ", ".join(needs.devices)
        raise InputError(f"{cell.path}: {lacking}: missing. {procedure.name} needs {devices}")
    return needs.devices


def plan(asked: Job, cell: CellFile) -> Job:
    """Complete a job that holds what the user asked for."""
    procedure, vehicle, cycle = asked.procedure, asked.vehicle, asked.cycle
    devices = needed_devices(asked.procedure, vehicle, cell)
    emissions = procedure.measures_fuel and "analyser" in devices
    if cycle:
        _refuse_what_the_cell_cannot_drive(cell, cycle, emissions)
    refuse_existing(asked.folder)
    job = replace(
        asked,
        method=_method(asked),
        regulated=_is_applicable(asked)
        if procedure.regulated == "on its own cycle"
        else procedure.regulated == "always",
        measures_emissions=emissions,
        breaks_off=procedure.may_break_off,
        needed_devices=devices,
        by_hand=[name for name in device_needs(procedure, cell, vehicle).by_hand if name in FOR_A_VEHICLE],
        reference_speeds_kmh=_reference_speeds_kmh(asked, cell) if procedure.coasts else [],
    )
    if "dyno" in job.by_hand and job.method == "fixed-run":
        other = ". Use --method iterative" if "iterative" in procedure.methods else ""
        raise InputError(f"{cell.path}: dyno.set_by_hand: {job.procedure.name} would have to motor it{other}")
    if complete := plan_of(procedure):
        job = complete(job, asked.method)
    if job.cycle and not cycle:
        _refuse_what_the_cell_cannot_drive(cell, job.cycle, emissions)
    return job


def _method(asked: Job) -> str | None:
    """Return the method that was asked for, or else the procedure's first. Refuse one that it has not."""
    procedure, rules = asked.procedure, rules_of(asked.edition)
    methods = rules.methods.get(procedure.name, procedure.methods)
    methods = rules.hydrogen_methods if procedure.measures_fuel and asked.vehicle.has_fuel_cell else methods
    if asked.method not in (None, *methods):
        raise FieldError("method", f"{procedure.name} takes {' or '.join(methods) or 'none'}, not {asked.method!r}")
    return asked.method or next(iter(methods), None)


def _is_applicable(job: Job) -> bool:
    """Return whether the job's cycle is the one that the regulation gives this vehicle."""
    cycle, applicable = job.cycle, cycle_for(job.procedure, job.vehicle, job.edition)
    return (
        cycle is not None
        and (cycle.name, cycle.phases) == (applicable.name, applicable.phases)
        and np.array_equal(cycle.target_kmh, applicable.target_kmh)
    )


def _refuse_what_the_cell_cannot_drive(cell: CellFile, cycle: Cycle, emissions: bool) -> None:
    if (top_kmh := cycle.speed_kmh.max()) >= required_device(cell.dyno).max_speed_kmh:
        raise InputError(
            f"{cycle.name}: it reaches {top_kmh:g} km/h, and the cell stops a test at "
            f"{required_device(cell.dyno).max_speed_kmh:g} km/h (dyno.max_speed_kmh in {cell.path})"
        )
    if emissions and len(cycle.phases) > BAG_PAIRS:
        raise InputError(f"{cycle.name}: it has {len(cycle.phases)} phases, and the CVS {BAG_PAIRS} bag pairs")


def _reference_speeds_kmh(job: Job, cell: CellFile) -> list[float]:
    """Return the speeds at which coastdowns are timed, or refuse a vehicle or a dyno that is too slow."""
    top_kmh = applicable_cycle(job.vehicle, job.edition).speed_kmh.max() if job.procedure.needs_vehicle else np.inf
    speeds_kmh = reference_speeds_kmh(top_kmh, job.vehicle.max_speed_kmh)
    if job.procedure.needs_vehicle and (fixed_kmh := job.edition.setting.speeds_kmh):
        reach_kmh = (job.vehicle.max_speed_kmh or np.inf) - ABOVE_TOP_KMH - OVERSHOOT_KMH
        speeds_kmh = [float(speed) for speed in fixed_kmh if speed <= reach_kmh]
    if len(speeds_kmh) < 3:
        raise VehicleKeyError("max_speed_kmh: too low for the three reference speeds that a fit needs, from 55 km/h")
    if (needed_kmh := speeds_kmh[-1] + ABOVE_TOP_KMH + OVERSHOOT_KMH) > required_device(cell.dyno).max_speed_kmh:
        raise InputError(f"{cell.path}: dyno.max_speed_kmh: {job.procedure.name} needs at least {needed_kmh:g}")
    return speeds_kmh


def new_folder(data_folder: Path, procedure: ProcedureType, vehicle: Vehicle | None) -> Path:
    """Return a folder that does not exist yet, named by the time, the procedure and the vehicle."""
    label = re.sub(r"[^A-Za-z0-9]+", "-", vehicle.key)[:40] if vehicle else ""
    name = f"{datetime.now():%Y-%m-%d-%H%M%S}-{procedure.name}-{label}".strip("-")
    folders = (data_folder / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())
