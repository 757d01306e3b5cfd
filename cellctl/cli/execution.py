"""Runs a prepared job on the loop that suits its cell, and derives what follows from its record."""

import asyncio
import tempfile
from dataclasses import replace
from pathlib import Path

from cellctl.cli.output import STATUS_OF_VERDICT, STOPPED
from cellctl.cli.request import Prepared, Simulation
from cellctl.control.cell import Cell
from cellctl.control.conduct import Outcome, conduct
from cellctl.control.desk import Desk
from cellctl.control.feed import LiveFeed, Message, Topic
from cellctl.errors import InputError
from cellctl.files.register import add_to_register
from cellctl.procedures.catalogue import PROCEDURES
from cellctl.procedures.settings import entries_from
from cellctl.record.writer import RecordWriter
from cellctl.results.result import Result
from cellctl_simulators.faults import inject
from cellctl_simulators.serving import serving
from cellctl_simulators.virtual import VirtualLoop
from cellctl_simulators.world import World

VIRTUAL_BACKLOG_ROWS = 5000


def execute(prepared: Prepared, feed: LiveFeed, desk: Desk) -> Outcome:
    if prepared.world is None or prepared.simulation is None:
        return asyncio.run(_on_cell(prepared, feed, desk))
    simulation, world = prepared.simulation, prepared.world
    if prepared.job.cycle is None:
        world.books.start_s = 0.0  # so faults count from the run's start
    early = prepared.job.cycle and any(fault.start_s < 0 for fault in simulation.faults)
    inject(world, simulation.faults, _rehearsed_start_s(prepared, simulation) if early else None)
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(simulation.time_scale)) as runner:
        return runner.run(on_simulated_cell(prepared, world, feed, desk))


async def _on_cell(prepared: Prepared, feed: LiveFeed, desk: Desk) -> Outcome:
    async with Cell(prepared.cell) as cell:
        return await conduct(cell, prepared.job, PROCEDURES[prepared.job.procedure].steps, feed, desk)


async def on_simulated_cell(prepared: Prepared, world: World, feed: LiveFeed, desk: Desk) -> Outcome:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, VirtualLoop)

    def open_record(folder: Path) -> RecordWriter:
        record = RecordWriter(folder)
        loop.must_wait = lambda: record.backlog > VIRTUAL_BACKLOG_ROWS
        return record

    def see(topic: Topic, message: Message) -> None:
        if answer := world.see(topic, message):
            desk.answer(message["prompt"]["name"], answer)

    feed.kept.pop("trace", None)
    feed.subscribe(see)
    try:
        async with serving(world), Cell(prepared.cell) as cell:
            return await conduct(cell, prepared.job, PROCEDURES[prepared.job.procedure].steps, feed, desk, open_record)
    finally:
        feed.unsubscribe(see)


def _rehearsed_start_s(prepared: Prepared, simulation: Simulation) -> float | None:
    """When the cycle will start. The simulation is repeatable, so running it that far tells."""
    world, desk = World(prepared.cell, prepared.job.vehicle, simulation.seed), Desk()
    world.before_step.append(lambda _: None if world.books.start_s is None else desk.abort("a rehearsal"))
    with tempfile.TemporaryDirectory() as folder:
        job = replace(prepared.job, folder=Path(folder))
        execute(Prepared(job, prepared.cell, Simulation(seed=simulation.seed), world), LiveFeed(), desk)
    return world.books.start_s


def conclude(prepared: Prepared, outcome: Outcome, feed: LiveFeed) -> tuple[Outcome, Result | None]:
    """The cell is safe and no longer sampled by now, so this work delays nothing.

    No verdict is shown unless the record and the result are both on the disk.
    """
    from cellctl.reports.folder import derive  # matplotlib is slow to import

    result = None
    if outcome.folder and not outcome.saved:
        reason = f"{outcome.reason or 'The record cannot be written'}. Free some disk space, then use cellctl recover"
        outcome = replace(outcome, ended="fault", reason=reason)
    elif outcome.folder:
        feed.show(step="Computing the results")
        try:
            record, result = derive(outcome.folder)
            if outcome.ended == "completed" and (entries := entries_from(prepared.job, prepared.cell, result)):
                add_to_register(prepared.cell, *entries)
            feed.publish("result", result.model_dump(mode="json"))
            feed.show(digest=record.digest)
        except (OSError, InputError) as error:
            reason = f"The record is whole, but its results are not saved ({error}). Use cellctl recover"
            outcome, result = replace(outcome, ended="fault", reason=reason), None
    verdict = result and result.verdict
    feed.show(state="finished", step=None, cue="done", ended=outcome.ended, reason=outcome.reason, verdict=verdict)
    return outcome, result


def exit_status(outcome: Outcome, result: Result | None) -> int:
    return STATUS_OF_VERDICT[result.verdict] if result and outcome.ended == "completed" else STOPPED
