"""The fan."""

import asyncio

from cellctl.control.run import Run
from cellctl.devices import DeviceError
from cellctl.files.cell import required_device
from cellctl.procedures.steps.parking import COMMAND_ROOM_S, known_to_stand, parking_limit_s


async def start_cooling(run: Run) -> None:
    """Start the fan, whose air speed then follows roller speed (Sub-Annex 5, 1.1.1), and register its stop."""
    cell, fan, settings = run.cell, run.cell.fan, required_device(run.cell.file.fan)
    least_kmh = 0.0

    def air_speed_kmh() -> float:
        speed_kmh, time_s = cell.speed_kmh, run.time_s
        if speed_kmh is None or (cell.speed_doubtful and not run.expected.vehicle_parked):
            return settings.fallback_kmh
        if run.driving and time_s is not None:
            # Lead by what the trace is about to do. Through a brief silence, that is from the last reading on.
            from_s = time_s - cell.dyno.age_s
            speed_kmh += run.target_kmh(time_s + settings.lead_s) - run.target_kmh(from_s)
        return max(speed_kmh, least_kmh)

    async def cool_down() -> None:
        nonlocal least_kmh
        has_run = run.cycle is None or (run.elapsed_s is not None and run.elapsed_s >= 0)
        least_kmh = settings.cool_down_kmh if has_run else 0.0
        await run.safe_state.after("driver")
        await asyncio.sleep(settings.cool_down_s if has_run else 0)
        if not await known_to_stand(run):
            raise DeviceError("The fan stays on, because the rollers are not known to stand")
        run.expected.hold_fan(running=False)
        following.cancel()
        await fan.command("stop", fan.driver.stop, lambda reading: not reading.running)

    following = run.on_samples(1, lambda: fan.driver.set_speed(cell.fan_pct(air_speed_kmh())))
    run.safe_state.register("fan", cool_down, parking_limit_s(run) + settings.cool_down_s + COMMAND_ROOM_S)
    await fan.command("set its speed", lambda: fan.driver.set_speed(0))
    await run_fan(run)


async def run_fan(run: Run) -> None:
    fan = run.cell.fan
    await fan.command("start", fan.driver.start, lambda reading: reading.running)
    run.expected.hold_fan(running=True)
