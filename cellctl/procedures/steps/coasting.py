"""One coastdown on the dyno, brought up to speed by the dyno or by the driver."""

import numpy as np

from cellctl.control.clock import now_s, until
from cellctl.control.job import DynoSetting
from cellctl.control.run import Run
from cellctl.errors import NotReadyError
from cellctl.extract.measurements import coastdown_intervals_s
from cellctl.model.vehicle import RoadLoad
from cellctl.procedures.steps.motoring import motor_to
from cellctl.procedures.steps.vehicle import take_load
from cellctl.record import facts
from cellctl.roadload import dyno

ABOVE_TOP_KMH = 10.0  # Sub-Annex 4, 4.3.1.3.1
BELOW_LOWEST_KMH = 7.0
ACCELERATE_LIMIT_S = 180.0
COAST_LIMIT_S = 900.0


def note_coastdown_plan(run: Run, mass_kg: float) -> None:
    job = run.job
    warm_tick = run.tick if run.cycle else None
    run.note(facts.COASTDOWNS, facts.CoastdownPlan(job.method, mass_kg, job.reference_speeds_kmh, warm_tick))


async def coast_down(run: Run, number: int, load: dyno.Coefficients, mass_kg: float) -> dyno.Coefficients:
    """Coast down once under this setting, and return the road load that the rollers showed."""
    job, cell, speeds_kmh = run.job, run.cell, run.job.reference_speeds_kmh
    top_kmh, lowest_kmh = speeds_kmh[-1] + ABOVE_TOP_KMH, speeds_kmh[0] - BELOW_LOWEST_KMH
    try:
        setting = DynoSetting(RoadLoad.of(*load), job.dyno_setting.inertia_kg, None)
    except ValueError:
        raise NotReadyError(f"The next setting, {load}, cannot be right. Were the brakes on, or a gear in?") from None
    run.step(f"Coastdown {number}: up to {top_kmh:g} km/h", state="driving", phase=None, aim_kmh=top_kmh)
    if job.method == "fixed-run":
        await motor_to(run, top_kmh)
        await take_load(run, setting)
    else:
        await take_load(run, setting)
        run.cue("accelerate")
        if not await until(lambda: (cell.speed_kmh or 0) >= top_kmh, ACCELERATE_LIMIT_S):
            raise NotReadyError(f"The vehicle did not reach {top_kmh:g} km/h within {ACCELERATE_LIMIT_S:g} s")

    run.step(f"Coastdown {number}: coasting", cue="coast")
    first_tick, began_s, logged = run.tick + 1, now_s(), list[float | None]()
    with run.collecting("speed_kmh", logged):
        while not logged or logged[-1] is None or logged[-1] > lowest_kmh:
            await run.next_sample()
            if now_s() - began_s > COAST_LIMIT_S:
                raise NotReadyError(f"The rollers did not coast down within {COAST_LIMIT_S:g} s")
    run.note(facts.COASTDOWN, facts.Coastdown(setting.load.model_dump(), first_tick, run.tick))
    run.note(facts.STANDSTILL_TICK, run.tick)  # nearly: a soak counts from here, not from the warm-up
    simulated = dyno.simulated_load(
        mass_kg, speeds_kmh, coastdown_intervals_s(np.array(logged, dtype=np.float64), speeds_kmh)
    )
    if simulated is None:
        raise NotReadyError(f"Coastdown {number} could not be timed at every reference speed")
    return simulated
