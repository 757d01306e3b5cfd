"""Working one output at a time, after asking, and restoring it.

Each exercise registers its way back before it changes anything. None sets the dyno's mode.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, get_args

from cellctl.commissioning.survey import settle
from cellctl.control.cell import STANDSTILL_KMH, Cell
from cellctl.control.clock import LOOK_EVERY_S, end_tasks
from cellctl.control.polling import Polled
from cellctl.control.readiness import tripped_inputs
from cellctl.control.safety.safe_state import SafeState
from cellctl.devices import BagAction, DeviceError, GasInput
from cellctl.errors import InputError, NotReadyError
from cellctl.files.cell import CellFile

HOLD_S = 2.0  # long enough to see or hear it
RESTORE_S = 40.0
KEEP_ALIVE_S = 0.2
TRAVEL_S = 15.0  # of a brake or a lift
RAMP_S, RAMP_DOWN_S = 60.0, 30.0
FAN_TRIAL_PCT, FAN_WITHIN_PCT = 30, 1.0
AIR_SPEED_STEPS_PCT = (10, 25, 50, 75, 100)
LOAD_NUDGES = {"f0_n": 10.0, "f1_n_per_kmh": 0.1, "f2_n_per_kmh2": 0.01, "inertia_kg": 50.0}


@dataclass(frozen=True)
class Attendant:
    """The person at the cell."""

    ask: Callable[[str], Awaitable[str]]
    tell: Callable[[str], None]
    give_setting: Callable[[str], None]  # takes a line for the cell file
    interruptions: list[str]  # any thread or signal handler may add a reason to stop


def hazards(cell: Cell) -> list[str]:
    """List why no output may be worked at this moment."""
    if cell.file.dyno is None:
        return ["the engine is running"] if cell.engine_running else []
    if (dyno := cell.dyno.reading) is None or cell.dyno.age_s > 1:
        return [f"the dyno, which tells of the safety circuit, does not answer ({cell.dyno.error or 'no answer'})"]
    return tripped_inputs(dyno) + _vehicle_at_work(cell)


def _vehicle_at_work(cell: Cell) -> list[str]:
    dyno = cell.dyno.reading
    signs = ["the engine is running"] if cell.engine_running else []
    if dyno is not None and max(abs(dyno.speed_kmh), abs(dyno.second_speed_kmh or 0)) >= STANDSTILL_KMH:
        signs.append("the rollers are turning")
    return signs


@dataclass
class Bench:
    """What every exercise works with."""

    cell: Cell
    safe: SafeState
    ask: Callable[[str], Awaitable[str]]
    tell: Callable[[str], None]
    keep_alive: Callable[[int], Awaitable[None]] | None = None  # feeds the watchdog of the device in use

    async def step(
        self, device: Polled[Any, Any], what: str, send: Callable[[], Awaitable[None]], **shown: Any
    ) -> None:
        """Send a command, wait until the device shows it, and hold it."""
        await confirmed(device, what, send, **shown)
        self.tell(f"{what}: read back")
        await asyncio.sleep(HOLD_S)

    def way_back(self, name: str, step: Callable[[], Awaitable[None]]) -> None:
        self.safe.register(name, step, RESTORE_S)

    def refuse_stop_if_needed(self) -> None:
        """Refuse to stop the cooling or the extraction of a vehicle that has come to life."""
        dyno = self.cell.dyno.reading
        if (reasons := _vehicle_at_work(self.cell)) and not (dyno and dyno.emergency_stop):
            raise DeviceError(f"left running, because {' and '.join(reasons)}. Stop it at the cell")


async def confirmed(device: Polled[Any, Any], what: str, send: Callable[[], Awaitable[None]], **shown: Any) -> None:
    await device.command(what, send, lambda now: all(getattr(now, key) == value for key, value in shown.items()))


async def _start_fan(bench: Bench) -> Callable[[float], Awaitable[None]]:
    """Start the fan at no speed, and return the function that takes it to one."""
    fan, wanted_pct = bench.cell.fan, 0.0
    if (now := await fan.next_reading()).running or now.tripped or not now.remote:
        raise NotReadyError("the fan should be stopped, not tripped, and in remote control")

    async def stop() -> None:
        bench.refuse_stop_if_needed()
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
    """Ask for the anemometer's reading at each fan speed, and return the table for the cell file."""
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
        bench.refuse_stop_if_needed()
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


async def _require_standstill(cell: Cell) -> None:
    """Make sure of standstill, by a reading taken after this call. Nothing may be awaited before the write."""
    reading = await cell.dyno.next_reading(1)
    reasons = hazards(cell)
    if reading.mode not in ("idle", None):
        reasons.append("the dyno is not idle")
    if reasons:
        raise NotReadyError(", ".join(reasons))
    if not cell.standing:
        raise NotReadyError("there is no fresh speed of zero")


async def load(bench: Bench) -> None:
    dyno = bench.cell.dyno
    await _require_standstill(bench.cell)
    before = {key: getattr(dyno.reading, key) for key in LOAD_NUDGES}

    async def set_to(wanted: dict[str, float]) -> None:
        async def send() -> None:
            await _require_standstill(bench.cell)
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
    """Move the brake or the lift, and move it back. If interrupted it stays, since someone may be in its way."""
    dyno: Polled[Any, Any] = bench.cell.dyno
    await _require_standstill(bench.cell)
    before = restored = getattr(dyno.reading, output)

    async def stay() -> None:
        if restored is None:
            raise DeviceError(f"not moved back: {output} was {'yes' if before else 'no'}. Look at it, at the cell")

    bench.way_back(output, stay)
    for wanted in (not before, before):
        await _require_standstill(bench.cell)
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


async def exercise(file: CellFile, output: str | None, attendant: Attendant) -> bool:
    """Work one output, or each in turn. Return whether something was worked, and all of it read back and restored."""
    cell = Cell(file)
    chosen, done = _chosen(cell, output), False
    async with cell:
        await settle(cell)
        for name in chosen:
            question = f"{name}: {OUTPUTS[name].warning}. Is everyone clear, and any vehicle switched off? Type yes:"
            _must_be_ready(cell, OUTPUTS[name])
            if (await _guarded(attendant.ask(question), lambda: attendant.interruptions)).lower() != "yes":
                attendant.tell(f"{name}: left out")
                continue
            _must_be_ready(cell, OUTPUTS[name])
            if not (done := await _work(cell, name, attendant)):
                break
    return done


def _chosen(cell: Cell, output: str | None) -> list[str]:
    if output and output not in OUTPUTS:
        raise InputError(f"OUTPUT: {output!r} is not known. Use one of {', '.join(OUTPUTS)}")
    by_hand = ["load"] if cell.file.dyno and cell.file.dyno.set_by_hand else []
    possible = [
        name
        for name, candidate in OUTPUTS.items()
        if candidate.device in cell.devices
        and candidate.possible(cell.devices[candidate.device].driver)
        and name not in by_hand
    ]
    if not possible or (output and output not in possible):
        has = f"It has {', '.join(possible) or 'none'}"
        raise InputError(f"{cell.file.path}: no device or map of this cell writes {output or 'an output'}. {has}")
    return [output] if output else [name for name in possible if name != "air-speed"]


def _obstacles(cell: Cell, output: Output) -> list[str]:
    device = cell.devices[output.device]
    if device.reading is None:
        return [*hazards(cell), f"{device.name}: {device.error or 'no answer'}"]
    if getattr(device.reading, "watchdog_tripped", False) or getattr(device.reading, "tripped", False):
        return [*hazards(cell), f"{device.name} has tripped; reset it at the cell"]
    return hazards(cell)


def _must_be_ready(cell: Cell, output: Output) -> None:
    if reasons := _obstacles(cell, output):
        raise NotReadyError("; ".join(reasons))


async def _guarded(work: Awaitable[str | None], reasons_to_stop: Callable[[], list[str]]) -> str:
    """Await the work, and end it as soon as there is a reason to."""
    task = asyncio.ensure_future(work)
    try:
        while not task.done():
            if reasons := reasons_to_stop():
                raise NotReadyError("; ".join(reasons))
            await asyncio.wait([task], timeout=LOOK_EVERY_S)
        return task.result() or ""
    finally:
        await end_tasks(task)


async def _work(cell: Cell, name: str, attendant: Attendant) -> bool:
    """Work one output and restore it. Return whether both went well."""
    output, failures = OUTPUTS[name], list[str]()
    safe = SafeState(lambda step, text: failures.append(f"NOT RESTORED: {step}: {text}"))
    bench = Bench(cell, safe, attendant.ask, lambda text: attendant.tell(f"  {text}"))
    feeding = asyncio.create_task(_keep_alive(bench))
    try:
        if line := await _guarded(output.work(bench), lambda: attendant.interruptions + _obstacles(cell, output)):
            attendant.tell("Paste this under [fan] in the cell file:")
            attendant.give_setting(line)
    except (DeviceError, NotReadyError) as error:
        failures.append(f"stopped: {error}")
    finally:
        await end_tasks(feeding)
        await safe.reach()
    attendant.tell("\n".join(f"{name}: {text}" for text in failures or ["done"]))
    if not any(text.startswith("NOT RESTORED") for text in failures):
        attendant.tell(f"{name}: restored")
    return not failures


async def _keep_alive(bench: Bench) -> None:
    for heartbeat in count(1):
        if bench.keep_alive:
            with suppress(DeviceError):  # a device that stays silent ends the exercise
                await bench.keep_alive(heartbeat)
        await asyncio.sleep(KEEP_ALIVE_S)
