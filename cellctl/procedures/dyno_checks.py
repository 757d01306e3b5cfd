"""Checks of the dyno without a vehicle (Sub-Annex 5, 2.4)."""

import asyncio

from cellctl.control.run import Run
from cellctl.procedures.steps.coasting import coast_down, note_coastdown_plan
from cellctl.procedures.steps.motoring import NO_VEHICLE, checklist, motor_to
from cellctl.procedures.steps.vehicle import idle_when_done
from cellctl.record import facts

UNLOADED_RUNS = 3
SETTLE_S, AVERAGE_S = 3.0, 5.0


async def unloaded_coastdown(run: Run) -> None:
    """Coast the empty rollers down, to see whether the dyno simulates the load that it is given (2.4.3)."""
    setting = run.job.dyno_setting
    idle_when_done(run)
    await checklist(run, NO_VEHICLE)
    note_coastdown_plan(run, setting.inertia_kg)
    for number in range(1, UNLOADED_RUNS + 1):
        await coast_down(run, number, setting.load.coefficients, setting.inertia_kg)


async def parasitic_losses(run: Run) -> None:
    """Motor the empty rollers at each reference speed (2.4.2).

    At a steady speed, their force is what the dyno's loss curve fails to explain.
    """
    idle_when_done(run)
    await checklist(run, NO_VEHICLE)
    for speed_kmh in run.job.reference_speeds_kmh:
        run.step(f"Measuring the losses at {speed_kmh:g} km/h", state="driving", aim_kmh=speed_kmh)
        await motor_to(run, speed_kmh)
        await asyncio.sleep(SETTLE_S)
        first_tick = run.tick
        await asyncio.sleep(AVERAGE_S)
        run.note(facts.STEADY_SPEED, facts.SteadySpeed(speed_kmh, first_tick, run.tick))
