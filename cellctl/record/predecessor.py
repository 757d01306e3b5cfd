"""The run that another continues."""

from datetime import datetime
from pathlib import Path

from cellctl.model import Model
from cellctl.record.reader import Record

DEPLETING = ("range", "charge-depleting")


class Predecessor(Model):
    run: str
    procedure: str
    digest: str
    driven_until_utc: datetime
    depleted_in: Path | None  # the test whose energy the next recharge puts back


def predecessor(record: Record) -> Predecessor:
    start = record.start
    before = start["after"] and Predecessor.model_validate(start["after"])
    tick = next(reversed(record.facts("standstill_tick")), record.cycles[-1].end_tick if record.cycles else None)
    driven_until_utc = record.utc_at(min(tick or record.last_tick, record.last_tick))
    # A sustaining test may lie between a depleting one and its recharge (Sub-Annex 8, 3.2.6).
    depleted_in = before.depleted_in if before and start["procedure"] != "recharge" else None
    return Predecessor(
        run=record.folder.resolve().name,
        procedure=start["procedure"],
        digest=record.digest,
        driven_until_utc=before.driven_until_utc if before and tick is None else driven_until_utc,
        depleted_in=record.folder.resolve() if start["procedure"] in DEPLETING else depleted_in,
    )
