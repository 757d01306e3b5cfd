"""How a test of many cycles was driven: each cycle's trace, and the break-off that ends the last."""

from collections.abc import Sequence

from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.cycles.tolerance import excursions
from cellctl.errors import InputError
from cellctl.model.check import Check, Rule, at_most, gravest
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.result import CycleResult, Excursion, PhaseFigures
from cellctl.model.words import phase_title, vehicle_lack
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.checks import signals
from cellctl.results.checks.applicable_cycle import why_not
from cellctl.results.checks.driving import excursion_check, fan_check, index_checks
from cellctl.results.electrified.interruptions import leads_to_the_end, was_cut
from cellctl.results.electrified.rules import CONSTANT_SPEED, break_budget_s, hourly_tolerance
from cellctl.results.formulas.masses import sum_if_known
from cellctl.results.formulas.trace import boundaries
from cellctl.results.r101 import trace_violations


def is_cut(cycle: CycleData) -> bool:
    return not all(phase.complete for phase in cycle.phases)


def why_unfinished(handoff: Handoff) -> str | None:
    """Say why the test did not reach its end. Only the break-off or an interruption may cut a phase."""
    if why := signals.why_stopped(handoff):
        return why
    if not handoff.cycles:
        return "no cycle was driven"
    phases = [
        (number, phase)
        for number, cycle in enumerate(handoff.cycles, 1)
        for phase in (cycle.phases[:-1] if was_cut(cycle) and not handoff.vehicle.has_engine else cycle.phases)
    ]
    cut = (
        f"phase {phase_title(phase.name)} of cycle {number} is incomplete"
        for number, phase in phases[:-1]
        if not phase.complete
    )
    return next(cut, None)


def why_not_all_applicable(handoff: Handoff, edition: Edition) -> str | None:
    try:
        applicable = applicable_cycle(handoff.vehicle, edition)
    except InputError as error:
        return f"the applicable cycle is unknown, as {vehicle_lack(error)}"
    whys = (why_not(cycle, applicable, may_be_cut=True) for cycle in handoff.cycles)
    return next(filter(None, whys), None) if handoff.cycles else "no cycle was driven"


def closing_excursion(data: CycleData, cycle: CycleResult) -> Excursion | None:
    """Return the excursion that is still going on when the trace ends."""
    if data.speed_trace is None or not cycle.trace.excursions:
        return None
    last = cycle.trace.excursions[-1]
    return (
        last if round((last.start_s + last.duration_s) * SAMPLE_RATE_HZ) >= len(data.speed_trace.target_kmh) else None
    )


def is_fading(index: int, cycles: Sequence[CycleData], edition: Edition) -> bool:
    """Say whether the cycle before the break-off fell behind in its last phase, at full accelerator (3.1.1.2).

    That is no fault of the driver's, so it voids nothing. But only its phases that were followed enter a result.
    """
    trace = cycles[index].speed_trace
    if trace is None or not (index and leads_to_the_end(index, cycles)) or len({cycle.name for cycle in cycles}) > 1:
        return False
    departures = excursions(trace.target_kmh, trace.driven_kmh, edition.trace)
    starts = [
        round(excursion.start_s * SAMPLE_RATE_HZ)
        for excursion in departures
        if excursion.duration_s > edition.trace.max_duration_s
    ]
    last_phase = boundaries(cycles[index].phases)[-2]
    return bool(starts) and all(at > last_phase and trace.driven_kmh[at] < trace.target_kmh[at] for at in starts)


def followed_phases(data: CycleData, cycle: CycleResult, edition: Edition) -> list[PhaseFigures]:
    """Return those phases of the cycle with the break-off that may enter a result (4.4.2)."""
    edges_s = [sample / SAMPLE_RATE_HZ for sample in boundaries(data.phases)]
    too_long = [
        excursion for excursion in cycle.trace.excursions or [] if excursion.duration_s > edition.trace.max_duration_s
    ]
    return [
        figures
        for phase, figures, from_s, to_s in zip(data.phases, cycle.phases, edges_s, edges_s[1:], strict=False)
        if phase.complete
        and not any(
            from_s < excursion.start_s + excursion.duration_s and excursion.start_s < to_s for excursion in too_long
        )
    ]


def break_off_checks(handoff: Handoff, cycles: Sequence[CycleResult], paragraph: str, edition: Edition) -> list[Check]:
    """Check that the last cycle ends at the break-off, neither before nor after, and that the vehicle then stopped."""
    rules, stop_s = rules_of(edition), [handoff.evidence.stop_after_break_off_s]
    after_s, within_s = rules.cycle_break_off.after_s, rules.stop_after_break_off_s
    subject = "Standstill after the break-off"
    stop = [at_most("break-off-stop", subject, stop_s, within_s, "s", paragraph)] if within_s else []
    if hourly_tolerance(handoff.procedure_type, handoff.vehicle, edition):
        return [trace_violations.break_off_check(handoff.cycles[-1], paragraph, edition), *stop]
    limit = f"ends after {after_s:g} s outside the tolerance"
    rule = Rule(id="break-off", subject="Break-off", unit="s", limit=limit, paragraph=paragraph)
    trace = handoff.cycles[-1].speed_trace
    if trace is None:
        return [rule.unmeasured("no speed trace"), *stop]
    closing = closing_excursion(handoff.cycles[-1], cycles[-1])
    outside_s = closing.duration_s if closing else 0.0
    met = after_s <= outside_s <= after_s + house_limits.BREAK_OFF_OVERRUN_S
    if met and trace.driven_kmh[-1] > trace.target_kmh[-1]:
        return [rule.says("warn", "the vehicle was too fast, so its battery may not be empty", outside_s), *stop]
    return [rule.judge(outside_s, met, where="outside the tolerance at the end"), *stop]


def _excursions(data: CycleData, cycle: CycleResult, broke_off: bool, edition: Edition) -> Check:
    """Judge one cycle's excursions, leniently where no figure rests on it: at constant speed, cut or fading."""
    closing = closing_excursion(data, cycle) if broke_off else None
    departures = cycle.trace.excursions
    counted = None if departures is None else [excursion for excursion in departures if excursion is not closing]
    check = excursion_check(counted, edition, data.speed_trace.target_kmh if data.speed_trace else None)
    lenient = broke_off or data.name == CONSTANT_SPEED or was_cut(data)
    after_s = rules_of(edition).cycle_break_off.after_s
    if lenient and check.status == "fail" and all(excursion.duration_s < after_s for excursion in counted or []):
        return check.model_copy(update={"status": "warn"})
    return check


def driving_checks(handoff: Handoff, cycles: Sequence[CycleResult], broke_off: bool, edition: Edition) -> list[Check]:
    """Judge the driving of each cycle by itself. Each check shows the cycle that came off worst."""
    rule = Rule(id="completion", subject="Completion", limit="the whole test", paragraph=edition.paragraphs.completion)
    why = why_unfinished(handoff)
    by_cycle: list[tuple[int, Check]] = []
    hourly = hourly_tolerance(handoff.procedure_type, handoff.vehicle, edition)
    for number, (data, cycle) in enumerate([] if hourly else zip(handoff.cycles, cycles, strict=True), 1):
        fading = broke_off and handoff.procedure_type.measures_range and is_fading(number - 1, handoff.cycles, edition)
        by_cycle.append((number, _excursions(data, cycle, fading or (broke_off and number == len(cycles)), edition)))
        if data.name != CONSTANT_SPEED and not is_cut(data) and not fading:
            by_cycle += [(number, check) for check in index_checks(cycle.trace.iwr_pct, cycle.trace.rmsse_kmh, edition)]
    return [
        rule.says("fail", why) if why else rule.says("pass", "driven to its end"),
        *signals.supervision_checks(handoff.evidence),
        *([trace_violations.tolerance_check(handoff, broke_off, hourly, edition)] if hourly else gravest(by_cycle)),
        *signals.speed_gap_checks(handoff.evidence, edition),
        fan_check(handoff.evidence, edition),
    ]


def soak_check(handoff: Handoff, edition: Edition) -> Check:
    soaks_s: list[float | None] = list(handoff.evidence.breaks_s or [])
    check = at_most("soak", "Longest soak", soaks_s, rules_of(edition).soak_limit_s, "s", cite(edition, "soak"))
    if check.status != "fail" and len(soaks_s) < len(handoff.cycles) - 1:
        return check.model_copy(update={"status": "not-measured", "message": "Longest soak: not known for every soak"})
    return check


def _middle_segment(cycles: Sequence[CycleResult]) -> list[CycleResult]:
    last_dynamic = max((index for index, cycle in enumerate(cycles) if cycle.name != CONSTANT_SPEED), default=0)
    return [cycle for cycle in cycles[:last_dynamic] if cycle.name == CONSTANT_SPEED]


def breaks_check(handoff: Handoff, cycles: Sequence[CycleResult], method: str, edition: Edition) -> Check:
    rules, breaks_s = rules_of(edition), handoff.evidence.breaks_s
    fixed = rules.consecutive_breaks.get(handoff.vehicle.powertrain or "") if method == "consecutive" else None
    counted = _middle_segment(cycles) if rules.breaks_by == "middle-segment" else cycles
    driven_km = sum_if_known(cycle.total.distance_km for cycle in counted) if counted else 0.0
    budget_s = fixed.total_s if fixed else None if driven_km is None else break_budget_s(driven_km, rules)
    limit = "as the manufacturer recommends" if budget_s is None else f"at most {budget_s:g} s"
    limit += f", in at most {fixed.count}" if fixed else ""
    paragraph = cite(edition, "hybrid-range" if handoff.vehicle.has_engine else "breaks")
    rule = Rule(id="breaks", subject="All breaks", unit="s", limit=limit, paragraph=paragraph)
    if breaks_s is None or driven_km is None:
        return rule.unmeasured()
    total_s = round(sum(breaks_s), 6)
    # Beyond the table, what it allows for a shorter test needs no recommendation.
    if budget_s is None:
        return rule.judge(total_s, total_s <= rules.breaks[-1][1], otherwise="not-measured")
    if fixed and len(breaks_s) > fixed.count:
        return rule.judge(total_s, False, where=f"in {len(breaks_s)}")
    interrupted = any(cycle.interruption for cycle in handoff.cycles)
    return rule.judge(total_s, total_s <= budget_s, where="with the interruption" if interrupted else "")
