"""The end of a test whose vehicle can no longer follow the trace (Sub-Annex 8, 3.2.4.4 and 3.4.4.1.3)."""

from cellctl.control.clock import until
from cellctl.control.run import Run
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.procedures.steps.driving import start_button
from cellctl.procedures.steps.parking import STANDSTILL_LIMIT_S
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.regulations.electrified_rules import cite, rules_of

ANNOUNCEMENT = "Break-off: the vehicle is below the trace"


def has_broken_off(record: Record) -> bool:
    return any(event.message == ANNOUNCEMENT for event in record.events)


async def break_off(run: Run) -> None:
    """Have the vehicle stopped, and make sure that it fell behind at full accelerator."""
    tick = run.tick
    run.expected.end_drive()
    run.step(ANNOUNCEMENT, cue="stop", phase=None)
    run.offer_breaks(False, None)
    await until(lambda: run.cell.standing, STANDSTILL_LIMIT_S)
    run.note(facts.STANDSTILL_TICK, run.tick)
    run.note(facts.STOP_AFTER_BREAK_OFF_S, (run.tick - tick) / SAMPLE_RATE_HZ)
    if run.floored:
        return run.event("info", "The accelerator was fully pressed, by its signal")
    await confirm_empty(run)


async def confirm_empty(run: Run) -> None:
    """Ask why the vehicle fell behind. To the rollers, a driver who lifts his foot looks just like an empty battery."""
    run.cue("confirm-empty")
    question = "Was the accelerator fully pressed when the vehicle fell behind?"
    if rules_of(run.job.edition).obeys_stop_indication and run.job.method != "shortened":
        question = "Did the vehicle tell the driver to stop, or fall behind at full accelerator?"
    if await run.ask("break-off", question, ("yes", "no"), from_cell=start_button(run, "yes")) != "yes":
        run.report_finding(
            "break-off",
            "void",
            "The vehicle fell behind without full accelerator",
            cite(run.job.edition, "accelerator"),
        )
