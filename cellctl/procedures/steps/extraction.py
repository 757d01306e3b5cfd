"""The CVS blower, which is also the exhaust extraction."""

import math
from statistics import fmean

from cellctl.control.clock import now_s, until
from cellctl.control.run import Run
from cellctl.devices import DeviceError
from cellctl.errors import NotReadyError
from cellctl.files.cell import required_device
from cellctl.procedures.steps.motoring import checklist
from cellctl.procedures.steps.parking import COMMAND_ROOM_S, parking_limit_s
from cellctl.regulations import house_limits
from cellctl.results.checks import cvs_flow

BLOWER_START_S = 30.0
READINGS_PER_MEAN = 10
SETTLED_SHARE = 0.01  # from one mean to the next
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
    await _wait_for_flow(run, flow)
    run.expected.hold_flow_to(flow)


async def _wait_for_flow(run: Run, chosen_m3_per_min: float) -> None:
    """Wait until the flow has settled where it should. A flow that only passes through that window proves nothing.

    Where no figure rests on the flow, it need only be enough to extract the exhaust.
    """
    tolerance_pct = required_device(run.cell.file.cvs).flow_tolerance_pct
    end_s, before = now_s() + BLOWER_START_S, math.inf
    while True:
        readings = [await run.cell.cvs.next_reading() for _ in range(READINGS_PER_MEAN)]
        flow, last = fmean(reading.flow_m3_per_min for reading in readings), readings[-1]
        found = (flow, chosen_m3_per_min, last.temperature_c, last.pressure_kpa)
        error_pct, settled = cvs_flow.flow_error_pct(*found), abs(flow - before) <= SETTLED_SHARE * flow
        if run.job.measures_emissions:
            if settled and abs(error_pct) <= tolerance_pct:
                return
        elif error_pct >= -house_limits.WIDEST_CVS_FLOW_PCT:
            return
        if now_s() >= end_s:
            state = "settles at" if settled else f"has not settled in {BLOWER_START_S:g} s. It is"
            words = cvs_flow.flow_in_words(*found)
            raise NotReadyError(f"The CVS's flow {state} {words} (limit: {tolerance_pct:g} %). {cvs_flow.ADVICE}")
        before = flow
