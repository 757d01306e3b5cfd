"""A plug-in hybrid's charge-depleting test (Sub-Annex 8, 3.2.4), which is condition A of UN R101."""

from dataclasses import replace
from datetime import datetime

from cellctl.control.clock import together
from cellctl.control.cycles import show_cycle
from cellctl.control.job import Job
from cellctl.control.run import Run
from cellctl.errors import FieldError
from cellctl.procedures.lookup import unless_void
from cellctl.procedures.steps.batteries import (
    Totals,
    change_wh,
    has_reached_minimum_charge,
    require_capacity,
    start_current_sensors,
    totals,
)
from cellctl.procedures.steps.break_off import break_off
from cellctl.procedures.steps.driving import start_signal
from cellctl.procedures.steps.metering import Metering, metering
from cellctl.procedures.steps.pauses import Pause
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle, release_vehicle
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified import rules


def plan_depleting(job: Job, _: str | None) -> Job:
    """Settle how the test ends. Under conditions A and B, a vehicle that falls behind has voided it."""
    if not rules.has_conditions(job.vehicle, job.edition):
        return job
    if job.method == "repeated":
        require_capacity(job)
    return replace(job, breaks_off=False)


async def charge_depleting(run: Run) -> None:
    """Drive cycle after cycle, with a soak between them, until the battery is depleted."""
    meter, earlier = metering(run), run.job.interrupted
    run.expected.hold_engine_to(False)
    await make_ready_for_vehicle(run)
    if earlier is None:
        await start_current_sensors(run)
        await meter.prepare()
        await start_signal(run)
    elif not await _take_over(run, meter, earlier):
        return
    while not await _drive_is_last(run, meter):
        soak = Pause(run, rules_of(run.job.edition).soak_limit_s)  # 3.2.4.3.1
        with soak.counting_down():
            await together(soak.switch_off(), meter.read())
            await _start_next(run, meter)
    if run.broke_off:
        await together(_stop_short(run), meter.read())
    else:
        release_vehicle(run)
        await meter.read(ends_the_test=True)


async def _drive_is_last(run: Run, meter: Metering) -> bool:
    """Drive one cycle, and return whether it ends the test (3.2.4.4, 3.2.4.5; UN R101, Annex 8, 3.2.3.2)."""
    before = totals(run)
    await meter.drive()
    if run.broke_off:
        return True
    if not rules.has_conditions(run.job.vehicle, run.job.edition):
        return _is_below_reec(run, before)
    last = run.job.method == "one-cycle" or has_reached_minimum_charge(run, before)
    run.note(facts.REEC, facts.DepletingCycle(None, last))
    return last


def _is_below_reec(run: Run, before: Totals) -> bool:
    """Record the cycle's relative electric energy change, and return whether it meets the break-off criterion."""
    assert run.cycle
    reec = rules.reec(change_wh(run, before), rules.cycle_energy_wh(run.cycle.target_kmh, run.job.vehicle))
    last = reec < (below := rules_of(run.job.edition).break_off_reec)
    verdict = "the confirmation cycle" if last else f"not below {below:g}, so another follows"
    run.event("info", f"Cycle {run.cycle_number}: REEC {reec:.3f}, {verdict}")
    run.note(facts.REEC, facts.DepletingCycle(reec, last))
    return last


async def _start_next(run: Run, meter: Metering) -> None:
    assert run.job.cycle
    show_cycle(run, run.job.cycle)
    await meter.prepare()
    await start_signal(run)


async def _stop_short(run: Run) -> None:
    await break_off(run)
    release_vehicle(run)


async def _take_over(run: Run, meter: Metering, earlier: Record) -> bool:
    """Go on with the soak in which another controller ended, and return whether a further cycle has begun."""
    number, last = run.cycle_number, earlier.facts(facts.REEC)[-1].last
    soak = Pause(
        run,
        None if last else rules_of(run.job.edition).soak_limit_s,
        None if last else earlier.facts(facts.PAUSE, number)[0],
    )
    with soak.counting_down():
        await soak.switch_off()
        if not earlier.facts(facts.CYCLE_READ, number):
            await meter.read_after_restart(earlier)
        if not last:
            await _start_next(run, meter)
    return not last


def take_up(job: Job, earlier: Record, now: datetime) -> Job:
    """Refuse a run that was not interrupted after a whole cycle."""
    number = len(earlier.cycles)
    if not any(cycle.last or earlier.facts(facts.PAUSE, number) for cycle in earlier.facts(facts.REEC, number)):
        raise FieldError("after", "that run cannot go on: it did not end in a soak between two cycles", earlier.folder)
    return unless_void(job, earlier, now)
