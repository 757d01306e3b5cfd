"""Putting a cycle on the driver's aid, and starting it."""

from typing import Any

from cellctl.control.job import Job
from cellctl.control.live.watch import show_speed
from cellctl.control.run import Run
from cellctl.cycles.constant_speed import CONSTANT_SPEED
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, describe_cycle
from cellctl.cycles.tolerance import band
from cellctl.record import facts
from cellctl.record.schema import StoredCycle


def show_cycle(run: Run, cycle: Cycle) -> None:
    """Put the next cycle, which has no start yet, on the driver's aid."""
    run.next_cycle(cycle)
    _publish(run, cycle)


def start_cycle(run: Run, tick: int) -> None:
    """Set the tick of the cycle's time 0, and record it."""
    run.begin_cycle_at(tick)
    _note(run)


def follow_with(run: Run, cycle: Cycle) -> None:
    """Go on to another cycle without a pause: the sample that ended one begins the next."""
    assert run.cycle and run.start_tick is not None
    end_tick = run.start_tick + round(run.cycle.duration_s * SAMPLE_RATE_HZ)
    run.next_cycle(cycle)
    start_cycle(run, end_tick)
    _publish(run, cycle)


def replan(run: Run, cycle: Cycle) -> None:
    """Replace the cycle under way with one that differs only in what is still to come."""
    run.change_cycle(cycle)
    _note(run)
    _publish(run, cycle)


def _note(run: Run) -> None:
    assert run.cycle and run.start_tick is not None
    trace = None if run.cycle is run.job.cycle else StoredCycle.of(run.cycle)
    run.note(facts.CYCLE, facts.CycleBegun(run.start_tick, trace))


def _publish(run: Run, cycle: Cycle) -> None:
    run.feed.show(cycle=run.cycle_number, duration_s=cycle.duration_s)
    run.feed.publish("trace", _trace_message(run.job, cycle, run.cycle_number))
    show_speed(run.cell, run.feed, run.tick, run.time_s)  # or the new trace would be read at the old one's time


def _trace_message(job: Job, cycle: Cycle, number: int) -> dict[str, Any]:
    """Describe the cycle for the driver's aid.

    The driver of a regulated test must not see the band (Sub-Annex 6, 1.2.6.6), so it is not even sent.
    """
    limits = None
    if not (job.regulated and job.procedure.is_test) and cycle.name != CONSTANT_SPEED:
        lower, upper = band(cycle.target_kmh, job.edition.trace)
        limits = {"lower_kmh": lower.round(2).tolist(), "upper_kmh": upper.round(2).tolist()}
    return describe_cycle(cycle) | {"number": number, "band": limits} | _gear_cues(job, cycle)


def _gear_cues(job: Job, cycle: Cycle) -> dict[str, Any]:
    """Return the shifts and the clutch's state for the driver's aid, where the cycle has a gear schedule."""
    if job.gears is None or cycle is not job.cycle:
        return {"shifts": None, "clutch_down": None}
    gears, speeds_kmh = job.gears.gear, cycle.target_kmh[::SAMPLE_RATE_HZ].tolist()
    shifts = [
        {"time_s": second, "speed_kmh": speeds_kmh[second], "gear": gear}
        for second, gear in enumerate(gears)
        if second == 0 or gear != gears[second - 1]
    ]
    return {"shifts": shifts, "clutch_down": [state == "disengaged" for state in job.gears.clutch]}
