"""The cell that `--simulate` uses: the shipped one, fitted to the vehicle."""

from datetime import date
from pathlib import Path

from cellctl.files.cell import CellFile, read_cell
from cellctl.files.register import CalibrationEntry, Entry
from cellctl.files.shipped import CONFIG
from cellctl.model.vehicle import Vehicle
from cellctl.regulations.calibration import CALIBRATIONS

HISTORY = "the simulated cell's history"


def simulated_cell(vehicle: Vehicle) -> CellFile:
    """Return the shipped cell, with a sensor for each of the vehicle's batteries.

    Its addresses exist only in the virtual loop's memory.
    """
    shipped = read_cell(CONFIG / "cell.toml")
    sensor = shipped.batteries["12v"]
    batteries = {
        name: sensor.model_copy(update={"channel": f"can{number}"}) for number, name in enumerate(vehicle.batteries)
    }
    return shipped.model_copy(
        update={"name": "sim-cell", "data_dir": str(Path.cwd() / "runs"), "feed_address": None, "batteries": batteries}
    )


def simulated_calibrations(cell: CellFile) -> list[Entry]:
    """Return an entry for every item, done today. They count for a simulated cell alone."""
    return [
        CalibrationEntry(cell=cell.name, day=date.today(), source=HISTORY, simulated=True, item=item)
        for item in CALIBRATIONS
    ]
