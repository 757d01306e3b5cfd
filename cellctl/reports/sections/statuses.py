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
    """Return each check's status and message, for a banner."""
    return [
        (status(check), f"{check.message} [{check.paragraph}]" if check.paragraph else check.message)
        for check in checks
    ]


def checks_table(checks: Sequence[Check]) -> Table:
    return Table.of_text(
        ("Status", "Finding", "Limit", "Paragraph"),
        [[status(check), check.message, check.limit or "", Cell(check.paragraph or "", "muted")] for check in checks],
    )
