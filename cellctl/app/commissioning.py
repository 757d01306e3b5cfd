"""Checking a cell's devices, exercising its outputs, and testing a driver."""

import asyncio
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cellctl.commissioning.cell_file import read_whole_cell
from cellctl.commissioning.driver_test import DriverTest, examine_device
from cellctl.commissioning.exercise import Attendant, exercise
from cellctl.commissioning.survey import settle, survey
from cellctl.control.cell import Cell
from cellctl.control.clock import until
from cellctl.control.lock import sole_controller
from cellctl.files.cell import CellFile
from cellctl.system import run_in_real_time

WATCH_EVERY_S = 1.0
Survey = dict[str, Any]


def read_cell_to_commission(path: Path, traffic: Path | None = None) -> CellFile:
    """Read a cell file, or raise all its errors at once. With `traffic`, each link is logged in that folder."""
    return read_whole_cell(path, traffic)


def check_cell(file: CellFile, show: Callable[[Survey], None], ending: threading.Event) -> Survey:
    """Survey the cell at least once, and again each second until `ending` is set. Return the last survey."""
    return run_in_real_time(keep_surveying(file, show, ending))


async def keep_surveying(file: CellFile, show: Callable[[Survey], None], ending: threading.Event) -> Survey:
    async with Cell(file) as cell:
        await settle(cell)
        while True:
            latest = await survey(cell)
            await asyncio.to_thread(show, latest)  # a slow terminal must not pass for a slow device
            if await until(ending.is_set, WATCH_EVERY_S):
                return latest


def exercise_outputs(file: CellFile, output: str | None, attendant: Attendant) -> bool:
    """Work one output, or each in turn. Return whether something was worked, and all of it read back and restored."""
    with sole_controller(file):
        return run_in_real_time(exercise(file, output, attendant))


def examine_driver(cell: Path, device: str, unplugged: bool = False) -> DriverTest:
    """Test whether the driver of one of the cell's devices keeps to the interface."""
    return examine_device(cell, device, unplugged)
