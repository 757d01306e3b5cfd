"""The soak: the vehicle stands, and the temperature around it is logged (Sub-Annex 6, 1.2.2.2.2 and 1.2.7)."""

import asyncio
import math
from collections import deque
from datetime import datetime

from cellctl.control.clock import now_s
from cellctl.control.run import Run
from cellctl.extract.soak import AVERAGE_S
from cellctl.results.checks.preparation import for_vehicle

LONGEST_H = 1000.0  # for a soak that has no upper limit
MARGIN_S = 2.0  # so that the last sample lies past the least time


async def soak(run: Run) -> None:
    """Log the soak for the hours asked, or else for the least time and on until the operator ends it."""
    job = run.job
    history = job.interrupted.start.preparation if job.interrupted else job.history
    assert history.since_utc
    rules = for_vehicle(job.edition, job.procedure, job.vehicle).soak
    passed = run.cell.now() - datetime.fromisoformat(history.since_utc)
    since_s, (least_h, most_h) = now_s() - passed.total_seconds(), rules.hours
    if rules.preconditioning_required and not history.preconditioning:
        advice = "Give the test --soak-h, if it was done elsewhere" if history.undriven else "The last drive was none"
        run.event("warning", f"No preconditioning is known. {advice}")
    run.in_background(_watch_average(run))
    run.step(f"Soaking, for {job.hours or least_h:g} h from the preconditioning's end", state="resting")
    await asyncio.sleep(since_s + 3600 * (job.hours or least_h) + MARGIN_S - now_s())
    if job.hours is None:
        deadline = f". The test must start within {most_h:g} h of the preconditioning"
        run.step(f"Soaked for {least_h:g} h{deadline if math.isfinite(most_h) else ''}")
        most_h = min(most_h, LONGEST_H)
        await run.ask("soak-end", "End the soak, to start the test?", ("end",), since_s + 3600 * most_h - 60 - now_s())


async def _watch_average(run: Run) -> None:
    """Warn when the air leaves its limits, so that somebody can still save the soak, or begin again sooner."""
    (low_c, high_c), latest_c = run.job.edition.soak.average_c, deque[float](maxlen=AVERAGE_S)
    while True:
        await run.next_sample()
        if air := run.cell.ambient.reading:
            latest_c.append(air.temperature_c)
            if not low_c <= air.temperature_c <= high_c:
                run.report_finding("soak-air", "warn", f"The soak area is at {air.temperature_c:.1f} °C")
            if len(latest_c) == AVERAGE_S and not low_c <= sum(latest_c) / AVERAGE_S <= high_c:
                run.show_void(f"The soak's average over 5 minutes has left {low_c:g} to {high_c:g} °C")
