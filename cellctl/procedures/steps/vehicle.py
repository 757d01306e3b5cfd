"""Making the cell ready for a running vehicle, and leaving it safe again."""

from cellctl.control.clock import until
from cellctl.control.job import DynoSetting
from cellctl.control.run import Run
from cellctl.control.safety.symptoms import shows_setting
from cellctl.devices import DeviceError
from cellctl.procedures.steps.by_hand import confirm_fan, confirm_load
from cellctl.procedures.steps.cooling import run_fan, start_cooling
from cellctl.procedures.steps.extraction import start_extraction
from cellctl.procedures.steps.motoring import ramp_down
from cellctl.procedures.steps.parking import COMMAND_ROOM_S, STANDSTILL_LIMIT_S, known_to_stand, park, parking_limit_s

VEHICLE_STEPS = ("driver", "dyno", "fan", "blower")


async def make_ready_for_vehicle(run: Run) -> None:
    """Start the extraction, the fan and the dyno. Extraction is first, since an engine may start at any moment."""
    cvs = "the CVS, " if "cvs" in run.job.needed_devices else ""
    run.step(f"Starting {cvs}the fan and the dyno")
    run.safe_state.register("driver", lambda: park(run), parking_limit_s(run))
    await start_extraction(run)
    await (confirm_fan if "fan" in run.job.by_hand else start_cooling)(run)
    idle_when_done(run)
    await take_load(run, run.job.dyno_setting)


async def confirm_again(run: Run) -> None:
    """Have what is set by hand confirmed again, while the vehicle is still parked and a guard may open."""
    if "fan" in run.job.by_hand:
        await confirm_fan(run)
    if "dyno" in run.job.by_hand:
        await confirm_load(run, run.job.dyno_setting)


async def make_ready_again(run: Run) -> None:
    """Start the fan and the dyno after a pause, once the safety circuit is seen closed.

    A driver who left through the guard has tripped it.
    """
    run.drive_again()
    if "fan" not in run.job.by_hand:
        await run_fan(run)
    if "dyno" not in run.job.by_hand:
        await take_load(run, run.job.dyno_setting)


def release_vehicle(run: Run) -> None:
    """Begin the vehicle's steps of the safe state, the same as after a fault.

    They go on while the bags are read (Sub-Annex 6, 1.2.13).
    """
    run.expected.end_drive()
    run.safe_state.begin(*VEHICLE_STEPS)


def idle_when_done(run: Run) -> None:
    """Make idling the dyno, once its rollers stand, a step of the safe state."""
    dyno = run.cell.dyno

    async def idle() -> None:
        await ramp_down(run)
        await run.safe_state.after("driver")
        if "fan" not in (*run.job.needed_devices, *run.job.by_hand):  # empty rollers, which nobody brakes
            await until(lambda: run.cell.standing, STANDSTILL_LIMIT_S)
        run.expected.release_dyno()
        if not await known_to_stand(run):
            raise DeviceError("The dyno keeps simulating the road, because the rollers are not known to stand")
        await dyno.command("go idle", lambda: dyno.driver.set_mode("idle"), lambda reading: reading.mode == "idle")

    if "dyno" not in run.job.by_hand:
        run.safe_state.register("dyno", idle, parking_limit_s(run) + COMMAND_ROOM_S)


async def take_load(run: Run, setting: DynoSetting) -> None:
    """Have the dyno simulate the road with this setting, and hold it to that."""
    dyno, load = run.cell.dyno, (*setting.load.coefficients, setting.inertia_kg)
    run.expected.release_dyno()
    if "dyno" in run.job.by_hand:
        return await confirm_load(run, setting)
    await dyno.command(
        "take the road load", lambda: dyno.driver.set_load(*load), lambda reading: shows_setting(reading, setting)
    )
    await dyno.command(
        "simulate the road", lambda: dyno.driver.set_mode("road"), lambda reading: reading.mode == "road"
    )
    run.expected.hold_dyno_to(setting)
