"""Bringing the vehicle to a stop, and having it switched off."""

from cellctl.control.clock import now_s, until
from cellctl.control.run import Run

# A car left to coast from 130 km/h stands within this time.
STANDSTILL_LIMIT_S = 180.0
UNKNOWN_SPEED_STOP_S = 30.0
RAMP_DOWN_S = 60.0
COMMAND_ROOM_S = 30.0


def parking_limit_s(run: Run) -> float:
    """Return the longest that stopping and switching off may take."""
    return RAMP_DOWN_S + STANDSTILL_LIMIT_S + _key_off_timeout_s(run) + COMMAND_ROOM_S


def _key_off_timeout_s(run: Run) -> float:
    return run.cell.file.dyno.key_off_timeout_s if run.cell.file.dyno else 0.0


async def park(run: Run) -> None:
    """Tell the driver to stop and switch off. The vehicle counts as parked only once that is confirmed."""
    cell = run.cell
    run.expected.hold_engine_to(None)
    if run.expected.vehicle_parked and cell.standing and not cell.engine_running:
        run.cue("done")
        return
    run.expected.unpark()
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

    end_s = now_s() + _key_off_timeout_s(run)
    while await run.ask("key-off", "Is the vehicle switched off?", ("off",), end_s - now_s(), button):
        if await until(lambda: not cell.engine_running, 1.0):
            run.expected.park()
            if "dyno" in run.job.by_hand:
                run.expected.release_dyno()
            run.cue("done")
            return
        if now_s() >= end_s:
            return


async def known_to_stand(run: Run) -> bool:
    """Return whether the rollers are seen to stand, with room for a brief silence of the dyno."""
    return await until(lambda: run.cell.standing, 2 * run.cell.dyno.limits.age_s)
