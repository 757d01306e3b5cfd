"""A vehicle that falls behind at full accelerator is not badly driven (Sub-Annex 6, 1.2.6.5.1; Sub-Annex 7, 7.1)."""

from collections.abc import Sequence

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.cycles.tolerance import excursions
from cellctl.model.check import Check, Rule
from cellctl.model.handoff import CycleData, Handoff, SpeedTrace
from cellctl.regulations import Edition


def as_judged_kmh(cycle: CycleData, trace: SpeedTrace) -> Sequence[float]:
    """Return the driven speed, with the target in its place wherever it fell behind at full accelerator.

    A cycle that broke off is left as it is, since there falling behind is the point.
    """
    if not cycle.full_accelerator_s or not all(phase.complete for phase in cycle.phases):
        return trace.driven_kmh
    judged = list(trace.driven_kmh)
    for start_s, end_s in cycle.full_accelerator_s:
        inside = slice(round(start_s * SAMPLE_RATE_HZ), round(end_s * SAMPLE_RATE_HZ))
        judged[inside] = map(max, judged[inside], trace.target_kmh[inside])
    return judged


def full_accelerator_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    """Warn of deviations at full accelerator. They void nothing, but must be in the test's sheets."""
    excused_s = 0.0
    for cycle in handoff.cycles:
        if (trace := cycle.speed_trace) and cycle.full_accelerator_s:
            driven_s, judged_s = (
                sum(excursion.duration_s for excursion in excursions(trace.target_kmh, speeds_kmh, edition.trace))
                for speeds_kmh in (trace.driven_kmh, as_judged_kmh(cycle, trace))
            )
            excused_s += driven_s - judged_s
    rule = Rule(id="full-accelerator", subject="Full accelerator", limit=None, paragraph=edition.paragraphs.excursions)
    text = f"{excused_s:.1f} s below the band, which count as driven on the target"
    return [rule.says("warn", text, round(excused_s, 1))] if excused_s > 0.05 else []
