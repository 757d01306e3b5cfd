"""The dyno turning the rollers: only after a checklist, only while its local enable is held, and by ramps."""

import asyncio
from collections.abc import Mapping
from functools import partial

from cellctl.control.clock import now_s, until
from cellctl.control.run import Run
from cellctl.devices import DeviceError
from cellctl.errors import NotReadyError

RAMP_KMH_PER_S = 5.4  # from 15 km/h on, at least the 6 m²/s³ of Sub-Annex 4, 8.1.3.4
REACHED_KMH = 0.5
ENABLE_WAIT_S = 120.0
LAG_ROOM_S = 30.0

CELL_CLEAR = {"cell-clear": "Is the cell clear of people?"}
RESTRAINED = {"restraints": "Is the vehicle restrained?", **CELL_CLEAR}
TOWABLE = {"towing-allowed": "Does its maker allow the vehicle to be towed at this speed?"}
IN_NEUTRAL = {"neutral": "Is the gearbox in neutral, with the brakes off?"}
NO_VEHICLE = {"no-vehicle": "Are the rollers empty?", **CELL_CLEAR}


async def checklist(run: Run, questions: Mapping[str, str]) -> None:
    """Ask each question, and end the run unless it is answered yes."""
    for name, question in questions.items():
        if await run.ask(name, question, ("yes", "no")) != "yes":
            raise NotReadyError(f"The checklist was answered no: {question}")


async def motor_to(run: Run, speed_kmh: float) -> None:
    """Have the dyno ramp the rollers to a speed, once its local enable is held."""
    dyno = run.cell.dyno
    if not run.expected.motoring:
        if not (dyno.reading and dyno.reading.local_enable):
            run.step("Waiting for the dyno's local enable to be held", cue="hold-enable")
            if not await until(lambda: dyno.reading and dyno.reading.local_enable, ENABLE_WAIT_S):
                raise NotReadyError(f"dyno: its local enable was not held within {ENABLE_WAIT_S:g} s")
        run.expected.begin_motoring()
        run.cue("motoring")
        # From the speed that it has, so that the rollers feel no jolt.
        await dyno.command("hold its speed", lambda: dyno.driver.set_speed(max(run.cell.speed_kmh or 0, 0)))
        await dyno.command("motor", lambda: dyno.driver.set_mode("speed"), lambda reading: reading.mode == "speed")
    await _ramp(run, speed_kmh)


async def ramp_down(run: Run) -> None:
    """Ramp a motoring dyno down to rest, for the safe state.

    A dyno that does not hear this ramps down by its watchdog, or as its enable is let go.
    """
    if run.expected.motoring:
        run.expected.end_motoring()
        await _ramp(run, 0)


async def _ramp(run: Run, to_kmh: float) -> None:
    dyno, from_kmh, began_s = run.cell.dyno, max(run.cell.speed_kmh or 0, 0), now_s()
    takes_s = abs(to_kmh - from_kmh) / RAMP_KMH_PER_S
    while True:
        share = min((now_s() - began_s) / takes_s, 1) if takes_s else 1
        wanted_kmh = from_kmh + share * (to_kmh - from_kmh)
        if to_kmh == 0 and run.cell.speed_kmh is not None:
            wanted_kmh = min(wanted_kmh, max(run.cell.speed_kmh, 0))  # never pull back up what is slowing already
        await dyno.command("take its speed", partial(dyno.driver.set_speed, wanted_kmh))
        if share == 1 and run.cell.speed_kmh is not None and abs(run.cell.speed_kmh - to_kmh) <= REACHED_KMH:
            return
        if now_s() - began_s > takes_s + LAG_ROOM_S:
            raise DeviceError(f"dyno: it does not reach {to_kmh:g} km/h")
        await asyncio.sleep(0.1)
