"""`cellctl sim`: the simulated cell as a process of its own, in real time."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from cellctl.cli.output import say
from cellctl.cli.signals import on_signals
from cellctl.control.clock import end_tasks
from cellctl.errors import InputError
from cellctl.files.cell import read_cell
from cellctl.files.register import add_to_register, read_register
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.base import is_loopback, split_address
from cellctl.system import run_in_real_time, typed_text
from cellctl_simulators.cell import HISTORY, simulated_calibrations
from cellctl_simulators.faults import inject, parse_fault
from cellctl_simulators.feed_client import watch_feed
from cellctl_simulators.serving import serving
from cellctl_simulators.world import World


def serve_simulators(cell_path: Path, vehicle: str, seed: int, fault_texts: Sequence[str]) -> None:
    cell, faults = read_cell(cell_path), [parse_fault(text) for text in fault_texts]
    if cell.feed_address is None or not is_loopback(split_address(cell.feed_address)[0]):
        raise InputError(f'{cell_path}: feed_address: the simulated driver needs one, such as "127.0.0.1:15030"')
    if any(fault.start_s < 0 for fault in faults):
        raise InputError("--fault: sim cannot know when a cycle will start, so START must be 0 or more")
    with naming_file(vehicle):
        world = World(cell, read_vehicle(vehicle), seed)
    inject(world, faults)
    if not any(entry.source == HISTORY and entry.day == date.today() for entry in read_register(cell)):
        add_to_register(cell, *simulated_calibrations(cell))
    ending = threading.Event()
    with on_signals(lambda _: ending.set()):
        run_in_real_time(_serve(world, cell.feed_address, ending))


async def _serve(world: World, feed_address: str, ending: threading.Event) -> None:
    loop = asyncio.get_running_loop()
    async with serving(world):
        watching = asyncio.create_task(watch_feed(feed_address, world.see))
        threading.Thread(target=_listen, args=[lambda: loop.call_soon_threadsafe(world.reset)], daemon=True).start()
        say(f"Serving the simulated devices of {world.cell.name}. Type reset after a trip; Ctrl-C ends.")
        told = None
        while not ending.is_set():
            if (state := _state(world)) != told:
                say(told := state)
            await asyncio.sleep(0.2)
        await end_tasks(watching)


def _state(world: World) -> str:
    tripped = [f"{name} watchdog" for name in ("dyno", "fan", "cvs") if getattr(world, name).watchdog.tripped]
    tripped += sorted(world.circuit.opened_by) + ["fan drive"] * world.fan.tripped
    parts = {
        "rollers": "turning" if world.dyno.rollers.speed_kmh > 0 else "at rest",
        "engine": "on" if world.car.engine_running else "off",
        "dyno": "road" if world.dyno.rollers.simulating else "idle",
        "fan": "on" if world.fan.running else "off",
        "blower": "on" if world.cvs.blower_on else "off",
        "bags": f"filling {world.cvs.filling_pair}" if world.cvs.filling_pair else "sealed",
        "propane": f"{world.cvs.injected_g:.2f} g" * (world.cvs.injected_g > 0 and not world.cvs.propane_g_per_s),
        "TRIPPED:": ", ".join(tripped),
        "UNSAFE:": ", ".join(world.rules.breaches),
    }
    return "; ".join(f"{name} {text}" for name, text in parts.items() if text)


def _listen(reset: Callable[[], object]) -> None:
    with suppress(OSError, ValueError, AttributeError, RuntimeError):
        for typed in typed_text():
            if "reset" in typed.lower():
                reset()
