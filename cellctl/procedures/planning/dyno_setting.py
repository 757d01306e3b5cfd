"""Which dyno setting a job uses, and what a finished run adds to the cell's register."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from cellctl.control.job import DynoSetting, Job
from cellctl.errors import VehicleKeyError
from cellctl.files.cell import CellFile, required_device
from cellctl.files.register import CalibrationEntry, Entry, SettingEntry, instrument
from cellctl.model.result import Result
from cellctl.model.vehicle import RoadLoad, Vehicle, need
from cellctl.regulations import Edition
from cellctl.regulations.atct import AIR_DRAG_FACTOR
from cellctl.regulations.calibration import CALIBRATIONS
from cellctl.roadload.dyno import Coefficients, first_guess
from cellctl.roadload.target import inertia_kg, target_of

PRINTED_STEPS = (0.1, 0.001, 0.00001)
# A mid-sized car's, for the checks without a vehicle.
UNLOADED = DynoSetting(RoadLoad.of(200, 0.5, 0.04), 1500, "cellctl's own")


def _wanted(vehicle: Vehicle, cell: CellFile, edition: Edition) -> tuple[RoadLoad, float]:
    return target_of(vehicle, edition).load, inertia_kg(vehicle, edition, required_device(cell.dyno).axles)


def dyno_setting(
    vehicle: Vehicle, cell: CellFile, edition: Edition, entries: Sequence[Entry], required: bool
) -> DynoSetting:
    """Return the register's setting; or else the vehicle file's; or else, unless `required`, the first guess."""
    known, (target, inertia) = vehicle.dyno_setting, _wanted(vehicle, cell, edition)
    fitting = [
        entry
        for entry in _settings_of(vehicle, entries)
        if entry.target.coefficients == target.coefficients and math.isclose(entry.inertia_kg, inertia)
    ]
    real = [entry for entry in fitting if not entry.simulated]
    last = next(reversed(real or fitting), None)  # a rehearsal with simulators hides no real setting
    if last and last.stands(cell):
        return DynoSetting(last.setting, inertia, f"run {last.source}", last.simulated, last.regulated)
    disproved = [entry.setting.coefficients for entry in real if not entry.passed]
    if known and _is_for(known.target, target, vehicle, edition) and known.coefficients not in disproved:
        return DynoSetting(RoadLoad.of(*known.coefficients), inertia, known.source)
    if not required:
        return DynoSetting(
            RoadLoad.of(*first_guess(target.coefficients, required_device(cell.dyno).axles)), inertia, None
        )
    others = [f"run {entry.source}" for entry in _settings_of(vehicle, entries)[-1:]]
    if known:
        others.append("the file")
    why = f"the setting from {others[0]} is for another road load or test mass" if others else "none is known"
    if last:
        why = f"the last setting {'came from the void' if last.passed else 'failed'} run {last.source}"
    raise VehicleKeyError(
        f"dyno_setting: {why} in {cell.name}. Find one with `cellctl run set-dyno`, "
        "or give a known one as [dyno_setting] with f0_n, f1_n_per_kmh and f2_n_per_kmh2"
    )


def _is_for(named: RoadLoad | None, target: RoadLoad, vehicle: Vehicle, edition: Edition) -> bool:
    """Return whether the vehicle file's setting, with the target that it names, is for this target.

    A setting that names no target is for [road_load], if the file has one.
    """
    if edition.family.takes_stated_road_load:
        return named is None or named.coefficients == target.coefficients
    if named is None:
        return vehicle.road_load is None
    # A converted load can be copied only as it is printed.
    pairs = zip(named.coefficients, target.coefficients, PRINTED_STEPS, strict=True)
    return all(abs(copied - exact) <= step / 2 + 1e-12 for copied, exact, step in pairs)


def in_colder_air(setting: DynoSetting, vehicle: Vehicle) -> DynoSetting:
    """Add the air drag of the test at 14 °C to a setting (Sub-Annex 6a, 3.4.1)."""
    f0, f1, f2 = setting.load.coefficients
    more = (AIR_DRAG_FACTOR - 1) * need(vehicle.road_load, "road_load").f2_n_per_kmh2
    return replace(setting, load=RoadLoad.of(f0, f1, f2 + more))


def _settings_of(vehicle: Vehicle, entries: Sequence[Entry]) -> list[SettingEntry]:
    return [entry for entry in entries if isinstance(entry, SettingEntry) and entry.vehicle_id == vehicle.key]


def entries_from(job: Job, cell: CellFile, result: Result) -> list[Entry]:
    """Return what a completed run adds to the register. A check that failed takes the place of the last that passed."""
    folder, data_folder = job.folder.resolve(), cell.data_folder.resolve()
    common = {"cell": cell.name, "day": date.today(), "source": folder.name, "by": job.operator}
    common["folder"] = str(folder.relative_to(data_folder) if folder.is_relative_to(data_folder) else folder)
    common["simulated"] = result.simulated
    if job.procedure.finds_setting and result.verdict == "valid" and result.dyno and result.dyno.setting:
        return [_setting_entry(job, result.dyno.setting.coefficients, common | {"regulated": result.regulated})]
    if job.procedure.verifies_setting:
        failed = common | {"regulated": job.dyno_setting.regulated, "passed": False}
        return [_setting_entry(job, load, failed) for load in _disproved(job, result)]
    return [
        CalibrationEntry.model_validate(
            common | {"item": item, "passed": result.verdict == "valid"} | instrument(cell, item)
        )
        for item, rule in CALIBRATIONS.items()
        if rule.procedure == job.procedure.name and result.verdict != "unverified"
    ]


def _disproved(job: Job, result: Result) -> list[Coefficients]:
    """Return the settings that a failed verification rules out.

    The vehicle file's goes with the one in use, or the next test would fall back on it.
    """
    failed = any(check.id == "road-load" and check.status == "fail" for check in result.checks)
    if not failed or result.simulated != job.dyno_setting.simulated:
        return []
    return list(dict.fromkeys(load.coefficients for load in (job.vehicle.dyno_setting, job.dyno_setting.load) if load))


def _setting_entry(job: Job, setting: Coefficients, keys: dict[str, Any]) -> SettingEntry:
    return SettingEntry(
        vehicle_id=job.vehicle.key,
        target=RoadLoad.of(*target_of(job.vehicle, job.edition).load.coefficients),
        inertia_kg=job.dyno_setting.inertia_kg,
        setting=RoadLoad.of(*setting),
        **keys,
    )
