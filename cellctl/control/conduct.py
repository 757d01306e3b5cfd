"""Takes one job from readiness to a closed record, with the cell left safe however it ends."""

import asyncio
import traceback
from bisect import bisect_left
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellctl.control.cell import Cell
from cellctl.control.desk import Desk
from cellctl.control.feed import IDLE, LiveFeed
from cellctl.control.job import Job
from cellctl.control.live_checks import LiveChecks
from cellctl.control.opening import start_row, trace_message
from cellctl.control.readiness import NotReadyError, first_answers, problems, readiness
from cellctl.control.run import Run
from cellctl.control.sampling import take_sample
from cellctl.control.supervision import Supervisor
from cellctl.control.waiting import end_tasks
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.devices import DeviceError
from cellctl.record.writer import RecordWriter
from cellctl.results.handoff import Ended

Procedure = Callable[[Run], Coroutine[Any, Any, None]]
HEARTBEAT_SAMPLES = 5
SALVAGE_ANSWER_S = 120.0


@dataclass(frozen=True)
class Outcome:
    folder: Path | None  # None if the run never began
    ended: Ended
    reason: str | None
    saved: bool = False


async def conduct(
    cell: Cell,
    job: Job,
    procedure: Procedure,
    feed: LiveFeed,
    desk: Desk,
    open_record: Callable[[Path], RecordWriter] = RecordWriter,
) -> Outcome:
    shown = {"procedure": job.procedure, "vehicle": job.vehicle.name, "regulated": job.regulated}
    feed.publish("state", IDLE | shown | {"state": "preparing", "step": "Reaching the devices"})
    await first_answers(cell, job.needed_devices)
    if reason := desk.take_abort():
        return Outcome(None, "aborted", reason)
    if not_ready := problems(readiness(cell, job)):
        return Outcome(None, "fault", f"The cell is not ready. {not_ready}")

    run = Run(cell, job, open_record(job.folder), feed, desk)
    run.record.append("start", start_row(cell, job))
    feed.show(run=job.folder.name, simulated=cell.simulated, duration_s=job.cycle.duration_s)
    feed.publish("trace", trace_message(job))
    for device in cell.devices.values():
        device.on_change = run.event
    run.helpers.append(asyncio.create_task(cell.keep_time(_Beat(run))))
    run.on_samples(HEARTBEAT_SAMPLES, lambda: cell.dyno.driver.heartbeat(run.tick))
    run.on_samples(HEARTBEAT_SAMPLES, lambda: cell.cvs.driver.heartbeat(run.tick))
    try:
        await _work(run, procedure(run))
        run.stop("completed", None)
        await _leave_safe(run)
        await _offer_salvage(run)
    finally:
        await end_tasks(*run.helpers)
        for device in cell.devices.values():
            device.on_change = lambda level, message: None
        ended = run.ended or "fault"
        run.record.append("stop", {"tick": run.tick, "utc": cell.utc(), "ended": ended, "reason": run.reason})
        saved = run.record.close()
    return Outcome(job.folder, ended, run.reason, saved)


async def _work(run: Run, steps: Coroutine[Any, Any, None]) -> None:
    """Until the steps end, fail or are stopped."""
    work = run.work = asyncio.create_task(steps)
    await asyncio.wait([work])
    run.work = None
    if not work.cancelled() and (error := work.exception()):
        if isinstance(error, DeviceError | NotReadyError):
            run.find("equipment", "stop", str(error))
        else:
            _report_bug(run, error)


def _report_bug(run: Run, error: BaseException) -> None:
    if run.ended is None:
        run.event("error", "".join(traceback.format_exception(error)))
    run.find("internal-error", "stop", f"An error in cellctl itself: {error!r}")


async def _leave_safe(run: Run) -> None:
    run.step("Leaving the cell safe" + (f": {run.reason}" if run.reason else ""), state="stopping")
    await run.safe_state.reach()


async def _offer_salvage(run: Run) -> None:
    if run.ended == "completed" or run.salvage is None or run.latched or not run.desk.attendants:
        return
    question = "The test is void. Read its bags all the same?"

    async def offer() -> None:
        if await run.ask("read-bags", question, ("yes", "no"), SALVAGE_ANSWER_S) == "yes" and run.salvage:
            await run.salvage()

    await _work(run, offer())
    await run.safe_state.reach()


class _Beat:
    """All that happens twenty times a second. It waits for nothing."""

    def __init__(self, run: Run) -> None:
        self._run, self._supervisor, self._checks = run, Supervisor(run), LiveChecks(run)
        self._target_kmh = run.job.cycle.target_kmh.round(9).tolist()
        self._phase_ends_s = [phase.end_s + 1e-6 for phase in run.job.cycle.phases]

    def __call__(self, tick: float) -> None:
        try:
            if tick.is_integer():
                self._sample(int(tick))
            self._show_speed(tick)
            self._take_aborts()
        except Exception as error:  # the beat must go on: the safe state depends on it
            _report_bug(self._run, error)

    def _sample(self, tick: int) -> None:
        run = self._run
        run.tick = tick
        run.sampled()
        time_s = run.time_s
        if run.driving and time_s is not None:
            phase = run.job.cycle.phases[bisect_left(self._phase_ends_s, time_s)].name
            sample = take_sample(run.cell, tick, time_s, phase, self._target_kmh[round(time_s * SAMPLE_RATE_HZ)])
        else:
            sample = take_sample(run.cell, tick, time_s)
        run.record.append("sample", list(sample.values()))
        run.feed.publish("sample", sample)
        if sample["phase"] is not None:
            self._checks.add(sample)
        self._supervisor.look()

    def _show_speed(self, tick: float) -> None:
        run = self._run
        dyno = run.cell.dyno.fresh_at(run.cell.deadline_s(tick))
        time_s = None if run.start_tick is None else (tick - run.start_tick) / SAMPLE_RATE_HZ
        run.feed.publish("speed", {"time_s": time_s, "speed_kmh": dyno and dyno.speed_kmh})

    def _take_aborts(self) -> None:
        run, dyno = self._run, self._run.cell.dyno.last
        if reason := run.desk.take_abort() or (dyno and dyno.abort_button and "the driver pressed abort"):
            if run.ended is None:
                run.event("error", f"Aborted: {reason}")
                run.show_void(f"Aborted: {reason}")
            run.stop("aborted", reason)
