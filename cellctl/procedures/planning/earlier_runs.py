"""What `--after` means: the run follows another, or takes up one that was interrupted."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cellctl.control.job import DynoSetting, Job
from cellctl.errors import FieldError
from cellctl.extract.history import brought_to
from cellctl.extract.predecessor import predecessor
from cellctl.procedures.lookup import take_up_of
from cellctl.procedures.planning.vehicle_runs import continuations, doubt_about, next_number, order_of, runs_of
from cellctl.record import facts
from cellctl.record.amendments import as_amended, entries
from cellctl.record.reader import Record, read_record
from cellctl.record.schema import Predecessor, StoredCycle
from cellctl.regulations.electrified_rules import rules_of


def following(job: Job, earlier: Record, now: datetime) -> Job:
    """Make the job follow an earlier run, or take that run up if it was interrupted."""
    if (their_key := as_amended(earlier).tested_vehicle.key) != job.vehicle.key:
        raise FieldError("after", f"that run is of {their_key}, not of {job.vehicle.key}", earlier.folder)
    take_up = take_up_of(job.procedure)
    if take_up and not earlier.completed and earlier.start.procedure_type == job.procedure:
        _refuse_another_job(job, earlier)
        return take_up(_taking_up(job, earlier), earlier, now)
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


def _refuse_another_job(job: Job, earlier: Record) -> None:
    """Refuse to take up a run that was amended, that has gone on already, or that began as another job."""

    def refusal(why: str) -> FieldError:
        return FieldError("after", f"that run cannot go on{why}", earlier.folder)

    if earlier.amendments:
        raise refusal(": it has been amended")
    for later in continuations(earlier, [job.folder.parent]):
        if len(later.cycles) > len(earlier.cycles):  # what was driven there would pass for a break
            raise refusal(f": {later.folder} took it up, and has driven on. Only that run can go on")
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
        recharges = (
            run for run in runs_of(job.vehicle.key, folder) if run.start and run.start.procedure_type.recharges
        )
        for record in filter(None, (run.record for run in recharges)):
            if record.start.after and record.start.after.digest == after.digest and record.facts(facts.CHARGE_BEGUN):
                raise FieldError(
                    "after",
                    f"{record.folder} has put energy back already. Take it up with --after {record.folder}, "
                    "or enter the whole energy with cellctl amend",
                )


def with_number(job: Job, data_folder: Path, named: Record | None) -> Job:
    """Number the run after all of its vehicle's that are known, so that their order does not rest on the clock."""
    folders = {data_folder.resolve(), job.folder.resolve().parent}
    starts = [run.start for folder in folders for run in runs_of(job.vehicle.key, folder) if run.start]
    return replace(job, number=next_number([*starts, named.start] if named else starts))


def with_latest_history(job: Job, data_folder: Path, named: Record | None) -> Job:
    """Give the job the history of the vehicle's latest drive or soak in the data folder, and any doubt about it.

    Whatever `--after` names, a later drive has ended that soak (Sub-Annex 6, 1.2.6.10).
    """
    runs = runs_of(job.vehicle.key, data_folder)
    for run in runs:
        if run.start is None or (named and order_of(run.start) <= order_of(named.start)):
            break
        if run.record and (run.is_a_drive or (run.start.procedure_type.logs_soak and not named)):
            job = with_history(job, run.record)
            break
    soak_from = datetime.fromisoformat(job.history.since_utc) if job.history.since_utc else None
    entered_from = datetime.now(UTC) - timedelta(hours=job.entered["soak_h"]) if "soak_h" in job.entered else None
    return replace(job, history_doubt=doubt_about(runs, soak_from, entered_from))
