"""The charge-depleting test of a plug-in hybrid (Sub-Annex 8, 3.2.4)."""

from collections.abc import Iterator, Sequence

from cellctl.cycles.applicable import applicable_cycle
from cellctl.errors import InputError
from cellctl.model.check import Check, Rule
from cellctl.model.electrified import ChargeDepleting
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.result import CycleResult, Pollutants, Result
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.checks.applicable_cycle import why_not
from cellctl.results.electrified import driving, recharge, rules
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.electrified.reporting import reported
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.final.adjustments import measured_pollutants
from cellctl.results.final.limits import judge_limits
from cellctl.results.partners import partner_check
from cellctl.results.wltp.depleting import depleting_figures
from cellctl.results.wltp.utility import LATER_CURVE
from cellctl.results.wltp.weighting import Sustaining, with_sustaining

FUEL_CELL = "A plug-in fuel-cell vehicle follows equations that the draft of UN R154 leaves undecided."


def cycle_reec(data: CycleData, change_wh: float | None, vehicle: Vehicle, edition: Edition) -> float | None:
    """Return the REEC of a whole cycle whose target is known, from its trace or as the applicable cycle."""
    if change_wh is None or driving.is_cut(data) or rules.has_conditions(vehicle, edition):
        return None
    try:
        if data.speed_trace:
            demand_wh = rules.cycle_energy_wh(data.speed_trace.target_kmh, vehicle)
        else:
            applicable = applicable_cycle(vehicle, edition)
            demand_wh = 0 if why_not(data, applicable) else rules.cycle_energy_wh(applicable.target_kmh, vehicle)
    except InputError:
        return None  # the check of the data names the missing key
    return rules.reec(change_wh, demand_wh) if demand_wh > 0 else None


def _transition(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> tuple[int | None, Check]:
    """Find the transition cycle n, the one before the first that meets the break-off criterion (3.2.4.4)."""
    below = rules_of(edition).break_off_reec
    limit = f"REEC below {below:g}, in cycle 2 or later"
    rule = Rule(id="confirmation", subject="Confirmation cycle", limit=limit, paragraph=edition.cite("3.2.4.4"))
    for before, (data, cycle) in enumerate(zip(handoff.cycles, cycles, strict=True)):
        cut = driving.is_cut(data)
        if cycle.reec is None and not cut:
            return None, rule.unmeasured(f"the REEC of cycle {before + 1} is not known")
        if cycle.reec is not None and cycle.reec >= below:
            continue
        if before == 0:
            text = "the test ended in cycle 1, so there is no transition cycle. Was the battery full?"
            return None, rule.says("fail", text, cycle.reec)
        if cycle.reec is None:
            text = f"the vehicle broke off in cycle {before + 1}, which counts as it and enters no figure"
            return before, rule.says("warn", text)
        text = f"cycle {before + 1}, with a REEC of {cycle.reec:.4f}"
        if before + 1 < len(cycles):
            return before, rule.says("warn", f"{text}; the cycles after it enter no figure", cycle.reec)
        return before, rule.says("pass", text, cycle.reec)
    last = cycles[-1].reec
    return None, rule.says("fail", f"there is none: the last cycle's REEC is still {last:.4f}", last)


def _why_unregulated(handoff: Handoff, partner: Result | None, edition: Edition) -> str | None:
    why = driving.why_not_all_applicable(handoff, edition)
    return why or ("the charge-sustaining test is not one" if partner and not partner.regulated else None)


def _partner_checks(partner: Result, figures: ChargeDepleting | None, edition: Edition) -> Iterator[Check]:
    yield partner_check(partner, "sustaining", "Charge-sustaining test", edition.cite("3.2.5"))
    if figures and (share := figures.transition_share) is not None:
        subject, paragraph = (
            "Depleting share of the transition cycle",
            edition.cite("4.4.5 (the limit is cellctl's own)"),
        )
        rule = Rule(id="transition-share", subject=subject, limit="0 to 1", paragraph=paragraph)
        yield rule.judge(share, 0 <= share <= 1, otherwise="warn")


def _notes(handoff: Handoff, figures: ChargeDepleting, partner: Result | None, edition: Edition) -> Iterator[str]:
    if handoff.recharge_energy_wh is None:
        yield recharge.NOT_YET
    if figures.aer_km is None:
        yield "No all-electric range: it needs the engine's running time in each phase, and the distance to its start."
    elif figures.aer_city_km is None and edition.has_city_values:
        yield "No all-electric city range: no city cycle was driven without the engine."
    if handoff.vehicle.has_fuel_cell and figures.fuel_cd_kg_per_100km is None:
        yield "Hydrogen is weighted only by utility factors, and only where it is given for each phase."
    if edition.utility_coefficients is None:
        yield "This edition has no utility factors, so nothing is weighted."
    if partner is None:
        yield "EAER, the actual range and weighted figures need a charge-sustaining test: use results --sustaining."
    else:
        yield "The measured values of the two tests stand in for declared ones."
        if any(phase.range_km is None for phase in figures.phases):
            yield "A phase's EAER needs its corrected charge-sustaining value, and a net discharge in that phase."


def _judge_each_cycle(
    evaluation: Evaluation, handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition
) -> None:
    """Judge each whole cycle against the emission limits by itself (3.2.4.7)."""
    numbered = enumerate(zip(handoff.cycles, cycles, strict=True), 1)
    whole = {number: cycle for number, (data, cycle) in numbered if not driving.is_cut(data)}
    judge_limits(
        evaluation, {n: measured_pollutants(cycle.total) for n, cycle in whole.items()}, handoff.vehicle, edition
    )
    given = handoff.vehicle.corrections
    if given.ki or given.deterioration or given.family_factor or given.run_in:
        evaluation.notes.append(
            "The depleting cycles are as measured: Table A8/8 applies none of the vehicle's factors."
        )


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    partner = run.sustaining_result
    evaluation = Evaluation(_why_unregulated(handoff, partner, edition))
    evaluation.topics = {"paragraphs", "tolerances", "rmsse", "phases", "electrified"}
    why, figures = driving.why_unfinished(handoff), None
    broke_off = why is None and driving.is_cut(handoff.cycles[-1])
    checks = driving.driving_checks(handoff, cycles, broke_off, edition)
    if why is None:
        transition, confirmation = _transition(handoff, cycles, edition)
        checks.append(confirmation)
        if len(cycles) > 1:
            checks.append(driving.soak_check(handoff, edition))
        checks += driving.break_off_checks(handoff, cycles, edition.cite("3.2.4.4"), edition) if broke_off else []
        figures = depleting_figures(handoff, cycles, transition, edition) if transition else None
        why = (
            "they need every distance, and the batteries discharging" if transition else "no transition cycle is known"
        )
        if transition and not figures:
            rule = Rule(id="depletion", subject="Depletion", limit="a net discharge", paragraph=edition.cite("4.3.1"))
            checks.append(rule.unmeasured("none is known up to the transition cycle"))
    if figures and partner and partner.corrected:
        key = "fuel_kg_per_100km" if handoff.vehicle.has_fuel_cell else "co2_g_per_km"
        sustaining = Sustaining(partner.cycles[0], partner.corrected, key, partner.pollutants or Pollutants())
        figures = with_sustaining(figures, cycles, sustaining, handoff.recharge_energy_wh, edition)
    checks += _partner_checks(partner, figures, edition) if partner else []
    evaluation.checks = checks + condition_checks(handoff, cycles, evaluation.unregulated is None, edition)
    if handoff.vehicle.has_engine:
        _judge_each_cycle(evaluation, handoff, cycles, edition)
    if figures is None:
        evaluation.notes.append(f"No charge-depleting figures: {why}.")
        return evaluation
    evaluation.charge_depleting = figures
    evaluation.reported = reported(edition, handoff.recharge_energy_wh, depleting=figures)
    evaluation.notes += _notes(handoff, figures, partner, edition)
    evaluation.topics.add("rounding")
    if figures.utility_factor is not None and handoff.vehicle.emission_character:
        evaluation.unconfirmed.append(LATER_CURVE)
    else:
        evaluation.topics.add("depleting")
    if handoff.vehicle.has_fuel_cell:
        evaluation.unconfirmed.append(FUEL_CELL)
    return evaluation
