"""Serving a cell file's devices as simulators, in real time, for another process to control."""

import asyncio
import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from cellctl.app import Tell
from cellctl.control.clock import end_tasks
from cellctl.errors import FieldError, InputError
from cellctl.files.cell import read_cell
from cellctl.files.register import add_to_register, read_register
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.base import is_loopback, split_address
from cellctl.system import run_in_real_time
from cellctl_simulators.cell import HISTORY, simulated_calibrations
from cellctl_simulators.faults import inject, parse_fault
from cellctl_simulators.feed_client import watch_feed
from cellctl_simulators.serving import serving
from cellctl_simulators.world import World


@dataclass(frozen=True)
class Simulators:
    world: World
    feed_address: str  # where the simulated driver watches the controller


def load_simulators(cell_path: Path, vehicle: str, seed: int = 0, fault_texts: Sequence[str] = ()) -> Simulators:
    """Build the simulated cell and vehicle, and enter the cell's calibrations in its register."""
    cell, faults = read_cell(cell_path), [parse_fault(text) for text in fault_texts]
    if cell.feed_address is None or not is_loopback(split_address(cell.feed_address)[0]):
        raise InputError(f'{cell_path}: feed_address: the simulated driver needs one, such as "127.0.0.1:15030"')
    if any(fault.start_s < 0 for fault in faults):
        raise FieldError("fault", "sim cannot know when a cycle will start, so START must be 0 or more")
    with naming_file(vehicle):
        world = World(cell, read_vehicle(vehicle), seed)
    world.bench.serial_number = secrets.token_hex(3)  # it is a new bench, which has no history
    inject(world, faults)
    if not any(entry.source == HISTORY and entry.day == date.today() for entry in read_register(cell)):
        add_to_register(cell, *simulated_calibrations(cell))
    return Simulators(world, cell.feed_address)


def serve_simulators(
    simulators: Simulators, ending: threading.Event, on_serving: Callable[[Callable[[], object]], None], tell: Tell
) -> None:
    """Serve the devices until `ending` is set, and tell each change of the cell's state.

    Once they listen, `on_serving` is given a function that resets their trips, which any thread may call.
    """

    async def serve() -> None:
        loop, world = asyncio.get_running_loop(), simulators.world
        async with serving(world):
            watching = asyncio.create_task(watch_feed(simulators.feed_address, world.see))
            on_serving(lambda: loop.call_soon_threadsafe(world.reset))
            told = None
            while not ending.is_set():
                if (state := _state(world)) != told:
                    tell(told := state)
                await asyncio.sleep(0.2)
            await end_tasks(watching)

    run_in_real_time(serve())


def _state(world: World) -> str:
    tripped = [f"{name} watchdog" for name in ("dyno", "fan", "cvs") if getattr(world, name).watchdog.tripped]
    tripped += sorted(world.circuit.opened_by)
    if world.fan.tripped:
        tripped.append("fan drive")
    has_injected = world.cvs.injected_g > 0 and not world.cvs.propane_g_per_s
    parts = {
        "rollers": "turning" if world.dyno.rollers.speed_kmh > 0 else "at rest",
        "engine": "on" if world.car.engine_running else "off",
        "dyno": "road" if world.dyno.rollers.simulating else "idle",
        "fan": "on" if world.fan.running else "off",
        "blower": "on" if world.cvs.blower_on else "off",
        "bags": f"filling {world.cvs.filling_pair}" if world.cvs.filling_pair else "sealed",
        "propane": f"{world.cvs.injected_g:.2f} g" if has_injected else "",
        "TRIPPED:": ", ".join(tripped),
        "UNSAFE:": ", ".join(world.rules.breaches),
    }
    return "; ".join(f"{name} {text}" for name, text in parts.items() if text)
