"""Turns a request into a job, or refuses it before anything moves."""

import re
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np

from cellctl.control.job import DynoSetting, Job
from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.cycle import Cycle
from cellctl.errors import InputError, VehicleKeyError
from cellctl.files.cell import CellFile
from cellctl.procedures.bags import BAG_PAIRS
from cellctl.procedures.catalogue import PROCEDURES
from cellctl.record.writer import refuse_existing
from cellctl.regulations import Edition
from cellctl.results.pipeline import require_vehicle
from cellctl.vehicle import RoadLoad, Vehicle, need

# The first guess at a setting, as shares of the target's f0, f1 and f2, by driven axles (Sub-Annex 4, 8.1.1).
FIRST_GUESS = {1: (0.5, 0.2, 1.0), 2: (0.1, 0.2, 1.0)}


def plan(
    procedure: str,
    vehicle: Vehicle,
    cell: CellFile,
    edition: Edition,
    cycle: Cycle,
    folder: Path | None = None,
    operator: str | None = None,
    odometer_km: float | None = None,
) -> Job:
    if procedure not in PROCEDURES:
        raise InputError(f"procedure: {procedure!r} is not known. Use one of {', '.join(PROCEDURES)}")
    emissions = procedure == "type1"
    if emissions:
        require_vehicle(vehicle, edition)
    _refuse_what_the_cell_cannot_do(cell, vehicle, cycle, emissions)
    folder = folder or _new_folder(cell.data_folder, procedure, vehicle)
    refuse_existing(folder)
    return Job(
        procedure=procedure,
        vehicle=vehicle,
        edition=edition,
        cycle=cycle,
        regulated=emissions and _same(cycle, applicable_cycle(vehicle, edition)),
        measures_emissions=emissions,
        dyno_setting=_dyno_setting(vehicle, cell),
        folder=folder,
        operator=operator,
        odometer_km=odometer_km,
    )


def _same(cycle: Cycle, other: Cycle) -> bool:
    return (cycle.name, cycle.phases) == (other.name, other.phases) and np.array_equal(
        cycle.target_kmh, other.target_kmh
    )


def _refuse_what_the_cell_cannot_do(cell: CellFile, vehicle: Vehicle, cycle: Cycle, emissions: bool) -> None:
    if (top_kmh := cycle.speed_kmh.max()) >= cell.dyno.max_speed_kmh:
        raise InputError(
            f"{cycle.name}: it reaches {top_kmh:g} km/h, and the cell stops a test at "
            f"{cell.dyno.max_speed_kmh:g} km/h (dyno.max_speed_kmh in {cell.path})"
        )
    if emissions and len(cycle.phases) > BAG_PAIRS:
        raise InputError(f"{cycle.name}: it has {len(cycle.phases)} phases, and the CVS {BAG_PAIRS} bag pairs")
    if emissions and (lacking := [name for name in vehicle.batteries if name not in cell.batteries]):
        raise InputError(
            f"{cell.path}: batteries.{lacking[0]}: missing. Each of the vehicle's batteries needs a sensor"
        )


def _dyno_setting(vehicle: Vehicle, cell: CellFile) -> DynoSetting:
    target, known = need(vehicle.road_load, "road_load"), vehicle.dyno_setting
    # On one axle, the dyno stands in for the wheels that do not turn (Sub-Annex 4, 2.5.3).
    inertia_kg = need(vehicle.test_mass_kg, "test_mass_kg") + (vehicle.rotating_kg() / 2 if cell.dyno.axles == 1 else 0)
    if known is None:
        guess = (share * value for share, value in zip(FIRST_GUESS[cell.dyno.axles], target.coefficients, strict=True))
        return DynoSetting(RoadLoad.of(*guess), inertia_kg, source=None)
    if known.target and known.target.coefficients != target.coefficients:
        raise VehicleKeyError(
            "dyno_setting: it was found for another road load (dyno_setting.target). "
            "Find a setting for this road_load, or remove [dyno_setting]"
        )
    return DynoSetting(RoadLoad.of(*known.coefficients), inertia_kg, known.source)


def _new_folder(data_folder: Path, procedure: str, vehicle: Vehicle) -> Path:
    label = re.sub(r"[^A-Za-z0-9]+", "-", vehicle.id or vehicle.name).strip("-")[:40] or "vehicle"
    name = f"{datetime.now():%Y-%m-%d-%H%M%S}-{procedure}-{label}"
    folders = (data_folder / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())
