"""Taking up an interrupted range test: whether it can go on, and what its batteries did in the gap."""

import re
from dataclasses import replace
from datetime import datetime

from cellctl.control.clock import until
from cellctl.control.job import Job
from cellctl.control.run import Run
from cellctl.control.sampling import take_sample
from cellctl.cycles.constant_speed import CONSTANT_SPEED
from cellctl.errors import FieldError
from cellctl.extract.interruptions import Leg, Progress, breaks_s, legs_of, progress_of
from cellctl.model.evidence import Finding
from cellctl.procedures.steps.batteries import start_current_sensors, totals
from cellctl.procedures.steps.break_off import has_broken_off
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.regulations import house_limits
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.electrified.interruptions import INTERRUPTION, gap_check
from cellctl.results.electrified.rules import break_budget_s

# These stops put in doubt what was measured before them. Any other only interrupts the test.
UNMENDABLE = ("current-sign", INTERRUPTION)
COUNTERS_ANSWER_S = 1.0


def take_up(job: Job, earlier: Record, now: datetime) -> Job:
    """Give the job the test's progress, or refuse a test that is sure to be lost."""
    if lasting := next(filter(_is_lasting, earlier.grave_findings), None):
        why: str | None = f"it is void. {lasting.message}"
    elif has_broken_off(earlier):
        return job
    else:
        legs = legs_of(earlier, to_take_up=True)
        why = _why_unmendable(job, earlier, legs) or _why_no_break(job, legs, earlier, now)
    if why:
        raise FieldError("after", f"that run cannot go on: {why}", earlier.folder)
    return replace(job, progress=progress_of(earlier))


def _is_lasting(finding: Finding) -> bool:
    return finding.consequence == "void" or finding.id in UNMENDABLE


def _kinds(legs: list[Leg]) -> str:
    """Spell the sequence, with C for constant speed, D for a whole cycle and d for a cut one."""
    return "".join("C" if leg.driven.cycle.name == CONSTANT_SPEED else "d" if leg.is_cut else "D" for leg in legs)


def middle_km(legs: list[Leg]) -> float:
    """Return how far the shortened procedure's first constant-speed segment was driven."""
    pieces = len(_kinds(legs)[2:]) - len(_kinds(legs)[2:].lstrip("C"))
    return sum(leg.planned_km for leg in legs[2 : 2 + pieces])


def is_past_middle(legs: list[Leg]) -> bool:
    return _kinds(legs).count("D") > 2


def _why_unmendable(job: Job, earlier: Record, legs: list[Leg]) -> str | None:
    anew = "Recharge the vehicle, and begin a new test"
    if not legs or legs[0].is_cut:
        return f"it did not finish its first cycle, which is driven from cold and has a weight of its own. {anew}"
    if job.method == "shortened" and not re.fullmatch("(DDC*){1,2}", _kinds(legs)):
        return f"it ended in a dynamic segment, which must be driven whole and without a break. {anew}"
    last = legs[-1].driven
    if job.vehicle.has_engine and not (
        earlier.facts(facts.PAUSE, last.number) and legs[-1].break_tick == last.end_tick
    ):
        return f"it did not end in a break, and a hybrid's engine may have run unseen as it stopped. {anew}"
    return None


def _why_no_break(job: Job, legs: list[Leg], earlier: Record, now: datetime) -> str | None:
    """Say why the gap cannot be one of the test's breaks, however far the vehicle may yet go."""
    rules, taken_s, paragraph = rules_of(job.edition), breaks_s(legs), cite(job.edition, "breaks")
    fixed = rules.consecutive_breaks.get(job.vehicle.powertrain or "") if job.method != "shortened" else None
    if fixed and len(taken_s) >= fixed.count:
        return f"the gap counts as a break, and the test has had the {fixed.count} that are allowed ({paragraph})"
    if fixed:
        most_s: float | None = fixed.total_s
    elif rules.breaks_by == "middle-segment" and is_past_middle(legs):
        most_s = break_budget_s(middle_km(legs) * (1 + house_limits.DISTANCE_AGAINST_TRACE_PCT / 100), rules)
    else:
        likely_km = max(job.vehicle.estimated_range_km or 0, sum(leg.planned_km for leg in legs))
        most_s = break_budget_s(house_limits.MOST_RANGE_OVER_ESTIMATE * likely_km, rules)
    gap_s = (now - earlier.utc_at(legs[-1].break_tick)).total_seconds()
    if (behind_s := (earlier.utc_at(earlier.last_tick) - now).total_seconds()) > 0:
        return f"the clock is {behind_s:.0f} s behind that run's, so the gap's length is not known. Set the clock"
    if most_s is None or sum(taken_s) + gap_s <= most_s:
        return None
    return (
        f"the gap of {gap_s:.0f} s counts as a break, and {max(most_s - sum(taken_s), 0):.0f} s "
        f"were left of the {most_s:g} s for all breaks ({paragraph}). The test is void"
    )


async def bridge_gap(run: Run, progress: Progress) -> bool:
    """Judge the gap by the sensors' counters before anything is started, and return whether the test can go on."""

    def are_counting() -> bool:
        return all(battery.counter_ah is not None for battery in totals(run).values())

    # A sensor that counts has kept its settings, and to set it up would pause it.
    if not await until(are_counting, COUNTERS_ANSWER_S):
        await start_current_sensors(run)
        await until(are_counting, COUNTERS_ANSWER_S)
    await run.next_sample()
    progress.gap.restart()
    progress.gap.add(take_sample(run.cell, run.tick))
    check = gap_check(progress.gap.interruption(), len(progress.legs), run.job.vehicle, run.job.edition)
    if check.status == "fail":
        run.report_finding(INTERRUPTION, "stop", check.message, check.paragraph)
    elif check.status == "not-measured":
        run.event("warning", f"The test will be unverified. {check.message}")
    else:
        run.event("info", check.message)
    return check.status != "fail"
