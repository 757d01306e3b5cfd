"""What each release changed in the results, so that the runs of earlier releases stay proven."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cellctl.model.check import Check
from cellctl.model.handoff import Handoff
from cellctl.release import release_in
from cellctl.results.checks.empty_samples import speed_is_holed


@dataclass(frozen=True, kw_only=True)
class Correction:
    """A result that a release corrects. Keep it narrow: `verify` accepts any stored value that it covers."""

    release: str
    summary: str  # what was wrong, in the words of CHANGELOG.md
    applies_to: Callable[[Handoff], bool]
    keys: tuple[str, ...]  # patterns such as "result.corrected.*", "result.checks.bag-age.*" or "result.verdict"


CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        release="0.2.0",
        summary="The driver was blamed for a trace in which too many roller speeds were empty.",
        applies_to=speed_is_holed,
        keys=("result.checks.excursions.*", "result.checks.iwr.*", "result.checks.rmsse.*"),
    ),
)

# Each check that came after 0.1.0, with the release that added it.
LATER_CHECKS: dict[str, str] = {
    "analyser-as-found": "0.2.0",
    "methane-share": "0.2.0",
    "battery-sensor": "0.2.0",
    "cvs-flow": "0.2.0",
    "cvs-pressure": "0.2.0",
    "dyno-inertia": "0.2.0",
    "empty-samples": "0.2.0",
    "fuel-density": "0.2.0",
    "injection-drift": "0.2.0",
    "interruption": "0.2.0",
    "recharge-excess": "0.2.0",
    "soak-extremes": "0.2.0",
}
# Whatever software began the run, one that knows these checks has given their occasion.
NEVER_EXCUSED = ("interruption",)


def added_since(check_id: str, software: str | None) -> bool:
    """Tell whether a check is younger than this software. Another lab's counts as the first release."""
    return check_id in LATER_CHECKS and release_in(software) < release_in(LATER_CHECKS[check_id])


def made_and_not_made(checks: Sequence[Check], handoff: Handoff) -> tuple[list[Check], list[Check]]:
    """Set apart the later checks that lack evidence which the run's own software never asked for.

    Where there is evidence, a later check is made like any other, and can fail.
    """
    made: list[Check] = []
    not_made: list[Check] = []
    for check in checks:
        excused = check.status == "not-measured" and added_since(check.id, handoff.recorded_by)
        (not_made if excused and check.id not in NEVER_EXCUSED else made).append(check)
    return made, not_made


def not_made_note(not_made: Sequence[Check]) -> str:
    subjects = dict.fromkeys(check.message.partition(": ")[0] for check in not_made)
    return f"Checks not made, since the run's software did not ask for their evidence: {'; '.join(subjects)}."
