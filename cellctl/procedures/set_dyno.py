"""Setting the dyno to a vehicle's road load, and verifying a setting (Sub-Annex 4, 7.3.4 and 8.1)."""

from cellctl.control.run import Run
from cellctl.procedures.steps.coasting import coast_down, note_coastdown_plan
from cellctl.procedures.steps.driving import drive_cycle, start_signal
from cellctl.procedures.steps.motoring import IN_NEUTRAL, RESTRAINED, TOWABLE, checklist
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle
from cellctl.roadload import dyno
from cellctl.roadload.target import coasting_kg, target_of

MOST_ITERATIONS = 10
VERIFYING_RUNS = 2


async def set_dyno(run: Run) -> None:
    """Warm the vehicle up, then coast down and adjust the setting by the fixed-run or the iterative method."""
    job, mass_kg = run.job, await _warm_up(run)
    target, setting = target_of(job.vehicle, job.edition).load.coefficients, job.dyno_setting.load.coefficients
    if job.method == "fixed-run":  # 8.1.3.4.1
        setting = dyno.adjusted(setting, target, await coast_down(run, 1, setting, mass_kg))
        for number in range(2, dyno.FIXED_RUNS + 1):
            await coast_down(run, number, setting, mass_kg)
        return
    in_a_row = 0
    for number in range(1, MOST_ITERATIONS + 1):  # 8.1.3.4.2
        simulated = await coast_down(run, number, setting, mass_kg)
        error_n = dyno.worst_error_n(simulated, target, job.reference_speeds_kmh)
        run.event("info", f"Coastdown {number} is at most {abs(error_n):.1f} N off the target")
        share, _ = dyno.tightest(simulated, target, job.reference_speeds_kmh, job.edition.setting)
        in_a_row = in_a_row + 1 if share <= 1 else 0
        if in_a_row == 2:
            return
        setting = dyno.adjusted(setting, target, simulated)


async def verify_setting(run: Run) -> None:
    """Warm the vehicle up, then coast down with the setting as it is."""
    mass_kg = await _warm_up(run)
    for number in range(1, VERIFYING_RUNS + 1):
        await coast_down(run, number, run.job.dyno_setting.load.coefficients, mass_kg)


async def _warm_up(run: Run) -> float:
    """Warm the vehicle up, and return the mass that coasts (8.1.3.2).

    Whatever can be asked before the warm-up is asked then, since only 120 s may follow it.
    """
    vehicle, motored = run.job.vehicle, run.job.method == "fixed-run"
    await make_ready_for_vehicle(run)
    await checklist(run, RESTRAINED | (TOWABLE if motored else {}))
    if run.cycle:
        await start_signal(run)
        await drive_cycle(run)
    mass_kg = coasting_kg(vehicle, run.job.edition)
    note_coastdown_plan(run, mass_kg)
    if motored:
        run.cue("coast")
        await checklist(run, IN_NEUTRAL)
    return mass_kg
