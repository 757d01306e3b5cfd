"""The CVS blower, which is also the exhaust extraction."""

import math

from cellctl.control.clock import until
from cellctl.control.run import Run
from cellctl.devices import DeviceError
from cellctl.errors import NotReadyError
from cellctl.files.cell import required_device
from cellctl.procedures.steps.motoring import checklist
from cellctl.procedures.steps.parking import COMMAND_ROOM_S, parking_limit_s

BLOWER_START_S = 30.0
EXTRACTED = {"extraction": "Is the exhaust extraction connected and running? cellctl cannot see it."}


async def start_extraction(run: Run) -> None:
    """Start the CVS, or else have the extraction confirmed for a vehicle that has an exhaust."""
    if "cvs" in run.job.needed_devices:
        await start_dilution(run)
    elif run.job.vehicle.powertrain != "pev":
        await checklist(run, EXTRACTED)


async def start_dilution(run: Run) -> None:
    """Start the blower and wait for its flow. The safe state stops it only after a confirmed key-off."""
    cvs, settings = run.cell.cvs, required_device(run.cell.file.cvs)
    flow, choice = settings.flow_m3_per_min, settings.flows_m3_per_min.index(settings.flow_m3_per_min) + 1

    async def stop_blower() -> None:
        await run.safe_state.after("driver")
        run.expected.hold_flow_to(None)
        if not run.expected.vehicle_parked:
            raise DeviceError("The CVS blower stays on, because key-off was not confirmed")
        if run.latched:
            raise DeviceError("The CVS blower is left as it is, because the safety circuit has tripped")
        await cvs.command(
            "stop the blower", lambda: cvs.driver.set_blower(False), lambda reading: not reading.blower_on
        )
        run.in_background(extract_if_restarted())

    async def extract_if_restarted() -> None:
        await until(lambda: run.cell.engine_running, math.inf)
        run.cue("key-off")
        done = "is not started, since the safety circuit has tripped" if run.latched else "is started, and stays on"
        run.report_finding("engine-restarted", "warn", f"The engine runs again after key-off. The CVS blower {done}")
        if not run.latched:
            await cvs.command(
                "start the blower", lambda: cvs.driver.set_blower(True), lambda reading: reading.blower_on
            )

    run.safe_state.register("blower", stop_blower, parking_limit_s(run) + COMMAND_ROOM_S)
    if not (cvs.reading and cvs.reading.flow_choice == choice):
        await cvs.command(
            "choose the flow", lambda: cvs.driver.choose_flow(choice), lambda reading: reading.flow_choice == choice
        )
    await cvs.command("start the blower", lambda: cvs.driver.set_blower(True), lambda reading: reading.blower_on)
    if not await cvs.shows(lambda reading: abs(reading.flow_m3_per_min / flow - 1) < 0.1, BLOWER_START_S):
        raise NotReadyError(f"cvs: the flow did not come within 10 % of {flow:g} m³/min in {BLOWER_START_S:g} s")
    run.expected.hold_flow_to(flow)
