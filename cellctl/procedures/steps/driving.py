"""The driver's part: the start signal, and the trace."""

from collections.abc import Callable

from cellctl.control.clock import until
from cellctl.control.cycles import start_cycle
from cellctl.control.readiness import device_items, problems, sensor_items, start_items
from cellctl.control.run import Run
from cellctl.cycles.applicable import COMBUSTION
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Phase
from cellctl.errors import NotReadyError
from cellctl.model.words import phase_title
from cellctl.procedures.steps.vehicle import confirm_again, make_ready_again

COUNTDOWN_S = 3
SWITCH_ON_S = 3.0
LAST_WAIT_S = 60.0
PAUSED_WAIT_S = 3600.0  # as long as any pause may be, since hours of driving are at stake


def start_button(run: Run, answer: str) -> Callable[[], str | None]:
    """Return a function that gives `answer` when the pendant's start button is pressed.

    A button that is stuck, or leant on, says nothing.
    """
    released = False

    def button() -> str | None:
        nonlocal released
        pressed = bool(run.cell.dyno.reading and run.cell.dyno.reading.start_button)
        released = released or not pressed
        return answer if pressed and released else None

    return button


async def start_signal(run: Run) -> None:
    """Wait for the driver's start signal and a ready cell, count down, and return at the cycle's time 0."""
    cell, job = run.cell, run.job

    paused = run.expected.vehicle_parked

    def not_ready() -> str:
        items = [
            *device_items(cell, job.needed_devices),
            *start_items(cell, job.edition if job.procedure.is_test else None),
            *sensor_items(cell, job),
        ]
        # The narrower limit on the temperature is for a test's first start alone.
        return problems([item for item in items if not (paused and item.name == "start temperature")])

    if job.gears_source:
        run.report_finding("shift-table", "warn", f"The gears are those of {job.gears_source}, not the regulation's")
    if paused:
        await confirm_again(run)
    while True:
        run.step("Waiting for the driver's start signal", state="waiting", cue="press-start")
        await run.ask("start", "Start the cycle?", ("start",), from_cell=start_button(run, "start"))
        # The wait may have been long, and a start out of limits would waste the soak.
        if not not_ready():
            break
        run.step(f"The start is held: {not_ready()}", cue="wait")
        if not await until(lambda: not not_ready(), PAUSED_WAIT_S if paused else LAST_WAIT_S):
            raise NotReadyError(f"The cell is no longer ready. {not_ready()}")
        if not paused:
            break
    if paused:
        await make_ready_again(run)
    start_cycle(run, run.tick + COUNTDOWN_S * SAMPLE_RATE_HZ)
    run.await_engine("due")
    run.step("Counting down", state="driving", cue="countdown")
    await run.reach(0)


async def drive_cycle(run: Run) -> None:
    for phase in run.cycle.phases if run.cycle else ():
        if not run.broke_off:
            await drive_phase(run, phase)


async def drive_phase(run: Run, phase: Phase) -> None:
    await begin_phase(run, phase)
    await run.reach(phase.end_s)


async def begin_phase(run: Run, phase: Phase) -> None:
    """Announce a phase and, after a countdown, have the vehicle started."""
    of_cycle = f" of cycle {run.cycle_number}" if run.job.breaks_off else ""
    run.step(f"Driving phase {phase_title(phase.name)}{of_cycle}", phase=phase.name)
    if run.engine_start == "due":
        run.expected.hold_engine_to(None)
        if run.job.vehicle.powertrain in COMBUSTION:
            run.await_engine("cranking")
            run.cue("start-engine")
        else:  # its engine starts when it will
            run.cue("switch-on")
            await run.reach(min(SWITCH_ON_S, phase.end_s))
            _tell_to_drive(run)
    while run.engine_start == "cranking" and (run.time_s or 0) < phase.end_s - 1e-6:
        await run.next_sample()
        if run.cell.dyno.reading and run.cell.engine_running is None and (run.time_s or 0) >= SWITCH_ON_S:
            _tell_to_drive(run)  # no signal will tell
        elif run.cell.engine_running:
            run.expected.hold_engine_to(None if run.job.vehicle.engine.stop_start else True)
            _tell_to_drive(run)


def _tell_to_drive(run: Run) -> None:
    run.await_engine(None)
    run.cue("drive")
