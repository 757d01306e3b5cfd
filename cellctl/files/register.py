"""A cell's register of calibrations and dyno settings: one JSON object a line, only ever added to."""

import json
import os
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from pydantic import Field

from cellctl.errors import InputError
from cellctl.files.cell import CellFile
from cellctl.files.text import read_text
from cellctl.files.validation import validate
from cellctl.model import Model, Number
from cellctl.regulations.calibration import CALIBRATIONS
from cellctl.system import replace_file
from cellctl.vehicle import RoadLoad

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


class CalibrationEntry(_Entry):
    kind: Literal["calibration"] = "calibration"
    item: str
    passed: bool = True
    make: str | None = None
    serial_number: str | None = None


class SettingEntry(_Entry):
    kind: Literal["dyno-setting"] = "dyno-setting"
    vehicle_id: str
    target: RoadLoad
    inertia_kg: Number
    setting: RoadLoad
    regulated: bool


Entry = CalibrationEntry | SettingEntry


def register_path(cell: CellFile) -> Path:
    return cell.data_folder / FILE_NAME


def read_register(cell: CellFile) -> list[Entry]:
    """This cell's entries, the oldest first."""
    path, entries = register_path(cell), list[Entry]()
    for number, line in enumerate(read_text(path, LIMIT_MB).split("\n") if path.exists() else [], 1):
        if line.strip():
            try:
                data = json.loads(line)
                model: type[Entry] = SettingEntry if data["kind"] == "dyno-setting" else CalibrationEntry
            except (ValueError, LookupError, TypeError, RecursionError):
                raise InputError(f"{path}: line {number} is not an entry. Mend it, or remove that line") from None
            entries.append(validate(model, data, f"{path}: line {number}"))
    return sorted((entry for entry in entries if entry.cell == cell.name), key=lambda entry: entry.day)


def add_to_register(cell: CellFile, *entries: Entry) -> None:
    path = register_path(cell)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # As text again, in case an editor has saved it in another encoding.
        before = read_text(path, LIMIT_MB).rstrip() + "\n" if path.exists() else ""
        partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
        with partial.open("w", encoding="utf-8") as file:
            file.write(before + "".join(entry.model_dump_json() + "\n" for entry in entries))
            file.flush()
            os.fsync(file.fileno())
        replace_file(partial, path)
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


def standings(cell: CellFile, entries: list[Entry], today: date, simulated: bool) -> list[Standing]:
    """What a simulator passed counts for a simulated cell alone."""
    counted = (each for each in entries if isinstance(each, CalibrationEntry) and (simulated or not each.simulated))
    latest = {entry.item: entry for entry in counted if entry.day <= today}
    found = []
    for item, rule in CALIBRATIONS.items():
        if item not in cell.not_fitted and rule.device in cell.devices:
            last = latest.get(item)
            until = rule.last_day(last.day) if last and last.passed else None
            if last is None or not last.passed:
                found.append(Standing(item, "failed" if last else "never done", last, None))
            elif until and until - today <= DUE_SOON:
                found.append(Standing(item, "overdue" if until < today else "due soon", last, until))
            else:
                found.append(Standing(item, "current", last, until))
    return found
