"""Takes one job from readiness to a closed record, with the cell left safe however it ends."""

import asyncio
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from cellctl.control.cell import Cell
from cellctl.control.clock import end_tasks, together
from cellctl.control.cycles import show_cycle
from cellctl.control.holds import hold
from cellctl.control.job import Job
from cellctl.control.live.feed import IDLE, LiveFeed
from cellctl.control.live.watch import watch
from cellctl.control.operator import Operator
from cellctl.control.readiness import first_answers, overrides, problems, readiness, soak_checks
from cellctl.control.run import Run
from cellctl.control.sample_loop import SampleLoop
from cellctl.control.sampling import take_sample
from cellctl.control.start_row import start_row
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.model.handoff import Ended
from cellctl.model.history import History
from cellctl.record import columns, facts
from cellctl.record.reader import Record
from cellctl.record.schema import Stop
from cellctl.record.writer import LOST, RecordWriter

Procedure = Callable[[Run], Coroutine[Any, Any, None]]
# From the job, whether the cell has turned out to be simulated, and the time.
HistoryAtStart = Callable[[Job, bool, datetime], History]
HEARTBEAT_SAMPLES = 5
READ_BAGS_ANSWER_S = 120.0


@dataclass(frozen=True)
class Outcome:
    """How a run ended, and where its record is."""

    folder: Path | None  # None if the run never began
    ended: Ended
    reason: str | None
    saved: bool = False
    rescued: bool = False  # its record was taken away in mid-run, and `folder` has what was saved of it


async def run_job(
    cell: Cell,
    job: Job,
    procedure: Procedure,
    feed: LiveFeed,
    operator: Operator,
    history_at_start: HistoryAtStart,
    open_record: Callable[[Path, Record | None], RecordWriter] = RecordWriter,
) -> Outcome:
    """Check that the cell is ready, open the record, do the procedure, and leave the cell safe."""
    shown = {"procedure": job.procedure.name, "vehicle": job.vehicle.name, "regulated": job.regulated}
    feed.publish("state", IDLE | shown | {"state": "preparing", "step": "Reaching the devices"})
    watching = asyncio.create_task(watch(cell, feed, lambda: job.register))
    await first_answers(cell, job.needed_devices)
    await end_tasks(watching)
    feed.show(simulated=cell.simulated)
    job = replace(job, history=history_at_start(job, cell.simulated, cell.now()))
    if reason := operator.take_abort():
        return Outcome(None, "aborted", reason)
    if not_ready := problems(readiness(cell, job)):
        return Outcome(None, "fault", f"The cell is not ready. {not_ready}")
    if job.interrupted and not _has_same_columns(cell, job.interrupted):
        return Outcome(None, "fault", "The cell file has other batteries than when the run began")

    run = Run(cell, job, open_record(job.folder, job.interrupted), feed, operator)
    identities = cell.identities
    if job.interrupted:
        _take_over(run, job.interrupted)
    else:
        run.record.append(start_row(cell, job))
    feed.show(run=job.folder.name)
    if job.cycle and not job.interrupted:
        show_cycle(run, job.cycle)
    for override in overrides(cell, job):
        run.note(facts.OVERRIDE, override)
        run.event("warning", f"Overridden: {override}")
    if lacking := [check.message for check in soak_checks(cell, job) if check.status == "not-measured"]:
        run.event("warning", f"Unverified, until it is entered with cellctl amend. {'; '.join(lacking)}")
    for device in cell.devices.values():
        device.on_change = run.device_event
    sample_loop = SampleLoop(run)
    cell.dyno.on_reading = sample_loop.show_reading
    run.in_background(cell.call_periodically(sample_loop))
    if "dyno" in cell.devices and "dyno" not in job.by_hand:
        run.on_samples(HEARTBEAT_SAMPLES, lambda: cell.dyno.driver.heartbeat(run.tick))
    if "cvs" in cell.devices:
        run.on_samples(HEARTBEAT_SAMPLES, lambda: cell.cvs.driver.heartbeat(run.tick))
    try:
        await run.work_through(procedure(run))
        while await _goes_on_after_abort(run):
            assert run.going_on
            await run.work_through(run.going_on())
        run.stop("completed", None)
        await _leave_safe(run)
        await _offer_to_read_bags(run)
    finally:
        cell.dyno.on_reading = lambda: None
        await run.end_background()
        for device in cell.devices.values():
            device.on_change = lambda level, message: None
        if cell.identities != identities:  # the start waits only for the devices that it needs
            run.note(facts.IDENTITIES, cell.identities)
        ended = run.ended or "fault"
        run.record.append(Stop(tick=run.tick, utc=cell.utc(), ended=ended, reason=run.reason))
        saved = run.record.close()
    if run.record.was_lost:
        return Outcome(run.record.folder, "fault", _with_loss(run.reason), saved, rescued=True)
    return Outcome(job.folder, ended, run.reason, saved)


def _has_same_columns(cell: Cell, interrupted: Record) -> bool:
    """Tell whether the cell gives the interrupted run's columns, bar those that its release did not log."""
    logged = [name for name in take_sample(cell, 0) if name in interrupted.columns or name not in columns.BENCH]
    return logged == interrupted.columns


def _with_loss(reason: str | None) -> str:
    """Add the loss of the record to the reason for a run's end, if it was noticed too late to be that reason."""
    if reason and LOST in reason:
        return reason
    return ". ".join(filter(None, [reason, f"The record cannot be written: {LOST}"]))


def _take_over(run: Run, earlier: Record) -> None:
    """Go on from an interrupted run. The new record begins with its rows, and continues after the gap."""
    run.cell.count_on_from(earlier.last_tick, earlier.utc_at(earlier.last_tick))
    run.take_over(earlier.start_tick, len(earlier.cycles))
    gap_s = (run.tick - earlier.last_tick) / SAMPLE_RATE_HZ
    run.note(facts.RESTART, facts.Restart(gap_s, earlier.digest, start_row(run.cell, run.job)))
    run.report_finding(
        f"restart-{run.tick}", "warn", f"The controller was restarted, and logged nothing for {gap_s:.0f} s"
    )


async def _goes_on_after_abort(run: Run) -> bool:
    """Make the cell safe at once, and then hold a test whose cycle was complete, so that a slip does not void it."""
    attended = run.operator.attendants and not run.operator.leaving
    if run.ended != "aborted" or run.going_on is None or run.is_void or not attended:
        return False
    run.step("Leaving the cell safe", state="stopping")
    run.safe_state.begin_all()
    choices = []

    async def decide() -> None:
        await together(run.safe_state.after("bags"), run.safe_state.after("analyser"))
        cause = f"The test was aborted after its cycle was complete ({run.reason})"
        choices.append((await hold(run, cause, ["go-on"], unattended="abandon")).choice)

    await run.work_through(decide())
    if choices != ["go-on"] or run.is_void:
        run.offer_bag_reading(None)
        return False
    run.take_back_abort()
    return True


async def _leave_safe(run: Run) -> None:
    run.step("Leaving the cell safe", state="stopping")
    await run.safe_state.reach()


async def _offer_to_read_bags(run: Run) -> None:
    """Ask whether to read the bags of a test that was cut short, if that is safe and somebody can answer."""
    if (
        run.ended == "completed"
        or run.read_bags is None
        or run.latched
        or run.operator.leaving
        or not run.operator.attendants
    ):
        return
    question = "The test is void. Read its bags all the same?"

    async def offer() -> None:
        if await run.ask("read-bags", question, ("yes", "no"), READ_BAGS_ANSWER_S) == "yes" and run.read_bags:
            await run.read_bags()

    await run.work_through(offer())
    await run.safe_state.reach()
