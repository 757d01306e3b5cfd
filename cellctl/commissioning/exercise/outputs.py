"""One exercise for each output. Each registers its way back before it changes anything. None sets the dyno's mode."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

from cellctl.commissioning.exercise.bench import HOLD_S, Bench, confirmed, hazards
from cellctl.control.cell import Cell
from cellctl.control.polling import Polled
from cellctl.devices import BagAction, DeviceError, GasInput
from cellctl.errors import NotReadyError

TRAVEL_S = 15.0  # of a brake or a lift
RAMP_S, RAMP_DOWN_S = 60.0, 30.0
FAN_TRIAL_PCT, FAN_WITHIN_PCT = 30, 1.0
AIR_SPEED_STEPS_PCT = (10, 25, 50, 75, 100)
LOAD_NUDGES = {"f0_n": 10.0, "f1_n_per_kmh": 0.1, "f2_n_per_kmh2": 0.01, "inertia_kg": 50.0}


async def _start_fan(bench: Bench) -> Callable[[float], Awaitable[None]]:
    fan, wanted_pct = bench.cell.fan, 0.0
    if (now := await fan.next_reading()).running or now.tripped or not now.remote:
        raise NotReadyError("the fan should be stopped, not tripped, and in remote control")

    async def stop() -> None:
        bench.unless_needed()
        await fan.command("stop", fan.driver.stop, lambda now: not now.running, RAMP_DOWN_S)
        await fan.command("clear its speed", partial(fan.driver.set_speed, 0))

    async def go_to(speed_pct: float) -> None:
        nonlocal wanted_pct
        wanted_pct = speed_pct
        if not await fan.shows(lambda now: abs(now.speed_pct - speed_pct) <= FAN_WITHIN_PCT, RAMP_S):
            raise DeviceError(f"fan: does not reach {speed_pct:g} %. Check the drive's scaling and its limits")
        bench.tell(f"fan at {speed_pct:g} %: read back")

    bench.way_back("fan", stop)
    await fan.command("clear its speed", partial(fan.driver.set_speed, 0))
    bench.keep_alive = lambda _: fan.driver.set_speed(wanted_pct)
    await confirmed(fan, "start", fan.driver.start, running=True)
    return go_to


async def fan(bench: Bench) -> None:
    await (await _start_fan(bench))(FAN_TRIAL_PCT)
    await asyncio.sleep(HOLD_S)


async def air_speed(bench: Bench) -> str:
    go_to, rows = await _start_fan(bench), [(0, 0.0)]
    for speed_pct in AIR_SPEED_STEPS_PCT:
        await go_to(speed_pct)
        while rows[-1][0] != speed_pct:
            typed = await bench.ask(f"Air speed at {speed_pct} %, in km/h, once the anemometer is steady:")
            try:
                kmh = float(typed.replace(",", "."))
            except ValueError:
                kmh = math.nan
            if rows[-1][1] < kmh <= 400:
                rows.append((speed_pct, kmh))
            else:
                bench.tell(f"Give a number above {rows[-1][1]:g}, and at most 400")
    return f"air_speed = [{', '.join(f'[{speed_pct}, {kmh:g}]' for speed_pct, kmh in rows)}]"


async def blower(bench: Bench) -> None:
    cvs = bench.cell.cvs
    if (now := await cvs.next_reading()).blower_on or now.filling_pair or now.bag_action != "none":
        raise NotReadyError("the CVS is at work. Its blower should be off and its bags sealed")

    async def stop() -> None:
        await bench.safe.after("bag valves")
        bench.unless_needed()
        await confirmed(cvs, "stop the blower", partial(cvs.driver.set_blower, False), blower_on=False)

    bench.way_back("blower", stop)
    bench.keep_alive = cvs.driver.heartbeat
    await bench.step(cvs, "start the blower", partial(cvs.driver.set_blower, True), blower_on=True)


async def bag_valves(bench: Bench) -> None:
    cvs, plc = bench.cell.cvs, bench.cell.cvs.driver
    await blower(bench)
    before = await cvs.next_reading()
    pairs = range(1, len(before.bag_fill_pct) + 1)

    async def close(source: str) -> None:
        await confirmed(cvs, "seal the bags", partial(plc.fill, 0, 0), filling_pair=0)
        await confirmed(cvs, "end the bags' action", partial(plc.condition_bags, "none"), bag_action="none")
        await confirmed(cvs, f"send {source}", partial(plc.send_to_analyser, source), to_analyser=source)

    bench.way_back("bag valves", partial(close, before.to_analyser))
    await close("tunnel")
    for pair in pairs:
        await bench.step(cvs, f"fill pair {pair}", partial(plc.fill, pair, 600), filling_pair=pair)
    await close("tunnel")
    for source in (f"{bag}_{pair}" for pair in pairs for bag in ("exhaust", "air")):
        await bench.step(
            cvs, f"send {source} to the analysers", partial(plc.send_to_analyser, source), to_analyser=source
        )
    await close("tunnel")
    actions: tuple[BagAction, ...] = ("purge", "evacuate")
    for action in actions:
        await bench.step(cvs, f"{action} the bags", partial(plc.condition_bags, action), bag_action=action)


async def gas_inputs(bench: Bench) -> None:
    analyser = bench.cell.analyser
    await analyser.command("take control", analyser.driver.take_control)
    bench.way_back("gas inputs", lambda: analyser.command("stand by", partial(analyser.driver.select_input, "standby")))
    for source in get_args(GasInput)[1:]:
        await bench.step(analyser, f"select {source} gas", partial(analyser.driver.select_input, source))


async def _standing_still(cell: Cell) -> None:
    """By a reading that was taken after this call. Nothing may be awaited between it and the write."""
    reading = await cell.dyno.next_reading(1)
    if reasons := hazards(cell) + ["the dyno is not idle"] * (reading.mode not in ("idle", None)):
        raise NotReadyError(", ".join(reasons))
    if not cell.standing:
        raise NotReadyError("there is no fresh speed of zero")


async def load(bench: Bench) -> None:
    dyno = bench.cell.dyno
    await _standing_still(bench.cell)
    before = {key: getattr(dyno.reading, key) for key in LOAD_NUDGES}

    async def set_to(wanted: dict[str, float]) -> None:
        async def send() -> None:
            await _standing_still(bench.cell)
            await dyno.driver.set_load(**wanted)

        def shown(now: Any) -> bool:
            return all(abs(getattr(now, key) - value) <= LOAD_NUDGES[key] / 10 for key, value in wanted.items())

        await dyno.command("set the load", send, shown)

    bench.tell(f"found: {', '.join(f'{key} {value:g}' for key, value in before.items())}")
    bench.way_back("load", partial(set_to, before))
    for key, nudge in LOAD_NUDGES.items():
        await set_to(before | {key: before[key] + nudge})
        bench.tell(f"{key} {before[key] + nudge:g}: read back. Compare it with the dyno's own display")
        await asyncio.sleep(HOLD_S)


async def move(output: str, bench: Bench) -> None:
    """Written once, never again by itself. After an interruption it stays where it is: someone may be in its way."""
    dyno: Polled[Any, Any] = bench.cell.dyno
    await _standing_still(bench.cell)
    before = restored = getattr(dyno.reading, output)

    async def stay() -> None:
        if restored is None:
            raise DeviceError(f"not moved back: {output} was {'yes' if before else 'no'}. Look at it, at the cell")

    bench.way_back(output, stay)
    for wanted in (not before, before):
        await _standing_still(bench.cell)
        restored = None
        await dyno.driver.move(output, wanted)
        if not await dyno.shows(partial(lambda on, now: getattr(now, output) == on, wanted), TRAVEL_S):
            raise DeviceError(f"dyno: {output} does not follow within {TRAVEL_S:g} s")
        bench.tell(f"{output} {'yes' if wanted else 'no'}: read back")
        if wanted != before:
            await asyncio.sleep(HOLD_S)
    restored = before


@dataclass(frozen=True)
class Output:
    device: str
    warning: str
    work: Callable[[Bench], Awaitable[str | None]]
    possible: Callable[[Any], bool] = lambda driver: True


def _movable(output: str) -> Callable[[Any], bool]:
    return lambda driver: output in getattr(driver, "movable", ())


OUTPUTS = {
    "fan": Output("fan", f"The fan will run at {FAN_TRIAL_PCT} %", fan),
    "blower": Output("cvs", "The CVS's blower will run", blower),
    "bag-valves": Output(
        "cvs", "The blower will run and each bag valve will open. Samples in the bags are lost", bag_valves
    ),
    "gas-inputs": Output("analyser", "Sample, zero and span gas will flow. The bench ends in stand-by", gas_inputs),
    "load": Output(
        "dyno",
        "Each load coefficient will change a little, with the dyno idle",
        load,
        lambda driver: getattr(driver, "takes_settings", True),
    ),
    "brake": Output(
        "dyno", "The roller brake will move and move back", partial(move, "brake_on"), _movable("brake_on")
    ),
    "lift": Output("dyno", "The lift will move and move back", partial(move, "lift_up"), _movable("lift_up")),
    "air-speed": Output("fan", "The fan will run in steps up to full speed", air_speed),
}
