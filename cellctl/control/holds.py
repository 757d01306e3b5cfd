"""Trouble that a person can mend holds the test: its cause is named, its clock shows, and the operator chooses."""

import asyncio
import math
from collections.abc import Sequence
from datetime import timedelta
from typing import cast

from cellctl.control.clock import now_s, until
from cellctl.control.run import Run
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.record import facts
from cellctl.record.facts import Choice as Choice
from cellctl.record.facts import Hold

CHOSEN: dict[Choice, str] = {
    "span-again": "span again",
    "change-range": "change range",
    "read-again": "read again",
    "without-gas": "go on without that gas",
    "go-on": "go on",
    "abandon": "abandon the test",
}
LONGEST_S = 3600.0  # where no bag is waiting
SHORTEST_S = 20.0
# Zeroing, spanning and reading the oldest bag take about this many changes of gas.
GAS_CHANGES, SETTLING_S = 16, 5.0
ONE_MORE_TRY_S = 60.0  # is kept from the wait for an answer, so that cellctl can still try to mend the trouble


async def hold(run: Run, cause: str, choices: Sequence[Choice], unattended: Choice) -> Hold:
    """Return what is to be done about the trouble, and record who chose it.

    If nobody attends, or nobody has answered when the bags can wait no longer, the choice is `unattended`.
    """
    began_s, answer = now_s(), None
    run.event("warning", f"Held: {cause}")
    waits_in_vain = run.operator.missed_hold and _spare_s(run) < ONE_MORE_TRY_S
    if run.operator.attendants and not run.operator.leaving and not waits_in_vain:
        answer = await _ask(run, cause, (*choices, "abandon"))
        run.operator.missed_hold = answer is None
    choice = answer or unattended
    by = f"{run.job.operator or 'the operator'} at the {run.operator.answered_at}" if answer else None
    run.note(facts.HOLD, decision := Hold(cause, choice, by, round(now_s() - began_s, 1)))
    who = f"{by[0].upper()}{by[1:]} chose to" if by else "With nobody to answer, cellctl chose to"
    if answer or choice != "abandon":  # or else the cause is the run's end, and is told as that
        run.report_finding(run.unused_id("hold"), "warn", f"The test was held. {_ended(cause)} {who} {CHOSEN[choice]}")
    if answer == "abandon":
        run.abandon(f"abandoned in a hold. {cause}")
        await asyncio.sleep(0)  # where the steps are interrupted
    return decision


def _ended(cause: str) -> str:
    return cause if cause.endswith(("?", ".")) else f"{cause}."


def _bags_left_s(run: Run) -> float | None:
    since_s = run.expected.unread_bag_since_s
    return None if since_s is None else run.job.edition.bag_age_s - (now_s() - since_s)


def _spare_s(run: Run) -> float:
    """Return how long the oldest unread bag can wait, and still be read in time."""
    if (left_s := _bags_left_s(run)) is None:
        return math.inf
    flush_s = run.cell.file.analyser.flush_s if run.cell.file.analyser else 0
    return left_s - GAS_CHANGES * (flush_s + SETTLING_S)


def has_time_to_try_again(run: Run) -> bool:
    """Tell whether another try at one gas would leave time to read the others."""
    return _spare_s(run) > 0


async def _ask(run: Run, cause: str, choices: Sequence[Choice]) -> Choice | None:
    async def show_clock() -> None:
        left_s = _bags_left_s(run)
        run.feed.show(hold_left_s=None if left_s is None else max(math.floor(left_s), 0))

    left_s, limit_s = _bags_left_s(run), min(_spare_s(run) - ONE_MORE_TRY_S, LONGEST_S)
    end_s = now_s() + limit_s
    run.feed.show(state="holding", step="Waiting for the operator's choice")
    await show_clock()
    clock = run.on_samples(SAMPLE_RATE_HZ, show_clock)
    try:
        # There is one question at a time, and having the vehicle switched off comes first.
        await until(lambda: not run.expected.drive_is_over or run.expected.vehicle_parked, limit_s)
        if run.is_asking:
            return None
        question = _ended(cause)
        if (left_s := _bags_left_s(run)) is not None and left_s > 0:
            due = (run.cell.now() + timedelta(seconds=left_s)).astimezone()
            question += f" The bags are sealed, and keep until {due:%H:%M}."
        limit_s = max(end_s - now_s(), SHORTEST_S)
        return cast(Choice | None, await run.ask("hold", f"{question} What is to be done?", choices, limit_s))
    finally:
        clock.cancel()
        run.feed.show(hold_left_s=None, state="preparing" if left_s is None else "analysing")
