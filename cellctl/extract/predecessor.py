"""The run that another continues."""

from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from cellctl.model.base import Model
from cellctl.record.reader import Record
from cellctl.regulations import edition

DEPLETING = ("range", "charge-depleting", "consumption")


class Predecessor(Model):
    run: str
    procedure: str
    digest: str
    driven_until_utc: datetime
    depleted_in: Path | None  # the test whose energy the next recharge puts back
    # Condition B of UN R101 is followed by a recharge (e2), a discharge, and a second recharge (e3).
    condition_b: Path | None = None
    key_prefix: Literal["", "second_"] = ""  # of the keys under which that test keeps the next recharge
    unplugged_utc: datetime | None = None  # t0 of a consumption test


def is_condition_b(record: Record) -> bool:
    start = record.start
    by_conditions = edition(start["regulation"]).family.has_conditions_a_b
    return by_conditions and start["procedure"] == "type1" and start["vehicle"].get("powertrain") == "ovc-hev"


def is_sound(record: Record) -> bool:
    grave = any(each["consequence"] != "warn" for each in record.facts("finding"))
    grave |= any(each["void"] for each in record.amendments)
    return bool(record.stop and record.stop["ended"] == "completed") and not grave


def _links(record: Record, before: Predecessor | None) -> dict[str, Any]:
    procedure, folder = record.start["procedure"], record.folder.resolve()
    if is_condition_b(record):
        return {"depleted_in": folder, "condition_b": folder}
    if procedure in DEPLETING:
        return {"depleted_in": folder, "unplugged_utc": next(iter(record.facts("unplugged_utc")), None)}
    if before is None:
        return {}
    if procedure == "recharge":
        was_e2 = before.depleted_in and before.procedure == "type1" and is_sound(record)
        return {"condition_b": before.condition_b} if was_e2 else {}
    if procedure == "discharge":
        is_for_e3 = before.procedure == "recharge" and before.condition_b and is_sound(record)
        return {"depleted_in": before.condition_b, "key_prefix": "second_"} if is_for_e3 else {}
    # A sustaining test may lie between a depleting one and its recharge (Sub-Annex 8, 3.2.6). Under R101 nothing may.
    may_lie_between = edition(record.start["regulation"]).family.may_sustain_before_recharge
    return {"depleted_in": before.depleted_in} if may_lie_between else {}


def predecessor(record: Record) -> Predecessor:
    start = record.start
    before = Predecessor.model_validate(start["after"]) if start["after"] else None
    tick = next(reversed(record.facts("standstill_tick")), record.cycles[-1].end_tick if record.cycles else None)
    driven_until_utc = record.utc_at(min(tick or record.last_tick, record.last_tick))
    return Predecessor(
        run=record.folder.resolve().name,
        procedure=start["procedure"],
        digest=record.digest,
        driven_until_utc=before.driven_until_utc if before and tick is None else driven_until_utc,
        **{"depleted_in": None, **_links(record, before)},
    )
