"""How a test of many cycles was driven: each cycle's trace, and the break-off that ends the last."""

from collections.abc import Sequence

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.cycles.tolerance import Excursion, excursions
from cellctl.regulations import Edition, own
from cellctl.regulations.electrified import BREAK_OFF_S, STOP_AFTER_BREAK_OFF_S
from cellctl.results import checks_record
from cellctl.results.checks import Check, Rule, at_most, excursion_check, fan_check, gravest, index_checks
from cellctl.results.electrified.rules import CONSTANT_SPEED
from cellctl.results.handoff import CycleData, Handoff
from cellctl.results.result import CycleResult, PhaseFigures
from cellctl.results.trace import boundaries


def is_cut(cycle: CycleData) -> bool:
    return not all(phase.complete for phase in cycle.phases)


def why_unfinished(handoff: Handoff) -> str | None:
    """Only the last phase of all may be incomplete: that is where the vehicle broke off."""
    if why := checks_record.why_stopped(handoff):
        return why
    if not handoff.cycles:
        return "no cycle was driven"
    phases = [(number, phase) for number, cycle in enumerate(handoff.cycles, 1) for phase in cycle.phases]
    cut = (f"phase {phase.name} of cycle {number} is incomplete" for number, phase in phases[:-1] if not phase.complete)
    return next(cut, None)


def closing_excursion(data: CycleData, cycle: CycleResult) -> Excursion | None:
    """The excursion that is still going on when the trace ends."""
    if data.speed_trace is None or not cycle.trace.excursions:
        return None
    last = cycle.trace.excursions[-1]
    return (
        last if round((last.start_s + last.duration_s) * SAMPLE_RATE_HZ) >= len(data.speed_trace.target_kmh) else None
    )


def is_fading(index: int, cycles: Sequence[CycleData], edition: Edition) -> bool:
    """Whether the cycle before the break-off fell behind in its last phase, at full accelerator (3.1.1.2).

    That is no fault of the driver's, so it voids nothing. But only its phases that were followed enter a result.
    """
    trace = cycles[index].speed_trace
    if trace is None or not 0 < index == len(cycles) - 2 or len({cycle.name for cycle in cycles}) > 1:
        return False
    found = excursions(trace.target_kmh, trace.driven_kmh, edition.trace)
    starts = [round(each.start_s * SAMPLE_RATE_HZ) for each in found if each.duration_s > edition.trace.max_duration_s]
    last_phase = boundaries(cycles[index].phases)[-2]
    return bool(starts) and all(at > last_phase and trace.driven_kmh[at] < trace.target_kmh[at] for at in starts)


def followed_phases(data: CycleData, cycle: CycleResult, edition: Edition) -> list[PhaseFigures]:
    """Of the cycle with the break-off, those that may enter a result (4.4.2)."""
    edges_s = [sample / SAMPLE_RATE_HZ for sample in boundaries(data.phases)]
    too_long = [each for each in cycle.trace.excursions or [] if each.duration_s > edition.trace.max_duration_s]
    return [
        figures
        for phase, figures, from_s, to_s in zip(data.phases, cycle.phases, edges_s, edges_s[1:], strict=False)
        if phase.complete
        and not any(from_s < each.start_s + each.duration_s and each.start_s < to_s for each in too_long)
    ]


def break_off_checks(handoff: Handoff, cycles: Sequence[CycleResult], paragraph: str) -> list[Check]:
    """That the last cycle ends at the break-off, neither before nor after it, and that the vehicle then stopped."""
    limit = f"ends after {BREAK_OFF_S:g} s outside the tolerance"
    rule = Rule(id="break-off", subject="Break-off", unit="s", limit=limit, paragraph=paragraph)
    stop_s = [handoff.evidence.stop_after_break_off_s]
    stop = at_most("break-off-stop", "Standstill after the break-off", stop_s, STOP_AFTER_BREAK_OFF_S, "s", paragraph)
    trace = handoff.cycles[-1].speed_trace
    if trace is None:
        return [rule.unmeasured("no speed trace"), stop]
    closing = closing_excursion(handoff.cycles[-1], cycles[-1])
    outside_s = closing.duration_s if closing else 0.0
    met = BREAK_OFF_S <= outside_s <= BREAK_OFF_S + own.BREAK_OFF_OVERRUN_S
    if met and trace.driven_kmh[-1] > trace.target_kmh[-1]:
        return [rule.says("warn", "the vehicle was too fast, so its battery may not be empty", outside_s), stop]
    return [rule.judge(outside_s, met, where="outside the tolerance at the end"), stop]


def _excursions(data: CycleData, cycle: CycleResult, broke_off: bool, edition: Edition) -> Check:
    """No figure rests on how a constant speed was held, or on a fading vehicle's last phases."""
    closing = closing_excursion(data, cycle) if broke_off else None
    found = cycle.trace.excursions
    counted = None if found is None else [each for each in found if each is not closing]
    check = excursion_check(counted, edition)
    lenient = broke_off or data.name == CONSTANT_SPEED
    if lenient and check.status == "fail" and all(each.duration_s < BREAK_OFF_S for each in counted or []):
        return check.model_copy(update={"status": "warn"})
    return check


def driving_checks(handoff: Handoff, cycles: Sequence[CycleResult], broke_off: bool, edition: Edition) -> list[Check]:
    """The limits apply to each cycle by itself. Each check shows the cycle that came off worst."""
    rule = Rule(id="completion", subject="Completion", limit="the whole test", paragraph=edition.paragraphs.completion)
    why = why_unfinished(handoff)
    by_cycle: list[tuple[int, Check]] = []
    for number, (data, cycle) in enumerate(zip(handoff.cycles, cycles, strict=True), 1):
        fading = broke_off and handoff.procedure == "range" and is_fading(number - 1, handoff.cycles, edition)
        by_cycle.append((number, _excursions(data, cycle, fading or (broke_off and number == len(cycles)), edition)))
        if data.name != CONSTANT_SPEED and not is_cut(data) and not fading:
            by_cycle += [(number, each) for each in index_checks(cycle.trace.iwr_pct, cycle.trace.rmsse_kmh, edition)]
    return [
        rule.says("fail", why) if why else rule.says("pass", "driven to its end"),
        *checks_record.supervision_checks(handoff.evidence),
        *gravest(by_cycle),
        *checks_record.speed_gap_checks(handoff.evidence, edition),
        fan_check(handoff.evidence, edition),
    ]
