"""A pure electric vehicle's consumption test in the 2005 text of UN R101 (Annex 7, 2.4.2)."""

from datetime import timedelta

from cellctl.control.cycles import follow_with
from cellctl.control.run import Run
from cellctl.errors import NotReadyError
from cellctl.procedures.steps.batteries import start_current_sensors
from cellctl.procedures.steps.driving import drive_cycle, start_signal
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle, release_vehicle
from cellctl.record import facts
from cellctl.regulations.electrified_rules import rules_of


async def consumption(run: Run) -> None:
    """Drive the text's number of cycles without a pause, soon enough after the vehicle was unplugged."""
    assert run.job.cycle
    rules = rules_of(run.job.edition)
    minutes = await run.ask_number("unplugged", "How long ago was the vehicle unplugged?", "min", (0, 100_000))
    if 60 * minutes > rules.unplugged_limit_s:
        raise NotReadyError(f"The test must start within {rules.unplugged_limit_s / 3600:g} h of unplugging")
    run.note(facts.UNPLUGGED_UTC, (run.cell.now() - timedelta(minutes=minutes)).isoformat())
    await make_ready_for_vehicle(run)
    await start_current_sensors(run)
    await start_signal(run)
    await drive_cycle(run)
    for _ in range(rules.consumption_cycles - 1):
        follow_with(run, run.job.cycle)
        await drive_cycle(run)
    release_vehicle(run)
