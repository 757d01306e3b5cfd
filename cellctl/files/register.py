"""A cell's register of calibrations and dyno settings: one JSON object a line, only ever added to."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cellctl.errors import InputError
from cellctl.files.cell import CellFile
from cellctl.files.locks import changing_file
from cellctl.files.text import read_text
from cellctl.files.validation import validate
from cellctl.files.writing import replacing
from cellctl.model.base import Model, Number
from cellctl.model.gases import Gas
from cellctl.model.vehicle import RoadLoad
from cellctl.regulations.calibration import CALIBRATIONS, REMOVER_WITH_ALARMS_MONTHS

FILE_NAME = "register.jsonl"
LIMIT_MB = 20
DUE_SOON = timedelta(days=3)


class _Entry(Model):
    format: Literal["cellctl.register/1"] = "cellctl.register/1"
    cell: str
    day: date
    source: str = Field(min_length=1)  # a run, or a certificate
    by: str | None = None
    simulated: bool = False
    passed: bool = True
    folder: str | None = None  # the run's, from the data folder

    def stands(self, cell: CellFile) -> bool:
        """Tell whether the entry counts: not if it failed, or its run has been declared void since.

        A run that is archived stays as it was entered.
        """
        if not self.passed or self.folder is None:
            return self.passed
        try:
            return bool(json.loads((cell.data_folder / self.folder / "result.json").read_bytes())["verdict"] != "void")
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return True


class CalibrationEntry(_Entry):
    kind: Literal["calibration"] = "calibration"
    item: str
    make: str | None = None
    serial_number: str | None = None
    device_serial_number: str | None = None  # the cell file's at the time, since the instrument may be a part of it
    temperature_alarms: bool = False  # of a particle remover

    def is_for(self, device_serial_number: str | None) -> bool:
        known = (self.device_serial_number, self.serial_number)
        return not (device_serial_number and self.device_serial_number) or device_serial_number in known

    @property
    def last_day(self) -> date | None:
        rule = CALIBRATIONS[self.item]
        return (replace(rule, months=REMOVER_WITH_ALARMS_MONTHS) if self.temperature_alarms else rule).last_day(
            self.day
        )


class SettingEntry(_Entry):
    kind: Literal["dyno-setting"] = "dyno-setting"
    vehicle_id: str
    target: RoadLoad
    inertia_kg: Number
    setting: RoadLoad
    regulated: bool


class SpanGasEntry(_Entry):
    """The cylinder that spans one analyser range. Its source is its certificate; one that has not passed is removed."""

    kind: Literal["span-gas"] = "span-gas"
    gas: Gas
    range_ppm: Number = Field(gt=0, le=1e6)
    ppm: Number = Field(gt=0, le=1e6)
    cylinder: str = Field(min_length=1, max_length=200)
    expires: date


Entry = CalibrationEntry | SettingEntry | SpanGasEntry
KINDS: dict[str, type[Entry]] = {"dyno-setting": SettingEntry, "span-gas": SpanGasEntry}


def span_gases(entries: Sequence[Entry]) -> list[SpanGasEntry]:
    """Return the cylinder that is on each range now."""
    latest = {(entry.gas, entry.range_ppm): entry for entry in entries if isinstance(entry, SpanGasEntry)}
    return [entry for entry in latest.values() if entry.passed]


def register_path(cell: CellFile) -> Path:
    return cell.data_folder / FILE_NAME


def read_register(cell: CellFile) -> list[Entry]:
    """Return this cell's entries, the oldest first."""
    path, entries = register_path(cell), list[Entry]()
    for number, line in enumerate(read_text(path, LIMIT_MB).split("\n") if path.exists() else [], 1):
        if line.strip():
            try:
                data = json.loads(line)
                model = KINDS.get(data["kind"], CalibrationEntry)
            except (ValueError, LookupError, TypeError, RecursionError):
                raise InputError(f"{path}: line {number} is not an entry. Mend it, or remove that line") from None
            entries.append(validate(model, data, f"{path}: line {number}"))
    return sorted((entry for entry in entries if entry.cell == cell.name), key=lambda entry: entry.day)


def add_to_register(cell: CellFile, *entries: Entry) -> None:
    path = register_path(cell)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with changing_file(path), replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
            # As text again, in case an editor has saved it in another encoding.
            before = read_text(path, LIMIT_MB).rstrip() + "\n" if path.exists() else ""
            file.write(before + "".join(entry.model_dump_json() + "\n" for entry in entries))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@dataclass(frozen=True)
class Standing:
    item: str
    status: Literal["current", "due soon", "overdue", "failed", "never done"]
    last: CalibrationEntry | None
    last_day: date | None

    @property
    def holds(self) -> bool:
        return self.status in ("current", "due soon")


def lacking_section(cell: CellFile, item: str) -> str | None:
    rule = CALIBRATIONS[item]
    return next((name for name in (rule.device, rule.accessory) if name and getattr(cell, name) is None), None)


def instrument(cell: CellFile, item: str) -> dict[str, Any]:
    """Return an entry's keys for the instrument, as the cell file gives them. It says nothing of the balance."""
    rule = CALIBRATIONS[item]
    section = cell.devices.get(rule.accessory or rule.device)
    return section.instrument | {"device_serial_number": section.serial_number} if section else {}


def _applies(cell: CellFile, item: str) -> bool:
    used_cutter = item == "ch4-cutter" and cell.analyser is not None and cell.analyser.methane_method != "gc"
    return not lacking_section(cell, item) and (used_cutter or item not in cell.not_fitted)


def standings(cell: CellFile, entries: list[Entry], today: date, simulated: bool) -> list[Standing]:
    """Return how each calibration that applies to the cell stands.

    What a simulator passed counts for a simulated cell alone, and what a device passed for that device alone.
    """
    counted = [entry for entry in entries if isinstance(entry, CalibrationEntry) and (simulated or not entry.simulated)]
    by_item = []
    for item in (item for item in CALIBRATIONS if _applies(cell, item)):
        serial_number = instrument(cell, item).get("serial_number")
        of_instrument = (entry for entry in reversed(counted) if entry.item == item and entry.is_for(serial_number))
        last = next((entry for entry in of_instrument if entry.day <= today), None)
        if last is None or not last.stands(cell):
            by_item.append(Standing(item, "failed" if last else "never done", last, None))
        elif (until := last.last_day) and until - today <= DUE_SOON:
            by_item.append(Standing(item, "overdue" if until < today else "due soon", last, until))
        else:
            by_item.append(Standing(item, "current", last, until))
    return by_item
