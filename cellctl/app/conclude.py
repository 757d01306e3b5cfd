"""What follows from a closed record. It is computed in another process, whose memory is then given back."""

from dataclasses import replace
from pathlib import Path

from cellctl.app.amend import amend
from cellctl.app.apart import call_apart
from cellctl.app.prepare import Prepared
from cellctl.app.run_folder import recover_run
from cellctl.control.live.feed import LiveFeed
from cellctl.control.runner import Outcome
from cellctl.errors import InputError
from cellctl.extract.recharge import recharge
from cellctl.files.analyser_history import add_to_history
from cellctl.files.register import add_to_register
from cellctl.model.evidence import AsFound
from cellctl.model.result import Result
from cellctl.procedures.planning.dyno_setting import entries_from
from cellctl.record import facts
from cellctl.record.amendments import SECOND_RECHARGE_KEYS
from cellctl.record.closing import is_closed
from cellctl.record.reader import DamagedRecordError, read_record


def _derive_files(folder: Path) -> tuple[Result, str, str, list[AsFound]]:
    """Return the result, the record's digest, the analysers' identity, and how they were found."""
    record, result, _ = recover_run(folder)
    return result, record.digest, record.identities.get("analyser", ""), record.facts(facts.AS_FOUND)


def _link_recharge(folder: Path, test: Path) -> None:
    """Enter a recharge's energy in the test that it belongs to."""
    record = read_record(folder)
    if record.start.simulated and not read_record(test).start.simulated:
        raise InputError("a simulated recharge cannot belong to a real test")
    prefix = record.start.after.key_prefix if record.start.after else ""
    entries = {
        prefix + key: str(value)
        for key, value in recharge(record).items()
        if not prefix or prefix + key in SECOND_RECHARGE_KEYS
    }
    amend(test, "cellctl", f"the recharge {folder.name}, digest {record.digest}", None, entries)


def recharged_test(prepared: Prepared, outcome: Outcome) -> Path | None:
    """Return the folder of the test that this run's energy belongs to, if it is a completed recharge."""
    job = prepared.job
    return job.after.depleted_in if job.after and job.procedure.recharges and outcome.ended == "completed" else None


def _why_no_result(outcome: Outcome, error: Exception) -> str:
    """Say what is left of a run whose files could not be derived. The record is called whole only if it is."""
    assert outcome.folder
    if isinstance(error, DamagedRecordError):
        state = f"The record is damaged ({error}). cellctl export gives the rows that can still be read"
    elif is_closed(outcome.folder):
        state = f"The record is whole, but its results are not saved in {outcome.folder} ({error}). Use cellctl recover"
    else:
        state = f"The record in {outcome.folder} was deleted, moved or replaced just after the run ({error})"
    return f"{outcome.reason}. {state}" if outcome.reason else state


def conclude(prepared: Prepared, outcome: Outcome, feed: LiveFeed) -> tuple[Outcome, Result | None]:
    """Derive the run's files, add to the register, and show the verdict.

    The cell is safe and no longer sampled by now, so this work delays nothing.

    No verdict is shown unless the record and the result are both on the disk.
    """
    result = None
    if outcome.folder and not outcome.saved:
        way_on = (
            "It could not be saved elsewhere" if outcome.rescued else "Free some disk space, then use cellctl recover"
        )
        reason = f"{outcome.reason or 'The record cannot be written'}. {way_on}"
        outcome = replace(outcome, ended="fault", reason=reason)
    elif outcome.folder:
        feed.show(step="Computing the results", run=outcome.folder.name)
        try:
            result, digest, bench, as_found = call_apart(_derive_files, outcome.folder.resolve())
            if as_found and prepared.simulation is None:  # each simulation has a new bench
                add_to_history(prepared.cell, bench, outcome.folder.name, as_found)
            if outcome.ended == "completed" and (entries := entries_from(prepared.job, prepared.cell, result)):
                add_to_register(prepared.cell, *entries)
            feed.publish("result", result.model_dump(mode="json"))
            feed.show(digest=digest)
            if outcome.rescued:
                outcome = replace(outcome, reason=f"{outcome.reason}. All of its rows are saved in {outcome.folder}")
        except (OSError, InputError) as error:
            outcome, result = replace(outcome, ended="fault", reason=_why_no_result(outcome, error)), None
    if outcome.folder and result and (test := recharged_test(prepared, outcome)):
        try:
            call_apart(_link_recharge, outcome.folder, test)
        except (OSError, InputError) as error:
            reason = f"The recharge is saved, but not added to {test} ({error}). Enter it with cellctl amend"
            outcome = replace(outcome, ended="fault", reason=reason)
    verdict = result and result.verdict
    feed.show(state="finished", step=None, cue="done", ended=outcome.ended, reason=outcome.reason, verdict=verdict)
    return outcome, result
