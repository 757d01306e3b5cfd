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
from cellctl.cycles.library import CHECKSUMS, first_phases
from cellctl.errors import InputError, VehicleKeyError
from cellctl.files.cell import CellFile, fitted
from cellctl.model.procedures import procedure_named
from cellctl.model.vehicle import Vehicle, need
from cellctl.procedures.discharge import plan_discharge
from cellctl.procedures.electric_range import shortest_km
from cellctl.procedures.lookup import FOR_A_VEHICLE, Listing, listing
from cellctl.procedures.planning.devices import needs
from cellctl.procedures.steps.bags import BAG_PAIRS
from cellctl.procedures.steps.coasting import ABOVE_TOP_KMH
from cellctl.record.writer import refuse_existing
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.rules import city_cycle, has_conditions, range_method, traction_battery
from cellctl.roadload.basics import reference_speeds_kmh

# The dyno overshoots a little, and a driver more.
OVERSHOOT_KMH = 5.0


def needed_devices(procedure: str, vehicle: Vehicle, cell: CellFile) -> list[str]:
    found = needs(listing(procedure), cell, vehicle)
    if found.lacking:
        lacking, devices = ", ".join(found.lacking), ", ".join(found.devices)
        raise InputError(f"{cell.path}: {lacking}: missing. {procedure} needs {devices}")
    return found.devices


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
        by_hand=[name for name in needs(listed, cell, vehicle).by_hand if name in FOR_A_VEHICLE],
        reference_speeds_kmh=_reference_speeds_kmh(asked, listed, cell) if listed.coasts else [],
    )
    if "dyno" in job.by_hand and job.method == "fixed-run":
        other = ". Use --method iterative" * ("iterative" in listed.methods)
        raise InputError(f"{cell.path}: dyno.set_by_hand: {job.procedure} would have to motor it{other}")
    job = PLANS[asked.procedure](job, asked.method) if asked.procedure in PLANS else job
    if job.cycle and not cycle:
        _refuse_what_the_cell_cannot_drive(cell, job.cycle, emissions)
    return job


def _method(asked: Job, listed: Listing) -> str | None:
    rules = rules_of(asked.edition)
    methods = rules.methods.get(asked.procedure, listed.methods)
    methods = rules.hydrogen_methods if listed.burns and asked.vehicle.has_fuel_cell else methods
    if asked.method not in (None, *methods):
        raise InputError(f"--method: {asked.procedure} takes {' or '.join(methods) or 'none'}, not {asked.method!r}")
    return asked.method or next(iter(methods), None)


def _plan_range(job: Job, asked_method: str | None) -> Job:
    """Sub-Annex 8, Table A8/3; UN R101, Annex 7, 1.1 and Annex 9."""
    assert job.cycle
    rules = rules_of(job.edition)
    if job.vehicle.has_engine:
        if asked_method == "shortened":
            raise InputError("--method: a hybrid's range is always consecutive")
        to_engine = rules.electric_range_to == "engine-start"
        return replace(job, ends_at_engine_start=True) if to_engine else _needing_capacity(job)
    if not rules.shortened_from_cycles:
        return job
    estimated_km = need(job.vehicle.estimated_range_km, "estimated_range_km")
    due = range_method(estimated_km, job.cycle, rules)
    method = asked_method or due
    city = job.cycle
    if rules.segment_ends_with == "city":
        city = city_cycle(job.vehicle, job.edition) if job.cycle.name in CHECKSUMS else _first_half(job.cycle)
    if method == "shortened" and estimated_km < (least_km := shortest_km(job.cycle, city)):
        raise VehicleKeyError(
            f"estimated_range_km: {estimated_km:g} is too short for the shortened procedure, whose segments "
            f"take {least_km:.0f} km. Use --method consecutive"
        )
    return replace(job, method=method, city_cycle=city, regulated=job.regulated and method == due)


def _needing_capacity(job: Job) -> Job:
    name = traction_battery(job.vehicle)
    if name and job.vehicle.batteries[name].capacity_ah is None:
        raise VehicleKeyError(
            f"batteries.{name}.capacity_ah: missing. It tells the minimum state of charge. Add, say, capacity_ah = 40"
        )
    return job


def _plan_depleting(job: Job, _: str | None) -> Job:
    """Under conditions A and B, a vehicle that falls behind has not ended its test but voided it."""
    if not has_conditions(job.vehicle, job.edition):
        return job
    return replace(_needing_capacity(job) if job.method == "repeated" else job, breaks_off=False)


PLANS = {"range": _plan_range, "charge-depleting": _plan_depleting, "discharge": plan_discharge}


def _first_half(cycle: Cycle) -> Cycle:
    """What stands for the city cycle, where the cycle is a lab's own."""
    return replace(first_phases(cycle, max(len(cycle.phases) // 2, 1)), name=f"{cycle.name}-city")


def _is_applicable(job: Job) -> bool:
    cycle, own = job.cycle, cycle_for(procedure_named(job.procedure), job.vehicle, job.edition)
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
    if listed.vehicle and (fixed_kmh := job.edition.setting.speeds_kmh):
        reach_kmh = (job.vehicle.max_speed_kmh or np.inf) - ABOVE_TOP_KMH - OVERSHOOT_KMH
        speeds_kmh = [float(speed) for speed in fixed_kmh if speed <= reach_kmh]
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
