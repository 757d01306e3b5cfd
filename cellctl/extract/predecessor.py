"""What a run hands on to the one that follows it: above all, to which test the next recharge belongs."""

from typing import Any

from cellctl.model.procedures import procedure_named
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.record.schema import Predecessor
from cellctl.results.electrified.rules import has_conditions


def is_condition_b(record: Record) -> bool:
    """Tell whether this run is a plug-in hybrid's test at its minimum state of charge, under UN R101."""
    start = record.start
    return start.procedure_type.sustains_charge and has_conditions(start.tested_vehicle, start.edition)


def predecessor(record: Record) -> Predecessor:
    """Describe this run for the start row of the next."""
    before = record.start.after
    tick = next(reversed(record.facts(facts.STANDSTILL_TICK)), record.cycles[-1].end_tick if record.cycles else None)
    driven_until_utc = record.utc_at(min(tick or record.last_tick, record.last_tick))
    return Predecessor(
        run=record.folder.resolve().name,
        procedure=record.start.procedure,
        digest=record.digest,
        driven_until_utc=before.driven_until_utc if before and tick is None else driven_until_utc,
        **_links(record, before),
    )


def _links(record: Record, before: Predecessor | None) -> dict[str, Any]:
    """Return the keys that tie the next recharge to its test."""
    procedure, folder = record.start.procedure_type, record.folder.resolve()
    if is_condition_b(record):
        return {"depleted_in": folder, "condition_b": folder}
    if procedure.depletes:
        return {"depleted_in": folder, "unplugged_utc": record.first(facts.UNPLUGGED_UTC)}
    if before is None:
        return {}
    if procedure.recharges:
        was_e2 = before.depleted_in and procedure_named(before.procedure).sustains_charge and record.is_sound
        return {"condition_b": before.condition_b} if was_e2 else {}
    if procedure.discharges:
        is_for_e3 = procedure_named(before.procedure).recharges and before.condition_b and record.is_sound
        return {"depleted_in": before.condition_b, "key_prefix": "second_"} if is_for_e3 else {}
    # A sustaining test may lie between a depleting one and its recharge (Sub-Annex 8, 3.2.6). Under R101 nothing may.
    may_lie_between = record.start.edition.family.may_sustain_before_recharge
    return {"depleted_in": before.depleted_in} if may_lie_between else {}
