"""Turns a request into a job, or refuses it before anything moves."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np

from cellctl.control.job import Job
from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.cycle import Cycle
from cellctl.cycles.library import CHECKSUMS, first_phases
from cellctl.errors import InputError, VehicleKeyError
from cellctl.files.cell import CellFile, fitted
from cellctl.procedures import hydrogen
from cellctl.procedures.bags import BAG_PAIRS
from cellctl.procedures.catalogue import Listing, listing
from cellctl.procedures.coasting import ABOVE_TOP_KMH
from cellctl.procedures.electric_range import shortest_km
from cellctl.record.writer import refuse_existing
from cellctl.results.electrified.rules import city_cycle, range_method
from cellctl.roadload.basics import reference_speeds_kmh
from cellctl.vehicle import Vehicle, need

# The dyno overshoots a little, and a driver more.
OVERSHOOT_KMH = 5.0


def needed_devices(procedure: str, vehicle: Vehicle, cell: CellFile) -> list[str]:
    listed = listing(procedure)
    devices = [name for name in listed.devices if name != "batteries" and (name in cell.devices or not listed.resting)]
    if listed.burns and not vehicle.has_fuel_cell:
        devices += ["cvs", "analyser"]
    elif "fan" in devices and vehicle.powertrain != "pev" and cell.cvs:
        devices.append("cvs")  # as the extraction
    devices += [f"batteries.{name}" for name in vehicle.batteries if "batteries" in listed.devices]
    if lacking := [name for name in devices if name not in cell.devices]:
        raise InputError(f"{cell.path}: {lacking[0]}: missing. {procedure} needs a device there")
    return devices


def plan(asked: Job, cell: CellFile) -> Job:
    """Completes a job that holds what the user asked for."""
    listed, vehicle, cycle = listing(asked.procedure), asked.vehicle, asked.cycle
    devices = needed_devices(asked.procedure, vehicle, cell)
    emissions = listed.burns and "analyser" in devices
    if cycle:
        _refuse_what_the_cell_cannot_drive(cell, cycle, emissions)
    refuse_existing(asked.folder)
    judged = listed.test or asked.procedure in ("set-dyno", "precondition")
    job = replace(
        asked,
        method=_method(asked, listed),
        regulated=_is_applicable(asked) if judged else asked.procedure != "drive",
        is_test=listed.test,
        measures_emissions=emissions,
        breaks_off=listed.breaks_off,
        resting=listed.resting,
        needed_devices=devices,
        reference_speeds_kmh=_reference_speeds_kmh(asked, listed, cell) if listed.coasts else [],
    )
    return _plan_range(job, asked.method) if asked.procedure == "range" else job


def _method(asked: Job, listed: Listing) -> str | None:
    methods = hydrogen.METHODS if listed.burns and asked.vehicle.has_fuel_cell else listed.methods
    if asked.method not in (None, *methods):
        raise InputError(f"--method: {asked.procedure} takes {' or '.join(methods) or 'none'}, not {asked.method!r}")
    return asked.method or next(iter(methods), None)


def _plan_range(job: Job, asked_method: str | None) -> Job:
    """Sub-Annex 8, Table A8/3."""
    assert job.cycle
    estimated_km = need(job.vehicle.estimated_range_km, "estimated_range_km")
    due = range_method(estimated_km, job.cycle)
    method = asked_method or due
    city = city_cycle(job.vehicle, job.edition) if job.cycle.name in CHECKSUMS else _first_half(job.cycle)
    if method == "shortened" and estimated_km < (least_km := shortest_km(job.cycle, city)):
        raise VehicleKeyError(
            f"estimated_range_km: {estimated_km:g} is too short for the shortened procedure, whose segments "
            f"take {least_km:.0f} km. Use --method consecutive"
        )
    return replace(job, method=method, city_cycle=city, regulated=job.regulated and method == due)


def _first_half(cycle: Cycle) -> Cycle:
    """What stands for the city cycle, where the cycle is a lab's own."""
    return replace(first_phases(cycle, max(len(cycle.phases) // 2, 1)), name=f"{cycle.name}-city")


def _is_applicable(job: Job) -> bool:
    cycle, own = job.cycle, applicable_cycle(job.vehicle, job.edition)
    return (
        cycle is not None
        and (cycle.name, cycle.phases) == (own.name, own.phases)
        and np.array_equal(cycle.target_kmh, own.target_kmh)
    )


def _refuse_what_the_cell_cannot_drive(cell: CellFile, cycle: Cycle, emissions: bool) -> None:
    if (top_kmh := cycle.speed_kmh.max()) >= fitted(cell.dyno).max_speed_kmh:
        raise InputError(
            f"{cycle.name}: it reaches {top_kmh:g} km/h, and the cell stops a test at "
            f"{fitted(cell.dyno).max_speed_kmh:g} km/h (dyno.max_speed_kmh in {cell.path})"
        )
    if emissions and len(cycle.phases) > BAG_PAIRS:
        raise InputError(f"{cycle.name}: it has {len(cycle.phases)} phases, and the CVS {BAG_PAIRS} bag pairs")


def _reference_speeds_kmh(job: Job, listed: Listing, cell: CellFile) -> list[float]:
    top_kmh = applicable_cycle(job.vehicle, job.edition).speed_kmh.max() if listed.vehicle else np.inf
    speeds_kmh = reference_speeds_kmh(top_kmh, job.vehicle.max_speed_kmh)
    if len(speeds_kmh) < 3:
        raise VehicleKeyError("max_speed_kmh: too low for the three reference speeds that a fit needs, from 55 km/h")
    if (needed_kmh := speeds_kmh[-1] + ABOVE_TOP_KMH + OVERSHOOT_KMH) > fitted(cell.dyno).max_speed_kmh:
        raise InputError(f"{cell.path}: dyno.max_speed_kmh: {job.procedure} needs at least {needed_kmh:g}")
    return speeds_kmh


def new_folder(data_folder: Path, procedure: str, vehicle: Vehicle | None) -> Path:
    label = re.sub(r"[^A-Za-z0-9]+", "-", vehicle.key)[:40] if vehicle else ""
    name = f"{datetime.now():%Y-%m-%d-%H%M%S}-{procedure}-{label}".strip("-")
    folders = (data_folder / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())
