"""What `--after` means: the run follows another, or takes up one that was interrupted."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cellctl.control.job import DynoSetting, Job
from cellctl.errors import FieldError, InputError
from cellctl.extract.history import brought_to
from cellctl.extract.predecessor import predecessor
from cellctl.model.vehicle import Vehicle
from cellctl.procedures.lookup import can_resume
from cellctl.record import facts
from cellctl.record.amendments import as_amended, entries
from cellctl.record.format import FILE_NAME
from cellctl.record.reader import Record, read_record, read_start
from cellctl.record.schema import Predecessor, Start, StoredCycle
from cellctl.regulations.electrified_rules import rules_of


def following(job: Job, earlier: Record) -> Job:
    """Make the job follow an earlier run, or take that run up if it was interrupted."""
    if (their_key := as_amended(earlier).tested_vehicle.key) != job.vehicle.key:
        raise FieldError("after", f"that run is of {their_key}, not of {job.vehicle.key}", earlier.folder)
    if not earlier.completed and job.procedure.can_resume and earlier.start.procedure_type == job.procedure:
        _refuse_hopeless(job, earlier)
        return _taking_up(job, earlier)
    if earlier.stop is None:
        raise FieldError("after", "that run is under way, or crashed (then use cellctl recover)", earlier.folder)
    after = predecessor(earlier)
    if job.procedure.recharges and after.depleted_in:
        _refuse_other_rules(job, earlier)
        _refuse_second_recharge(after)
        _refuse_begun_recharge(job, after, earlier)
    return with_history(replace(job, after=after), earlier)


def with_history(job: Job, earlier: Record) -> Job:
    """Give the job the vehicle's history as an earlier run left it."""
    history = brought_to(job.procedure, earlier, job.vehicle, job.edition)
    return replace(job, history=history, history_is_simulated=earlier.start.simulated)


def _refuse_hopeless(job: Job, earlier: Record) -> None:
    """Refuse to take up a run that cannot go on, or that began as another job."""

    def refusal(why: str) -> FieldError:
        return FieldError("after", f"that run cannot go on{why}", earlier.folder)

    if not can_resume(job.procedure, earlier):
        raise refusal(": it did not end in a soak between two cycles")
    if grave := earlier.grave_findings:
        raise refusal(f": it is void. {grave[0].message}")
    if earlier.amendments:
        raise refusal(": it has been amended")
    start = earlier.start
    then_and_now = {
        "vehicle": (start.tested_vehicle.model_dump(), job.vehicle.model_dump()),
        "regulation": (start.regulation, job.edition.name),
        "atct": (start.atct, job.edition.atct),
        "cycle": (start.cycle, job.cycle and StoredCycle.of(job.cycle)),
        "method": (start.method, job.method),
        "set of devices": (start.needed_devices, job.needed_devices),
    }
    for what, (then, now) in then_and_now.items():
        if then != now:
            raise refusal(f" with another {what}")


def _taking_up(job: Job, earlier: Record) -> Job:
    if setting := earlier.start.dyno_setting:
        job = replace(job, dyno_setting=DynoSetting(setting.load, setting.inertia_kg, setting.source))
    return replace(job, interrupted=earlier, after=earlier.start.after)


def _refuse_other_rules(job: Job, earlier: Record) -> None:
    """Refuse a recharge under other rules than its test's.

    The texts end a charge differently, and it cannot be repeated.
    """
    name = earlier.start.regulation
    if rules_of(earlier.start.edition) is not rules_of(job.edition):
        raise FieldError("after", f"that run is under {name}. Add --regulation {name}", earlier.folder)


def _refuse_second_recharge(after: Predecessor) -> None:
    assert after.depleted_in
    if entries(read_record(after.depleted_in)).get(f"{after.key_prefix}recharge_energy_wh"):
        raise FieldError("after", f"{after.depleted_in} has its recharge already. Correct it with cellctl amend")


def _refuse_begun_recharge(job: Job, after: Predecessor, earlier: Record) -> None:
    """Refuse a fresh recharge where one has begun: it would leave out the energy that is in the battery already."""
    for folder in {earlier.folder.resolve().parent, job.folder.resolve().parent}:
        for record in _runs_of(job.vehicle, folder, lambda start: start.procedure_type.recharges):
            if record.start.after and record.start.after.digest == after.digest and record.facts(facts.CHARGE_BEGUN):
                raise FieldError(
                    "after",
                    f"{record.folder} has put energy back already. Take it up with --after {record.folder}, "
                    "or enter the whole energy with cellctl amend",
                )


def with_latest_history(job: Job, data_folder: Path, named: Record | None) -> Job:
    """Give the job the history of the vehicle's latest drive or soak in the data folder.

    Whatever `--after` names, a later drive has ended that soak (Sub-Annex 6, 1.2.6.10).
    """
    for record in _runs_of(job.vehicle, data_folder, lambda start: not named or start.utc > named.start.utc):
        coasted = record.first(facts.COASTDOWNS) is not None
        if record.cycles or coasted or (record.start.procedure_type.logs_soak and not named):
            return with_history(job, record)
    return job


def _runs_of(vehicle: Vehicle, folder: Path, wanted: Callable[[Start], bool]) -> Iterator[Record]:
    """Yield the vehicle's wanted runs in a folder, the newest first. One that cannot be read is left out."""
    begun = []
    for path in folder.glob(f"*/{FILE_NAME}"):
        with suppress(InputError, LookupError, OSError):
            start = read_start(path.parent)
            if start.vehicle_key == vehicle.key and wanted(start):
                begun.append((start.utc, path.stat().st_mtime, path.parent))
    for *_, run_folder in sorted(begun, reverse=True):
        with suppress(InputError):
            yield read_record(run_folder)
