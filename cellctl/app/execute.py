"""Runs a prepared job on the loop that suits its cell."""

import asyncio
import gc
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from cellctl.app.history import history_at_start
from cellctl.app.prepare import Prepared
from cellctl.app.request import Simulation
from cellctl.control.cell import Cell
from cellctl.control.live.feed import LiveFeed, Message, Topic
from cellctl.control.operator import Operator
from cellctl.control.runner import Outcome, run_job
from cellctl.procedures.lookup import steps_of
from cellctl.record.reader import Record
from cellctl.record.writer import RecordWriter
from cellctl.system import run_in_real_time
from cellctl_simulators.faults import inject
from cellctl_simulators.history import keep_state
from cellctl_simulators.serving import serving
from cellctl_simulators.virtual import VirtualLoop
from cellctl_simulators.world import RESTING_STEP_S, World

VIRTUAL_BACKLOG_ROWS = 1000


@contextmanager
def _short_collections() -> Iterator[None]:
    """Keep the garbage collector's pauses short, by leaving out all that exists by now.

    A collection of the whole heap would hold the loop for longer than a sample.
    """
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(10_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()


@_short_collections()
def execute(prepared: Prepared, feed: LiveFeed, operator: Operator) -> Outcome:
    """Run the job to its closed record: in real time on a real cell, on a virtual clock on a simulated one."""
    if prepared.world is None or prepared.simulation is None:
        return run_in_real_time(_on_cell(prepared, feed, operator))
    simulation, world = prepared.simulation, prepared.world
    if prepared.job.cycle is None:
        world.books.start_s = 0.0  # so faults count from the run's start
    early = prepared.job.cycle and any(fault.start_s < 0 for fault in simulation.faults)
    inject(world, simulation.faults, _rehearsed_start_s(prepared, simulation) if early else None)
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(simulation.time_scale)) as runner:
        return runner.run(on_simulated_cell(prepared, world, feed, operator))


def _cell(prepared: Prepared) -> Cell:
    return Cell(prepared.cell, prepared.job.needed_devices if prepared.job.procedure.at_rest else None, prepared.utc)


async def _on_cell(prepared: Prepared, feed: LiveFeed, operator: Operator) -> Outcome:
    async with _cell(prepared) as cell:
        return await run_job(cell, prepared.job, steps_of(prepared.job.procedure), feed, operator, history_at_start)


async def on_simulated_cell(prepared: Prepared, world: World, feed: LiveFeed, operator: Operator) -> Outcome:
    """Serve the simulated devices and run the job on them, with the simulated people watching the feed."""
    loop = asyncio.get_running_loop()
    assert isinstance(loop, VirtualLoop)

    def open_record(folder: Path, interrupted: Record | None) -> RecordWriter:
        record = RecordWriter(folder, interrupted)
        keep_state(world, folder, each_second=prepared.job.procedure.measures_range)
        loop.must_wait = lambda: record.backlog > VIRTUAL_BACKLOG_ROWS
        return record

    def see(topic: Topic, message: Message) -> None:
        if answer := world.see(topic, message):
            operator.answer(message["prompt"]["name"], answer)

    world.step_s = RESTING_STEP_S if prepared.job.procedure.at_rest else world.step_s
    feed.kept.pop("trace", None)
    feed.subscribe(see)
    try:
        async with serving(world), _cell(prepared) as cell:
            return await run_job(
                cell, prepared.job, steps_of(prepared.job.procedure), feed, operator, history_at_start, open_record
            )
    finally:
        feed.unsubscribe(see)
        world.save()


def _rehearsed_start_s(prepared: Prepared, simulation: Simulation) -> float | None:
    """Find out when the cycle will start. The simulation is repeatable, so running it that far tells."""
    world, operator = World(prepared.cell, prepared.job.vehicle, simulation.seed), Operator()
    world.before_step.append(lambda _: None if world.books.start_s is None else operator.abort("a rehearsal"))
    with tempfile.TemporaryDirectory() as folder:
        job = replace(prepared.job, folder=Path(folder), interrupted=None, progress=None)
        execute(Prepared(job, prepared.cell, Simulation(seed=simulation.seed), world), LiveFeed(), operator)
    return world.books.start_s
