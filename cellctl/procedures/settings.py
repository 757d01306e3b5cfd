"""Which dyno setting a job uses, and what a finished run adds to the cell's register."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from cellctl.control.job import DynoSetting, Job
from cellctl.errors import VehicleKeyError
from cellctl.files.cell import CellFile, fitted
from cellctl.files.register import CalibrationEntry, Entry, SettingEntry
from cellctl.regulations.atct import AIR_DRAG_FACTOR
from cellctl.regulations.calibration import CALIBRATIONS
from cellctl.results.result import Result
from cellctl.roadload.dyno import first_guess
from cellctl.vehicle import RoadLoad, Vehicle, need

# A mid-sized car's, for the checks without a vehicle.
UNLOADED = DynoSetting(RoadLoad.of(200, 0.5, 0.04), 1500, "cellctl's own")


def inertia_kg(vehicle: Vehicle, cell: CellFile) -> float:
    """On one axle, the dyno stands in for the wheels that do not turn (Sub-Annex 4, 2.5.3)."""
    return need(vehicle.test_mass_kg, "test_mass_kg") + (
        vehicle.rotating_kg() / 2 if fitted(cell.dyno).axles == 1 else 0
    )


def stored_setting(vehicle: Vehicle, cell: CellFile, entries: Sequence[Entry]) -> DynoSetting | None:
    target, inertia = need(vehicle.road_load, "road_load"), inertia_kg(vehicle, cell)
    for entry in reversed(_settings_of(vehicle, entries)):
        if entry.target.coefficients == target.coefficients and math.isclose(entry.inertia_kg, inertia):
            return DynoSetting(entry.setting, inertia, f"run {entry.source}", entry.simulated, entry.regulated)
    return None


def dyno_setting(vehicle: Vehicle, cell: CellFile, entries: Sequence[Entry], required: bool) -> DynoSetting:
    """The register's; or else the vehicle file's; or else, where that will do, the first guess."""
    target, known, inertia = need(vehicle.road_load, "road_load"), vehicle.dyno_setting, inertia_kg(vehicle, cell)
    if stored := stored_setting(vehicle, cell, entries):
        return stored
    if known and (known.target is None or known.target.coefficients == target.coefficients):
        return DynoSetting(RoadLoad.of(*known.coefficients), inertia, known.source)
    if not required:
        return DynoSetting(RoadLoad.of(*first_guess(target.coefficients, fitted(cell.dyno).axles)), inertia, None)
    others = [f"run {entry.source}" for entry in _settings_of(vehicle, entries)[-1:]] + ["the file"] * bool(known)
    why = f"the setting from {others[0]} is for another road load or test mass" if others else "none is known"
    raise VehicleKeyError(
        f"dyno_setting: {why} in {cell.name}. Find one with `cellctl run set-dyno`, "
        "or give a known one as [dyno_setting] with f0_n, f1_n_per_kmh and f2_n_per_kmh2"
    )


def in_colder_air(setting: DynoSetting, vehicle: Vehicle) -> DynoSetting:
    """For the test at 14 °C (Sub-Annex 6a, 3.4.1)."""
    f0, f1, f2 = setting.load.coefficients
    more = (AIR_DRAG_FACTOR - 1) * need(vehicle.road_load, "road_load").f2_n_per_kmh2
    return replace(setting, load=RoadLoad.of(f0, f1, f2 + more))


def _settings_of(vehicle: Vehicle, entries: Sequence[Entry]) -> list[SettingEntry]:
    return [each for each in entries if isinstance(each, SettingEntry) and each.vehicle_id == vehicle.key]


def entries_from(job: Job, cell: CellFile, result: Result) -> list[Entry]:
    """For a run that was completed. A check that failed takes the place of the last that passed."""
    common = {"cell": cell.name, "day": date.today(), "source": job.folder.resolve().name, "by": job.operator}
    common["simulated"] = result.simulated
    if job.procedure == "set-dyno" and result.verdict == "valid" and result.dyno and result.dyno.setting:
        vehicle = job.vehicle
        found = {"vehicle_id": vehicle.key, "inertia_kg": job.dyno_setting.inertia_kg}
        found |= {
            "target": need(vehicle.road_load, "road_load").model_dump(),
            "setting": result.dyno.setting.model_dump(),
        }
        return [SettingEntry.model_validate(common | found | {"regulated": result.regulated})]
    return [
        CalibrationEntry.model_validate(
            common | {"item": item, "passed": result.verdict == "valid"} | cell.devices[rule.device].instrument
        )
        for item, rule in CALIBRATIONS.items()
        if rule.procedure == job.procedure and result.verdict != "unverified"
    ]
