"""What `--after` means: the run follows another, or takes up one that was interrupted."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellctl.control.job import DynoSetting, Job
from cellctl.cycles.cycle import describe_cycle
from cellctl.errors import InputError
from cellctl.extract.amendments import as_amended
from cellctl.extract.handoff import build_handoff
from cellctl.extract.history import DRIVEN_AS, UNDRIVEN, left_by
from cellctl.extract.predecessor import Predecessor, is_sound, predecessor
from cellctl.model.vehicle import RoadLoad, Vehicle
from cellctl.procedures.lookup import listing
from cellctl.record.format import FILE_NAME
from cellctl.record.reader import Record, read_record, read_start
from cellctl.regulations import edition
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.rules import has_conditions
from cellctl.results.pipeline import compute

DRIVING_CHECKS = ("excursions", "engine-stopped", "temperature")


def following(job: Job, earlier: Record) -> Job:
    theirs = Vehicle.model_validate(as_amended(earlier)["vehicle"])
    if theirs.key != job.vehicle.key:
        raise InputError(f"--after {earlier.folder}: that run is of {theirs.key}, not of {job.vehicle.key}")
    unfinished = earlier.stop is None or earlier.stop["ended"] != "completed"
    resumable = listing(job.procedure).resumable
    if unfinished and resumable and earlier.start["procedure"] == job.procedure:
        _refuse_hopeless(job, earlier, resumable(earlier))
        return _taking_up(job, earlier)
    if earlier.stop is None:
        raise InputError(f"--after {earlier.folder}: that run is under way, or crashed (then use cellctl recover)")
    after = predecessor(earlier)
    if job.procedure == "recharge" and after.depleted_in and earlier.start["regulation"] != job.edition.name:
        _refuse_other_rules(job, earlier)
    if job.procedure == "recharge" and after.depleted_in:
        _refuse_second_recharge(after)
        _refuse_begun_recharge(job, after, earlier)
    return with_history(replace(job, after=after), earlier)


def with_history(job: Job, earlier: Record) -> Job:
    history, procedure = dict(left_by(earlier)), earlier.start["procedure"]
    if procedure == "soak" and any(each["consequence"] != "warn" for each in earlier.facts("finding")):
        # Its length holds, but its temperatures prove nothing.
        kept = ("since_utc", "preconditioning", "discharge", UNDRIVEN, DRIVEN_AS)
        history = {key: value for key, value in history.items() if key in kept}
    elif earlier.cycles and history.get("preconditioning") and _was_badly_driven(earlier):
        history["preconditioning"] = None
    if edition(earlier.start["regulation"]).family != job.edition.family:
        history["preconditioning"] = None  # it was on another cycle and another load
    if procedure == "discharge" and is_sound(earlier):
        history["discharge"] = f"run {earlier.folder.resolve().name}"
    elif procedure == "recharge":
        history.pop("discharge", None)
    if job.procedure == "type1" and has_conditions(job.vehicle, job.edition):  # UN R101, Annex 8, 3.3.1.1
        history["preconditioning"] = history.get("discharge")
    return replace(job, history=history, history_is_simulated=earlier.start["simulated"])


def _was_badly_driven(earlier: Record) -> bool:
    """A test that is void by its bags has still preconditioned its vehicle."""
    checks = compute(build_handoff(earlier)).checks
    return any(check.status == "fail" and check.id in DRIVING_CHECKS for check in checks)


def _refuse_hopeless(job: Job, earlier: Record, at_rest: bool) -> None:
    start, place = earlier.start, f"--after {earlier.folder}: that run cannot go on"
    if not at_rest:
        raise InputError(f"{place}: it did not end in a soak between two cycles")
    if grave := [each["message"] for each in earlier.facts("finding") if each["consequence"] != "warn"]:
        raise InputError(f"{place}: it is void. {grave[0]}")
    if earlier.amendments:
        raise InputError(f"{place}: it has been amended")
    now = {
        "vehicle": job.vehicle.model_dump(mode="json", exclude_none=True),
        "regulation": job.edition.name,
        "atct": job.edition.atct,
        "cycle": job.cycle and describe_cycle(job.cycle),
        "method": job.method,
        "needed_devices": job.needed_devices,
    }
    if differing := [key for key, value in now.items() if start[key] != value]:
        raise InputError(f"{place} with another {differing[0].replace('needed_devices', 'set of devices')}")


def _taking_up(job: Job, earlier: Record) -> Job:
    after, setting = earlier.start["after"], earlier.start["dyno_setting"]
    if setting:
        load = RoadLoad.of(setting["f0_n"], setting["f1_n_per_kmh"], setting["f2_n_per_kmh2"])
        job = replace(job, dyno_setting=DynoSetting(load, setting["inertia_kg"], setting["source"]))
    return replace(job, interrupted=earlier, after=after and Predecessor.model_validate(after))


def _refuse_other_rules(job: Job, earlier: Record) -> None:
    """The texts end a charge differently, and it cannot be repeated."""
    name = earlier.start["regulation"]
    if rules_of(edition(name)) is not rules_of(job.edition):
        raise InputError(f"--after {earlier.folder}: that run is under {name}. Add --regulation {name}")


def _refuse_second_recharge(after: Predecessor) -> None:
    assert after.depleted_in
    test = as_amended(read_record(after.depleted_in))
    if test.get("recharge", {}).get(f"{after.key_prefix}recharge_energy_wh"):
        raise InputError(f"--after: {after.depleted_in} has its recharge already. Correct it with cellctl amend")


def _refuse_begun_recharge(job: Job, after: Predecessor, earlier: Record) -> None:
    """A fresh one would leave out the energy that is in the battery already."""
    for folder in {earlier.folder.resolve().parent, job.folder.resolve().parent}:
        for record in _runs_of(job.vehicle, folder, lambda start: start["procedure"] == "recharge"):
            if (record.start["after"] or {}).get("digest") == after.digest and record.facts("charge_begun"):
                raise InputError(
                    f"--after: {record.folder} has put energy back already. Take it up with --after {record.folder}, "
                    "or enter the whole energy with cellctl amend"
                )


def with_latest_history(job: Job, data_folder: Path, named: Record | None) -> Job:
    """Whatever `--after` names, a later drive has ended that soak (Sub-Annex 6, 1.2.6.10)."""
    for record in _runs_of(job.vehicle, data_folder, lambda start: not named or start["utc"] > named.start["utc"]):
        if record.cycles or record.facts("coastdowns") or (record.start["procedure"] == "soak" and not named):
            return with_history(job, record)
    return job


def _runs_of(vehicle: Vehicle, folder: Path, wanted: Callable[[dict[str, Any]], bool]) -> Iterator[Record]:
    """The newest first. One that cannot be read says nothing."""
    begun = []
    for path in folder.glob(f"*/{FILE_NAME}"):
        with suppress(InputError, LookupError, OSError):
            start = read_start(path.parent)
            if (start["vehicle"].get("id") or start["vehicle"]["name"]) == vehicle.key and wanted(start):
                begun.append((start["utc"], path.stat().st_mtime, path.parent))
    for *_, run_folder in sorted(begun, reverse=True):
        with suppress(InputError):
            yield read_record(run_folder)
