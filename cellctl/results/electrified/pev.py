"""The Type 1 test of a pure electric vehicle, consecutive or shortened (Sub-Annex 8, 3.4; UN R101, Annex 7)."""

import numpy as np

from cellctl.cycles.applicable import applicable_cycle
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.errors import InputError
from cellctl.model.check import Check, Rule
from cellctl.model.electrified import Electric
from cellctl.model.handoff import Handoff
from cellctl.model.words import vehicle_lack
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.checks.applicable_cycle import STORED_KMH, why_not
from cellctl.results.checks.gases import percent
from cellctl.results.electrified import driving, interruptions, recharge, rules
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.electrified.reporting import reported
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.r101 import nedc_range
from cellctl.results.wltp.pure_range import electric_figures, method_of, why_out_of_sequence

FIGURES = {"phases": electric_figures, "cycles": nedc_range.by_cycles, "distance": nedc_range.by_distance}


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    method, why = method_of(handoff), driving.why_unfinished(handoff)
    evaluation = Evaluation(topics={"paragraphs", "tolerances", "rmsse", "phases", "electrified"})
    if rules_of(edition).tolerance:  # the text has its own, so none is recalled
        evaluation.topics.remove("tolerances")
    checks = driving.driving_checks(handoff, cycles, broke_off=why is None, edition=edition)
    if why is None:
        paragraph = cite(edition, method)
        sequence = Rule(id="sequence", subject="Sequence", limit=f"the {method} procedure", paragraph=paragraph)
        why = why_out_of_sequence(handoff.cycles, method, edition)
        checks.append(sequence.says("fail", why) if why else sequence.says("pass", method))
        checks += driving.break_off_checks(handoff, cycles, paragraph, edition)
        checks.append(driving.breaks_check(handoff, cycles, method, edition))
    electric = evaluation.electric = None if why else FIGURES[rules_of(edition).range_by](handoff, cycles, edition)
    evaluation.unregulated = _why_unregulated(handoff, method, electric, edition)
    if electric is None:
        evaluation.notes.append(f"No range: {why or 'it needs every distance, and the batteries discharging'}.")
        missing = Rule(id="range", subject="Range", limit="known", paragraph=cite(edition, "range"))
        checks += [] if why else [missing.unmeasured("it cannot be computed")]
    else:
        checks += _method_checks(handoff, electric, edition)
        if rules_of(edition).weights_whole_cycles:
            checks += nedc_range.weighting_checks(electric, handoff, cycles, edition)
        if electric.end_segment_share is not None:
            checks += [_constant_speed_check(handoff, edition), _end_segment_check(electric.end_segment_share, edition)]
        evaluation.reported = reported(edition, handoff.recharge_energy_wh, electric=electric)
        evaluation.topics.add("rounding")
        if rules_of(edition).range_is_distance_driven:
            evaluation.notes.append("The consumption comes from a test of its own: use run consumption.")
        elif handoff.recharge_energy_wh is None:
            evaluation.notes.append(recharge.NOT_YET)
    checks += interruptions.gap_checks(handoff, edition)
    evaluation.notes += interruptions.gap_notes(handoff, edition)
    evaluation.checks = checks + condition_checks(handoff, cycles, evaluation.unregulated is None, edition)
    return evaluation


def _why_unregulated(handoff: Handoff, method: rules.Method, electric: Electric | None, edition: Edition) -> str | None:
    try:
        full = applicable_cycle(handoff.vehicle, edition)
        city = rules.city_cycle(handoff.vehicle, edition) if rules_of(edition).segment_ends_with == "city" else full
    except InputError as error:
        return f"the applicable cycle is unknown, as {vehicle_lack(error)}"
    dynamic = [cycle for cycle in handoff.cycles if cycle.name != rules.CONSTANT_SPEED]
    for index, cycle in enumerate(dynamic):
        if why := why_not(cycle, city if method == "shortened" and index % 2 else full, may_be_cut=True):
            return why
    ranges_km = {"estimated": handoff.vehicle.estimated_range_km, "measured": electric and electric.range_km}
    for kind, range_km in ranges_km.items():
        if range_km and (due := rules.range_method(range_km, full, rules_of(edition))) != method:
            return f"the {kind} range of {range_km:.1f} km calls for the {due} procedure"
    return None if dynamic else "no cycle was driven"


def _method_checks(handoff: Handoff, electric: Electric, edition: Edition) -> list[Check]:
    """Warn if the range calls for the other procedure. This one still measures a range, but not the regulated one."""
    if electric.range_km is None or not rules_of(edition).shortened_from_cycles:
        return []
    try:
        due = rules.range_method(electric.range_km, applicable_cycle(handoff.vehicle, edition), rules_of(edition))
    except InputError:
        return []  # the check of the data names the missing key
    limit, paragraph = "the range confirms it", cite(edition, "method")
    rule = Rule(id="range-method", subject="Procedure", limit=limit, paragraph=paragraph)
    text = f"{electric.range_km:.1f} km calls for the {due} one"
    return [rule.says("pass" if due == electric.method else "warn", text, electric.range_km)]


def _end_segment_check(share: float, edition: Edition) -> Check:
    allowed_pct, share_pct = percent(rules_of(edition).end_segment_share, 1), percent(share, 1)
    subject, limit = "Energy left for the last segment", f"at most {allowed_pct:g} %"
    rule = Rule(id="end-segment", subject=subject, unit="%", limit=limit, paragraph=cite(edition, "constant-speed"))
    return rule.judge(share_pct, share_pct <= allowed_pct)


def _constant_speed_check(handoff: Handoff, edition: Edition) -> Check:
    usual_kmh, ramp_s = rules_of(edition).constant_speed_kmh, rules_of(edition).constant_speed_ramp_s
    least_kmh = min(usual_kmh, handoff.vehicle.max_speed_kmh or usual_kmh)
    limit = f"one speed of {least_kmh:g} km/h or more, reached within {ramp_s:g} s"
    paragraph = cite(edition, "constant-speed")
    rule = Rule(id="constant-speed", subject="Constant speed", unit="km/h", limit=limit, paragraph=paragraph)
    traces = [cycle.speed_trace for cycle in handoff.cycles if cycle.name == rules.CONSTANT_SPEED]
    targets = [np.array(trace.target_kmh) for trace in traces if trace]
    if len(targets) < len(traces):
        return rule.unmeasured("no speed trace")
    ramp = round(ramp_s * SAMPLE_RATE_HZ)
    top_kmh = max(float(target.max()) for target in targets)
    # A shorter piece may be all ramps.
    reached_kmh = [float(target[: ramp + 1].max()) for target in targets if len(target) > 2 * ramp]
    if not reached_kmh:
        return rule.says("pass", "no segment is long enough to hold a speed")
    return rule.judge(min(reached_kmh), min(reached_kmh) >= max(top_kmh, least_kmh) - STORED_KMH)
