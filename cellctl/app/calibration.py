"""The calibration register: what is due, and entering an outside certificate."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from cellctl.errors import FieldError, FieldsError, InputError
from cellctl.files.cell import read_cell
from cellctl.files.register import (
    CalibrationEntry,
    Standing,
    add_to_register,
    instrument,
    lacking_section,
    read_register,
    standings,
)
from cellctl.regulations.calibration import CALIBRATIONS, REMOVER


@dataclass(frozen=True)
class CalibrationStatus:
    cell_name: str
    standings: list[Standing]


def calibration_status(cell: Path) -> CalibrationStatus:
    """Return how each of the cell's calibrations stands today."""
    file = read_cell(cell)
    return CalibrationStatus(file.name, standings(file, read_register(file), date.today(), simulated=False))


def enter_certificate(
    cell: Path,
    items: Sequence[str],
    certificate: str | None,
    day: str | None,
    *,
    by: str | None = None,
    make: str | None = None,
    serial_number: str | None = None,
    temperature_alarms: bool = False,
) -> list[CalibrationEntry]:
    """Add an entry to the register for each item that a certificate covers. `day` is written as YYYY-MM-DD."""
    file = read_cell(cell)
    if not (items and (certificate or "").strip() and day):
        raise FieldsError("to enter a certificate, name its items and give {certificate} and {date}")
    if unknown := [item for item in items if item not in CALIBRATIONS]:
        raise InputError(f"{unknown[0]}: no such item. Known: {', '.join(CALIBRATIONS)}")
    if lacking := [item for item in items if lacking_section(file, item)]:
        raise InputError(f"{lacking[0]}: {cell} has no [{lacking_section(file, lacking[0])}]")
    if temperature_alarms and REMOVER not in items:
        raise FieldError("temperature_alarms", f"goes with {REMOVER}")
    identity = {key: text for key, text in (("make", make), ("serial_number", serial_number)) if text}
    common = {"cell": file.name, "day": _past_day(day), "source": certificate, "by": by}
    read_register(file)  # refuses a damaged one before it grows
    entries = []
    for item in items:
        keys = {"item": item, "temperature_alarms": temperature_alarms and item == REMOVER}
        entries.append(CalibrationEntry.model_validate(common | instrument(file, item) | identity | keys))
    add_to_register(file, *entries)
    return entries


def _past_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise FieldError("date", f"should be like {date.today()}, not {text!r}") from None
    if day > date.today():
        raise FieldError("date", f"{day} is in the future. Give the day of the calibration, not its expiry")
    return day
