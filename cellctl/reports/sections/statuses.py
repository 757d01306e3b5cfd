"""Checks, as any report shows them."""

from collections.abc import Sequence
from typing import Literal

from cellctl.model.check import Check
from cellctl.reports.render.document import Cell, Table, Tone
from cellctl.reports.wording import STATUSES

VERDICT_TONES: dict[str, Literal["good", "bad", "doubt"]] = {"valid": "good", "void": "bad", "unverified": "doubt"}
STATUS_TONES: dict[str, Tone] = {"pass": "good", "warn": "doubt", "fail": "bad", "not-measured": "doubt"}


def status(check: Check) -> Cell:
    return Cell(STATUSES[check.status], STATUS_TONES[check.status])


def reasons(checks: Sequence[Check]) -> list[tuple[Cell, str]]:
    """For a banner."""
    return [(status(each), each.message + f" [{each.paragraph}]" * bool(each.paragraph)) for each in checks]


def checks_table(checks: Sequence[Check]) -> Table:
    return Table.of_text(
        ("Status", "Finding", "Limit", "Paragraph"),
        [[status(each), each.message, each.limit or "", Cell(each.paragraph or "", "muted")] for each in checks],
    )
