"""The driver's part: the start signal, and the trace."""

from cellctl.control.readiness import device_items, problems, start_items
from cellctl.control.run import Run
from cellctl.control.waiting import until
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Phase
from cellctl.errors import NotReadyError

COUNTDOWN_S = 3
LAST_WAIT_S = 60.0


async def start_signal(run: Run) -> None:
    """Returns at the cycle's time 0."""
    cell, job = run.cell, run.job
    released = False

    def button() -> str | None:
        nonlocal released  # a button that is stuck, or leant on, starts nothing
        pressed = bool(cell.dyno.reading and cell.dyno.reading.start_button)
        released = released or not pressed
        return "start" if pressed and released else None

    def not_ready() -> str:
        edition = job.edition if job.measures_emissions else None
        return problems([*device_items(cell, job.needed_devices), *start_items(cell, edition)])

    if job.gears_source:
        run.find("shift-table", "warn", f"The gears are those of {job.gears_source}, not the regulation's")
    run.step("Waiting for the driver's start signal", state="waiting", cue="press-start")
    await run.ask("start", "Start the cycle?", ("start",), from_cell=button)
    # The wait may have been long, and a start out of limits would waste the soak.
    if not_ready():
        run.step(f"The start is held: {not_ready()}", cue="wait")
        if not await until(lambda: not not_ready(), LAST_WAIT_S):
            raise NotReadyError(f"The cell is no longer ready. {not_ready()}")
    run.start_tick = run.tick + COUNTDOWN_S * SAMPLE_RATE_HZ
    run.note("cycle_start_tick", run.start_tick)
    run.step("Counting down", state="driving", cue="countdown")
    await run.reach(0)


async def drive_phase(run: Run, phase: Phase) -> None:
    run.step(f"Driving phase {phase.name}", phase=phase.name)
    if run.feed.state["cue"] == "countdown":
        run.expected.engine_running = None
        run.cue("start-engine")
    while run.feed.state["cue"] == "start-engine" and (run.time_s or 0) < phase.end_s - 1e-6:
        await run.next_sample()
        if run.cell.dyno.reading and run.cell.dyno.reading.engine_running:
            run.expected.engine_running = None if run.job.vehicle.engine.stop_start else True
            run.cue("drive")
    await run.reach(phase.end_s)
