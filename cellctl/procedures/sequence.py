"""What `--after` means: the run follows another, or takes up one that was interrupted."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cellctl.control.job import DynoSetting, Job
from cellctl.cycles.cycle import describe_cycle
from cellctl.errors import InputError
from cellctl.procedures.catalogue import listing
from cellctl.record.amendments import as_amended
from cellctl.record.format import FILE_NAME
from cellctl.record.predecessor import Predecessor, is_sound, predecessor
from cellctl.record.preparation import left_by
from cellctl.record.reader import Record, read_record, read_start
from cellctl.regulations import edition
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.rules import has_conditions
from cellctl.vehicle import RoadLoad, Vehicle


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
    return with_history(replace(job, after=after), earlier)


def with_history(job: Job, earlier: Record) -> Job:
    history, procedure = dict(left_by(earlier)), earlier.start["procedure"]
    if edition(earlier.start["regulation"]).cycle_family != job.edition.cycle_family:
        history["preconditioning"] = None  # it was on another cycle and another load
    if procedure == "discharge" and is_sound(earlier):
        history["discharge"] = f"run {earlier.folder.resolve().name}"
    elif procedure == "recharge":
        history.pop("discharge", None)
    if job.procedure == "type1" and has_conditions(job.vehicle, job.edition):  # UN R101, Annex 8, 3.3.1.1
        history["preconditioning"] = history.get("discharge")
    return replace(job, history=history, history_is_simulated=earlier.start["simulated"])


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


def last_run(vehicle: Vehicle, data_folder: Path) -> Record | None:
    """The vehicle's latest drive or soak. A run that cannot be read, or that never drove, says nothing of it."""
    begun = []
    for path in data_folder.glob(f"*/{FILE_NAME}"):
        with suppress(InputError, LookupError):
            start = read_start(path.parent)
            if (start["vehicle"].get("id") or start["vehicle"]["name"]) == vehicle.key:
                begun.append((start["utc"], path.stat().st_mtime, path.parent))
    for *_, folder in sorted(begun, reverse=True):
        with suppress(InputError):
            record = read_record(folder)
            if record.cycles or record.start["procedure"] == "soak":
                return record
    return None
