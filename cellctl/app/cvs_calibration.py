"""Calibrating a CVS's flow meter against a reference meter."""

from dataclasses import dataclass
from pathlib import Path

from cellctl.errors import InputError, naming_source
from cellctl.files.cvs_readings import NEEDED, read_cvs_readings
from cellctl.flow.calibration import Calibration, calibrate


@dataclass(frozen=True)
class CalibratedMeter:
    calibration: Calibration
    notes: list[str]  # on how the table was read, and on each fit


def calibrate_flow_meter(
    meter: str, table: Path, flow_choice: int | None = None, sheet: str | None = None
) -> CalibratedMeter:
    """Fit and judge the constants of a kind of meter, from a table of readings."""
    kind = next((kind for kind in NEEDED if kind == meter.lower()), None)
    if kind is None:
        raise InputError(f"the meter should be one of {', '.join(NEEDED)}, not {meter!r}")
    readings, notes = read_cvs_readings(table, kind, flow_choice, sheet)
    with naming_source(table):
        calibration = calibrate(kind, readings)
    notes += [f"flow choice {fit.constants.flow_choice}: {note}" for fit in calibration.fits for note in fit.notes]
    return CalibratedMeter(calibration, notes)
