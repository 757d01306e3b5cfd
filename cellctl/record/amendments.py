"""Late entries and corrections (ISO/IEC 17025, 7.5.2). They are added to the record; no row is ever changed."""

import copy
from collections import Counter
from dataclasses import replace
from typing import Any

from cellctl.model.history import ENTERED_KEYS
from cellctl.model.stored import as_stored, from_stored
from cellctl.model.words import quantity_of, unit_of
from cellctl.record.reader import Record
from cellctl.record.schema import Amendment, Start

Place = tuple[str, ...]

# What people typed in, by where the start row keeps it. What was measured, or set on a device, is not here.
TEXTS: dict[str, Place] = {
    "operator": ("operator",),
    "vehicle.name": ("vehicle", "name"),
    "vehicle.id": ("vehicle", "id"),
}
NUMBERS: dict[str, Place] = {
    "odometer_km": ("odometer_km",),
    "vehicle.fuel.density_kg_per_l": ("vehicle", "fuel", "density_kg_per_l"),
    "methane_response_factor": ("cell", "analyser", "methane_response_factor"),
    **{key: ("preparation", key) for key in ENTERED_KEYS},
}
# These are known only after the run, so the amendments alone hold them.
RECHARGE_KEYS = ("recharge_energy_wh", "recharge_delay_s", "longest_mains_gap_s", "recharge_duration_s")
SECOND_RECHARGE_KEYS = tuple(f"second_{key}" for key in RECHARGE_KEYS if key.startswith("recharge"))  # e3
FILTER_PREFIX = "filter."  # filter.CYCLE.KEY


def approvals(start: Start) -> dict[str, Place]:
    """Return the key of each current sensor's approval, with its place in the start row."""
    return {f"batteries.{name}.approval": ("cell", "batteries", name, "approval") for name in start.batteries}


def reversals(start: Start) -> dict[str, Place]:
    """Return the keys that say that a current sensor was the other way round than the cell file said."""
    return {f"batteries.{name}.reversed": ("cell", "batteries", name, "reversed") for name in start.batteries}


def _places(start: Start) -> dict[str, Place]:
    return TEXTS | NUMBERS | approvals(start) | reversals(start)


def entries(record: Record) -> dict[str, Any]:
    """Return the latest value of each key that an amendment has set."""
    return {change.key: change.new for amendment in record.amendments for change in amendment.changes}


def _table_at(start: dict[str, Any], place: Place) -> dict[str, Any]:
    for key in place[:-1]:
        start = start.setdefault(key, {})
    return start


def as_amended(record: Record) -> Start:
    """Return the start row with every correction applied."""
    if not record.amendments:
        return record.start
    start, places = copy.deepcopy(as_stored(record.start)), _places(record.start)
    for key, value in entries(record).items():
        if place := places.get(key):
            _table_at(start, place)[place[-1]] = value
    return from_stored(Start, start)


def present_value(record: Record, key: str) -> Any:
    """Return what a key stands at, with the amendments so far."""
    if (place := _places(record.start).get(key)) is None:
        return entries(record).get(key)
    return _table_at(as_stored(as_amended(record)), place).get(place[-1])


def without_amendments(record: Record) -> Record:
    return replace(record, amendments=[])


def describe(amendment: Amendment) -> str:
    """Say in one sentence who changed what, when and why."""
    parts, new_filter_entries = [], Counter[str]()
    for change in amendment.changes:
        if change.key.startswith(FILTER_PREFIX) and change.old is None:
            # A filter's first entry has some twenty figures, which the hand-off shows better than a sentence can.
            new_filter_entries[change.key.split(".")[1]] += 1
        else:
            old = "nothing" if change.old in (None, "") else change.old
            parts.append(f"{quantity_of(change.key)} from {old} to {change.new} {unit_of(change.key)}".rstrip())
    parts += [f"the PM filter of cycle {cycle} has {count} new entries" for cycle, count in new_filter_entries.items()]
    if amendment.note:
        parts.append(amendment.note)
    if amendment.deviation:
        parts.append(f"a deviation is recorded: {amendment.deviation}")
    if amendment.void:
        parts.append("the test is declared void")
    elif amendment.verdict_before != amendment.verdict_after:
        parts.append(f"this turned the verdict from {amendment.verdict_before} to {amendment.verdict_after}")
    when = amendment.utc[:19].replace("T", " ")
    return f"Amended by {amendment.by} at {when} UTC: {'; '.join(parts)}. Reason: {amendment.why}"
