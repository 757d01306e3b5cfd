"""Why a run was stopped, and which of its checks say nothing more than that. No status changes here."""

from collections.abc import Sequence

from cellctl.model.causes import follows_from
from cellctl.model.check import Check
from cellctl.model.handoff import Handoff
from cellctl.results.checks.signals import why_stopped

COMPLETION = "completion"
# These judge a cycle as a whole.
OF_A_CYCLE = ("iwr", "rmsse", "plausibility", "distance-counter", "volume-counter", "dyno-force", "dyno-inertia")
# These judge a procedure as a whole, or ask for what would only serve its figures.
OF_THE_WHOLE = (
    *(COMPLETION, "break-off", "break-off-stop", "confirmation", "depletion", "end-segment", "sequence", "range"),
    *("range-method", "road-load", "bag-against-continuous", "pn-counting", "pn-gap", "pm-weights", "pm-sampling"),
)


def cause_of_stop(handoff: Handoff, checks: Sequence[Check]) -> str | None:
    """Return the id of the check that says why the run was stopped, or None if it came to its end."""
    if not why_stopped(handoff):
        return None
    findings = handoff.evidence.findings
    named = [finding.id for finding in findings if finding.consequence == "stop" and finding.message == handoff.reason]
    failed = [check.id for check in checks if check.status == "fail"]
    return next((id for id in (*named, COMPLETION) if id in failed), None)


def consequences(handoff: Handoff, checks: Sequence[Check], cause: str | None) -> list[str]:
    """List the ids of the checks that did not pass only because of the stop, or of another finding."""
    findings = handoff.evidence.findings
    grave = [finding.id for finding in findings if finding.consequence != "warn"]
    recorded = {"override", *(finding.id for finding in findings)}
    unfinished = set(OF_THE_WHOLE)
    if not all(phase.complete for phase in handoff.phases):
        unfinished.update(OF_A_CYCLE)
    if handoff.procedure_type.logs_soak:
        unfinished.add("soak-time")

    def follows_from_stop(check: Check) -> bool:
        return bool(cause) and check.id not in recorded and (check.status == "not-measured" or check.id in unfinished)

    unpassed = (check for check in checks if check.status != "pass" and check.id != cause)
    ids = (check.id for check in unpassed if follows_from(check.id, grave) or follows_from_stop(check))
    return list(dict.fromkeys(ids))
