"""A plug-in hybrid under UN R101: condition A, condition B, and their weighting (Annex 8, 3 and 4)."""

from collections.abc import Iterator, Sequence

from cellctl.model.check import Rule
from cellctl.model.electrified import ChargeDepleting, Condition, Weighted
from cellctl.model.handoff import Handoff
from cellctl.model.recording import described, formula, named
from cellctl.model.result import Corrected, CycleResult, Result
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.regulations.rounding import round_half_up
from cellctl.results.electrified import driving
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.electrified.reporting import reported
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.formulas.masses import all_known
from cellctl.results.partners import partner_check
from cellctl.results.r101 import by_parts, hybrid_range

BURNT = ("co2_g_per_km", "fuel_l_per_100km", "fuel_m3_per_100km")


@formula("Annex 8, 3.4.2, 3.4.4 and 3.4.6")
def weighted(a: float | None, b: float | None, range_km: float, between_recharges_km: float) -> float | None:
    if a is None or b is None:
        return None
    return (range_km * a + between_recharges_km * b) / (range_km + between_recharges_km)


@formula("Annex 8, 3.3.6")
def e4_wh(e2_wh: float | None, e3_wh: float | None) -> float | None:
    return None if e2_wh is None or e3_wh is None else e2_wh - e3_wh


@formula("Annex 8, 3.4.5")
def mains_wh_per_km(mains_wh: float | None, distance_km: float) -> float | None:
    return None if mains_wh is None else mains_wh / distance_km


def _corrected(handoff: Handoff, index: int, cycle: CycleResult, edition: Edition) -> Corrected | None:
    """Return one cycle's figures as Annex 6 leaves them. Neither condition is corrected for its charge balance."""
    alone = handoff.model_copy(update={"cycles": [handoff.cycles[index]]})
    return by_parts.evaluate(MeasuredRun(alone, [cycle], edition)).corrected


def _condition(
    handoff: Handoff, cycles: Sequence[CycleResult], mains_wh: float | None, edition: Edition
) -> Condition | None:
    """Sum masses and fuel over the cycles, and divide by the distance driven (3.2.3.5, 3.4.1 and 3.4.3)."""
    distances_km = all_known(cycle.total.distance_km for cycle in cycles)
    if not distances_km or sum(distances_km) <= 0:
        return None
    total_km = named(sum(distances_km), "distance_km", "Annex 8, 3.4.1")
    corrected = [_corrected(handoff, index, cycle, edition) for index, cycle in enumerate(cycles)]
    means: dict[str, float] = {}
    for key in BURNT:
        if values := all_known(getattr(figures, key, None) for figures in corrected):
            total = sum(value * km for value, km in zip(values, distances_km, strict=True))
            means[key] = named(total / total_km, key, "Annex 8, 3.4.1 and 3.4.3")
    return Condition(
        distance_km=total_km, mains_wh=mains_wh, mains_wh_per_km=mains_wh_per_km(mains_wh, total_km), **means
    )


def evaluate_b(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    evaluation = by_parts.evaluate(run)
    if evaluation.corrected:
        mains_wh = e4_wh(handoff.recharge_energy_wh, handoff.second_recharge_energy_wh)
        evaluation.condition_b = _condition(handoff, cycles, mains_wh, edition)
        evaluation.notes.append("This is condition B, which is not corrected for its charge balance.")
        if mains_wh is None:
            evaluation.notes.append("Its energy needs e2 and e3: recharge, discharge, and recharge again.")
    return evaluation


def _figures(
    handoff: Handoff,
    cycles: Sequence[CycleResult],
    count: int,
    result_b: Result | None,
    ranged: Result | None,
    edition: Edition,
) -> ChargeDepleting | None:
    condition_a, condition_b = (
        _condition(handoff, cycles[:count], handoff.recharge_energy_wh, edition),
        result_b and result_b.condition_b,
    )
    if condition_a is None:
        return None
    repeated = _is_repeated(handoff)
    electric_km, ovc_km = hybrid_range.ranges(handoff, count) if repeated else (None, None)
    if ranged:
        range_figures = ranged.charge_depleting
        electric_km, ovc_km = (range_figures.aer_km, range_figures.r_cdc_km) if range_figures else (None, None)
    range_km, both, whole_km = ovc_km if repeated else electric_km, dict[str, float | None](), None
    if condition_b and range_km is not None:
        words = "unrounded, to the nearest whole km"  # that is the range "according to Annex 9"
        whole_km = described(round_half_up(range_km, 0), "range_km", "Annex 9, 4.2.2", words, unrounded=range_km)
        between_km = rules_of(edition).between_recharges_km
        keys = (*BURNT, "mains_wh_per_km")
        both = {
            key: weighted(getattr(condition_a, key), getattr(condition_b, key), whole_km, between_km) for key in keys
        }
    return ChargeDepleting(
        method="repeated" if repeated else "one-cycle",
        transition_cycle=count,
        depleted_energy_wh=hybrid_range.depleted_wh(cycles[:count]),
        aer_km=electric_km,
        r_cdc_km=ovc_km,
        weighting_range_km=whole_km,
        condition_a=condition_a,
        condition_b=condition_b,
        mains_weighted_wh_per_km=both.pop("mains_wh_per_km", None),
        weighted=Weighted.model_validate(both) if both else None,
    )


def _is_repeated(handoff: Handoff) -> bool:
    return handoff.method == "repeated" or (handoff.method is None and len(handoff.cycles) > 1)


def _notes(handoff: Handoff, figures: ChargeDepleting) -> Iterator[str]:
    if handoff.recharge_energy_wh is None:
        yield "No recharge energy e1 is given yet, so there is no consumption from the mains."
    if figures.condition_b is None:
        yield "Weighted figures need condition B: use results --sustaining."
    elif figures.condition_b.mains_wh is None:
        yield "The weighted energy needs e2 and e3 of condition B: recharge, discharge, and recharge again."
    if figures.r_cdc_km is None and figures.method == "repeated":
        yield "Repeated cycles are weighted by the OVC range, and the range test has none."
    elif figures.aer_km is None and figures.method == "repeated":
        yield f"No electric range: {hybrid_range.NO_SAMPLES}."
    elif figures.aer_km is None:
        yield "One cycle is weighted by the electric range, which is a test of its own: use results --range."


def evaluate_a(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    condition_b, ranged = run.sustaining_result, run.range_result
    evaluation = Evaluation(
        driving.why_not_all_applicable(handoff, edition), topics={"paragraphs", "tolerances", "masses", "rounding"}
    )
    why, count = driving.why_unfinished(handoff), None
    checks = driving.driving_checks(handoff, cycles, False, edition)
    if why is None and _is_repeated(handoff):
        count, confirmation = hybrid_range.least_charge_cycle(handoff, edition)
        checks.append(confirmation)
        if len(cycles) > 1:
            checks.append(driving.soak_check(handoff, edition))
    elif why is None:
        count = 1 if len(cycles) == 1 and not driving.is_cut(handoff.cycles[0]) else None
        rule = Rule(id="sequence", subject="Sequence", limit="one whole cycle", paragraph="Annex 8, 3.2.3.2")
        checks.append(rule.says("pass", "one cycle") if count else rule.says("fail", "it is not one whole cycle"))
    partners = {"sustaining": ("Condition B", condition_b, "Annex 8, 3.3")}
    partners["range-test"] = ("Range test", ranged, cite(edition, "hybrid-range"))
    for id, (subject, partner, paragraph) in partners.items():
        if partner:
            checks.append(partner_check(partner, id, subject, paragraph))
            if not partner.regulated:
                evaluation.unregulated = evaluation.unregulated or f"its {subject[0].lower()}{subject[1:]} is not one"
    evaluation.checks = checks + condition_checks(handoff, cycles, evaluation.unregulated is None, edition)
    figures = _figures(handoff, cycles, count, condition_b, ranged, edition) if count else None
    if figures is None:
        evaluation.notes.append(f"No figures for condition A: {why or 'the checks say why'}.")
        return evaluation
    evaluation.charge_depleting = figures
    evaluation.reported = reported(edition, handoff.recharge_energy_wh, depleting=figures)
    evaluation.notes += _notes(handoff, figures)
    return evaluation
