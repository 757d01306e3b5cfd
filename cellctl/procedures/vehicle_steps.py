"""Making the cell ready for a running vehicle, and leaving it safe again."""

import asyncio
import math

import numpy as np

from cellctl.control.job import DynoSetting
from cellctl.control.run import Run
from cellctl.control.symptoms import holds
from cellctl.control.waiting import now_s, until
from cellctl.devices import DeviceError
from cellctl.errors import NotReadyError
from cellctl.procedures.motoring import ramp_down

# A car left to coast from 130 km/h stands within this time.
STANDSTILL_LIMIT_S = 180.0
UNKNOWN_SPEED_STOP_S = 30.0
BLOWER_START_S = 30.0
RAMP_DOWN_S = 60.0
COMMAND_ROOM_S = 30.0
VEHICLE_STEPS = ("driver", "dyno", "fan", "blower")


def _parking_limit_s(run: Run) -> float:
    return RAMP_DOWN_S + STANDSTILL_LIMIT_S + run.cell.file.cvs.key_off_timeout_s + COMMAND_ROOM_S


async def make_ready_for_vehicle(run: Run) -> None:
    """Extraction first, since an engine may start at any moment."""
    run.step("Starting the CVS, the fan and the dyno")
    run.safe_state.register("driver", lambda: _park(run), _parking_limit_s(run))
    await start_dilution(run)
    await _start_cooling(run)
    idle_when_done(run)
    await take_load(run, run.job.dyno_setting)


def release_vehicle(run: Run) -> None:
    """The same steps as after a fault. They go on while the bags are read (Sub-Annex 6, 1.2.13)."""
    run.expected.winding_down = True
    run.safe_state.begin(*VEHICLE_STEPS)


async def _park(run: Run) -> None:
    cell = run.cell
    run.expected.engine_running = None
    if (reading := cell.dyno.reading) and reading.mode == "speed":
        run.cue("ramp-down")  # brakes would only fight the dyno
        await until(lambda: not (dyno := cell.dyno.reading) or dyno.mode != "speed" or cell.standing, RAMP_DOWN_S)
    run.cue("stop")
    told_s = now_s()

    def stopped() -> bool:
        unknown = cell.speed_kmh is None or cell.speed_doubtful
        return now_s() - told_s > UNKNOWN_SPEED_STOP_S if unknown else cell.standing

    await until(stopped, STANDSTILL_LIMIT_S)
    run.cue("key-off")

    def button() -> str | None:
        return "off" if (dyno := cell.dyno.reading) and dyno.key_off_button else None

    end_s = now_s() + cell.file.cvs.key_off_timeout_s
    while await run.ask("key-off", "Is the vehicle switched off?", ("off",), end_s - now_s(), button):
        if await until(lambda: not ((dyno := cell.dyno.reading) and dyno.engine_running), 1.0):
            run.expected.vehicle_parked = True
            run.expected.fan_running = False  # a fault in the cool-down spoils nothing
            run.cue("done")
            return
        if now_s() >= end_s:
            return


async def start_dilution(run: Run) -> None:
    cvs, settings = run.cell.cvs, run.cell.file.cvs
    flow, choice = settings.flow_m3_per_min, settings.flows_m3_per_min.index(settings.flow_m3_per_min) + 1

    async def stop_blower() -> None:
        await run.safe_state.after("driver")
        run.expected.cvs_flow_m3_per_min = None
        if not run.expected.vehicle_parked:
            raise DeviceError("The CVS blower stays on, because key-off was not confirmed")
        if run.latched:
            raise DeviceError("The CVS blower is left as it is, because the safety circuit has tripped")
        await cvs.command("stop the blower", lambda: cvs.driver.set_blower(False), lambda r: not r.blower_on)
        run.helpers.append(asyncio.create_task(extract_if_restarted()))

    async def extract_if_restarted() -> None:
        await until(lambda: (dyno := run.cell.dyno.reading) and dyno.engine_running, math.inf)
        run.cue("key-off")
        done = "is not started, since the safety circuit has tripped" if run.latched else "is started, and stays on"
        run.find("engine-restarted", "warn", f"The engine runs again after key-off. The CVS blower {done}")
        if not run.latched:
            await cvs.command("start the blower", lambda: cvs.driver.set_blower(True), lambda r: r.blower_on)

    run.safe_state.register("blower", stop_blower, _parking_limit_s(run) + COMMAND_ROOM_S)
    if not (cvs.reading and cvs.reading.flow_choice == choice):
        await cvs.command("choose the flow", lambda: cvs.driver.choose_flow(choice), lambda r: r.flow_choice == choice)
    await cvs.command("start the blower", lambda: cvs.driver.set_blower(True), lambda r: r.blower_on)
    if not await cvs.shows(lambda r: abs(r.flow_m3_per_min / flow - 1) < 0.1, BLOWER_START_S):
        raise NotReadyError(f"cvs: the flow did not come within 10 % of {flow:g} m³/min in {BLOWER_START_S:g} s")
    run.expected.cvs_flow_m3_per_min = flow


async def _start_cooling(run: Run) -> None:
    """Air speed follows roller speed (Sub-Annex 5, 1.1.1)."""
    cell, fan, settings = run.cell, run.cell.fan, run.cell.file.fan
    least_kmh = 0.0

    def air_speed_kmh() -> float:
        speed_kmh, time_s = cell.speed_kmh, run.time_s
        if speed_kmh is None or (cell.speed_doubtful and not run.expected.vehicle_parked):
            return settings.fallback_kmh
        if run.driving and (cycle := run.cycle) and time_s is not None:
            # Lead by what the trace is about to do. Through a brief silence, that is from the last reading on.
            from_s = time_s - cell.dyno.age_s
            before, ahead = np.interp((from_s, time_s + settings.lead_s), cycle.time_s, cycle.speed_kmh)
            speed_kmh += ahead - before
        return max(speed_kmh, least_kmh)

    async def cool_down() -> None:
        nonlocal least_kmh
        has_run = run.cycle is None or (run.time_s is not None and run.time_s >= 0)
        least_kmh = settings.cool_down_kmh if has_run else 0.0
        await run.safe_state.after("driver")
        await asyncio.sleep(settings.cool_down_s if has_run else 0)
        if not await _known_to_stand(run):
            raise DeviceError("The fan stays on, because the rollers are not known to stand")
        run.expected.fan_running = False
        following.cancel()
        await fan.command("stop", fan.driver.stop, lambda r: not r.running)

    following = run.on_samples(1, lambda: fan.driver.set_speed(cell.fan_pct(air_speed_kmh())))
    run.safe_state.register("fan", cool_down, _parking_limit_s(run) + settings.cool_down_s + COMMAND_ROOM_S)
    await fan.command("set its speed", lambda: fan.driver.set_speed(0))
    await fan.command("start", fan.driver.start, lambda r: r.running)
    run.expected.fan_running = True


def idle_when_done(run: Run) -> None:
    dyno = run.cell.dyno

    async def idle() -> None:
        await ramp_down(run)
        await run.safe_state.after("driver")
        if "fan" not in run.job.needed_devices:  # empty rollers, which nobody brakes
            await until(lambda: run.cell.standing, STANDSTILL_LIMIT_S)
        run.expected.dyno_setting = None
        if not await _known_to_stand(run):
            raise DeviceError("The dyno keeps simulating the road, because the rollers are not known to stand")
        await dyno.command("go idle", lambda: dyno.driver.set_mode("idle"), lambda r: r.mode == "idle")

    run.safe_state.register("dyno", idle, _parking_limit_s(run) + COMMAND_ROOM_S)


async def take_load(run: Run, setting: DynoSetting) -> None:
    dyno, load = run.cell.dyno, (*setting.load.coefficients, setting.inertia_kg)
    run.expected.dyno_setting = None
    await dyno.command("take the road load", lambda: dyno.driver.set_load(*load), lambda r: holds(r, setting))
    await dyno.command("simulate the road", lambda: dyno.driver.set_mode("road"), lambda r: r.mode == "road")
    run.expected.dyno_setting, run.expected.motoring = setting, False


async def _known_to_stand(run: Run) -> bool:
    """With room for a brief silence."""
    return await until(lambda: run.cell.standing, 2 * run.cell.dyno.limits.age_s)
