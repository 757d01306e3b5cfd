"""Late entries and corrections (ISO/IEC 17025, 7.5.2). They are added to the record; no row is ever changed."""

import copy
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cellctl.errors import InputError
from cellctl.extract import filters
from cellctl.extract.history import ENTERED_KEYS, UNDRIVEN, preparation
from cellctl.extract.predecessor import DEPLETING, is_condition_b
from cellctl.extract.recharge import RECHARGE_KEYS, SECOND_KEYS
from cellctl.record.reader import Record

# What people typed in, by where the start row keeps it. What was measured, or set on a device, is not here.
_TEXTS = {"operator": ("operator",), "vehicle.name": ("vehicle", "name"), "vehicle.id": ("vehicle", "id")}
_NUMBERS = {
    "odometer_km": ("odometer_km",),
    "vehicle.fuel.density_kg_per_l": ("vehicle", "fuel", "density_kg_per_l"),
    "methane_response_factor": ("cell", "analyser", "methane_response_factor"),
    **{key: ("preparation", key) for key in ENTERED_KEYS},
    **{key: ("recharge", key) for key in (*RECHARGE_KEYS, *SECOND_KEYS)},
}


def _places(record: Record) -> dict[str, tuple[str, ...]]:
    sensors = record.start["batteries"]
    return (
        _TEXTS | _NUMBERS | {f"batteries.{name}.approval": ("cell", "batteries", name, "approval") for name in sensors}
    )


def _table(start: dict[str, Any], place: tuple[str, ...]) -> dict[str, Any]:
    for key in place[:-1]:
        start = start.setdefault(key, {})
    return start


def as_amended(record: Record) -> dict[str, Any]:
    """The start row, with every correction applied."""
    start = copy.deepcopy(record.start) if record.amendments else record.start
    for amendment in record.amendments:
        for change in amendment["changes"]:
            key = change["key"]
            place = filters.place_of(key) if key.startswith(filters.PREFIX) else _places(record)[key]
            _table(start, place)[place[-1]] = change["new"]
    return start


def without_amendments(record: Record) -> Record:
    return replace(record, amendments=[])


def changes_for(record: Record, wanted: Mapping[str, str]) -> list[dict[str, Any]]:
    places, start = _places(record), copy.deepcopy(as_amended(record))
    changes = []
    for key, text in wanted.items():
        if key.startswith(filters.PREFIX):
            filters.check_entry(record, key, value := _number(key, text))
            place = filters.place_of(key)
            changes.append({"key": key, "old": _table(start, place).get(place[-1]), "new": value})
            continue
        if key not in places:
            raise InputError(f"--set {key}: cannot be corrected. These can: {', '.join(places)}, filter.CYCLE.KEY")
        if key in SECOND_KEYS and not is_condition_b(record):
            raise InputError(f"--set {key}: belongs to condition B, which is type1 on a plug-in hybrid under UN R101")
        if key in RECHARGE_KEYS and record.start["procedure"] not in DEPLETING and not is_condition_b(record):
            raise InputError(f"--set {key}: belongs to a run of {' or '.join(DEPLETING)}")
        old = _table(start, places[key]).get(places[key][-1])
        if key in ENTERED_KEYS and _was_measured(record, key):
            raise InputError(f"--set {key}: that was measured, and cannot be corrected")
        changes.append({"key": key, "old": old, "new": _number(key, text) if key in _NUMBERS else text})
    return changes


def _was_measured(record: Record, key: str) -> bool:
    """By a logged soak, by the clock since an earlier run, or by the vehicle's own sensor."""
    given = record.start["preparation"]
    if key.startswith("soak_") and record.start["procedure"] == "soak":
        return True
    if key == "soak_h" and (key in given or given.get(UNDRIVEN)):  # typed in, or from a drive that the clock never saw
        return False
    if key.startswith("soak_") and given.get("soak_logged_h"):
        return True
    unentered = {name: value for name, value in given.items() if name != key}
    return key in preparation(replace(record, start=record.start | {"preparation": unentered}))


def _number(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"--set {key}: should be a number, 0 or more, with a decimal point, not {text!r}")
    return value


def _shown(value: object) -> object:
    return "nothing" if value in (None, "") else value


def describe(amendment: Mapping[str, Any]) -> str:
    # A filter's first entry has some twenty figures, which the hand-off shows better than a sentence can.
    weighed = [each for each in amendment["changes"] if each["key"].startswith(filters.PREFIX) and each["old"] is None]
    others = [each for each in amendment["changes"] if each not in weighed]
    parts = [f"{each['key']} from {_shown(each['old'])} to {each['new']}" for each in others]
    counts = Counter(filters.place_of(each["key"])[1] for each in weighed)
    parts += [f"the PM filter of cycle {number} has {count} new entries" for number, count in counts.items()]
    parts += [amendment["note"]] * bool(amendment["note"]) + ["the test is declared void"] * amendment["void"]
    before, after = amendment.get("verdict_before"), amendment.get("verdict_after")
    parts += [f"this turned the verdict from {before} to {after}"] * (before != after and not amendment["void"])
    when = amendment["utc"][:19].replace("T", " ")
    return f"Amended by {amendment['by']} at {when} UTC: {'; '.join(parts)}. Reason: {amendment['why']}"
