"""The check that the samples hold their values, without which the driving cannot be judged."""

from cellctl.model.check import Check, Rule, Status
from cellctl.model.evidence import EmptySamples
from cellctl.model.handoff import Handoff
from cellctl.regulations import Edition, house_limits
from cellctl.results.evaluation import Evaluation

ON_THE_DRIVER = ("excursions", "iwr", "rmsse")


def _most_empty(empty: EmptySamples) -> int:
    return house_limits.EMPTY_SAMPLES + int(house_limits.EMPTY_SAMPLES_PCT / 100 * empty.samples)


def speed_is_holed(handoff: Handoff) -> bool:
    empty = handoff.evidence.empty_samples
    return empty is not None and empty.without_speed > _most_empty(empty)


def _empty_check(empty: EmptySamples, fills_bags: bool, edition: Edition) -> Check:
    most = _most_empty(empty)
    paragraph = f"{edition.paragraphs.speed_sampling} (the number is cellctl's own)"
    rule = Rule(id="empty-samples", subject="Empty samples", limit=f"at most {most} a signal", paragraph=paragraph)
    # A sensor's counter may bridge the current, and `battery-current` says whether it did.
    signals: list[tuple[int, str, str, Status]] = [
        (empty.without_speed, "roller speed", "the dyno", "fail"),
        (empty.without_flow if fills_bags else 0, "CVS flow", "the CVS", "fail"),
        (empty.without_current, "battery current", "a current sensor", "warn"),
    ]
    counts = ", ".join(f"{count} have no {signal}" for count, signal, _, _ in signals if count)
    text = f"of {empty.samples}, {counts}" if counts else "none"
    for count, _, device, status in signals:
        if count > most:
            return rule.says(status, f"{text} (limit: {rule.limit}): {device} answered too slowly or too seldom", count)
    return rule.says("pass", text, max(count for count, *_ in signals))


def _without_blame(check: Check, handoff: Handoff) -> Check:
    """Withdraw a finding against the driver that rests on too few speeds, or name a slow link beside it."""
    if check.id not in ON_THE_DRIVER or check.status != "fail":
        return check
    if speed_is_holed(handoff):
        message = f"{check.message.partition(': ')[0]}: cannot be judged, since too many roller speeds are empty"
        return check.model_copy(update={"status": "not-measured", "value": None, "message": message})
    if any(finding.id == "dyno-slow" for finding in handoff.evidence.findings):
        return check.model_copy(update={"message": f"{check.message}. The dyno's slow link may be the cause"})
    return check


def add_check(evaluation: Evaluation, handoff: Handoff, edition: Edition) -> None:
    """Add the check to any procedure that judges its trace, just ahead of what follows from it."""
    empty, ids = handoff.evidence.empty_samples, [check.id for check in evaluation.checks]
    if empty is not None and "excursions" in ids:
        evaluation.checks = [_without_blame(check, handoff) for check in evaluation.checks]
        evaluation.checks.insert(ids.index("excursions"), _empty_check(empty, handoff.fills_bags, edition))
