"""A cell file to edit, with its simulators on the virtual clock."""

import asyncio
import shutil

from cellctl.commissioning.survey import settle, survey
from cellctl.control.cell import Cell
from cellctl.files.cell import read_cell
from cellctl.files.shipped import CONFIG
from cellctl.files.vehicle import read_vehicle
from cellctl_simulators.serving import serving
from cellctl_simulators.virtual import VirtualLoop
from cellctl_simulators.world import World
from support import edit


def cell_file(folder, dyno_map="dyno-imperial"):
    path = shutil.copytree(CONFIG, folder / "cell") / "cell.toml"
    edit(path, '\nmap = "maps/dyno.toml"', f'\nmap = "maps/{dyno_map}.toml"')
    return path


def world_of(path, vehicle="petrol"):
    return World(read_cell(path), read_vehicle(vehicle), 0)


def virtually(work):
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(None)) as runner:
        return runner.run(work)


def beside(world, work):
    async def served():
        async with serving(world):
            return await work

    return virtually(served())


async def checked(path):
    start_s = asyncio.get_running_loop().time()
    async with Cell(read_cell(path)) as cell:
        await settle(cell)
        return await survey(cell) | {"took_s": asyncio.get_running_loop().time() - start_s}
