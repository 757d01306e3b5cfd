"""A plug-in hybrid's minimum state of charge, electric range and OVC range (UN R101, Annex 9, 4.2.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.model.check import Check, Rule
from cellctl.model.electrified import ChargeDepleting
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.recording import described, named
from cellctl.model.result import CycleResult
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.electrified import driving, interruptions, rules
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.electrified.reporting import reported
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.formulas.masses import sum_if_known
from cellctl.results.r101 import trace_violations

NO_SAMPLES = "it needs every distance, and the engine's state and the battery's charge at every sample"


class Moment(NamedTuple):
    """One sample, and the way since the one before."""

    step_km: float
    speed_kmh: float
    slowing: bool
    engine_running: bool
    charge_ah: float


def counted_km(moments: Sequence[Moment]) -> float:
    """Add up the stretches De_i that count as electric (4.2.2.1.3 and 4.2.2.1.3.1)."""
    total_km, counting, start_kmh, start_ah = 0.0, True, 0.0, 0.0
    deceleration, before = "over", Moment(0, 0, False, False, 0)  # the first one after an engine start
    for now in moments:
        if now.engine_running and not before.engine_running:
            counting, start_kmh, start_ah, deceleration = False, now.speed_kmh, before.charge_ah, "awaited"
        if deceleration != "over" and now.slowing:
            deceleration = "under way"
        elif deceleration == "under way":
            deceleration = "over"
        if not now.engine_running:
            recovering = deceleration == "under way" and now.speed_kmh < start_kmh
            if recovering:
                start_ah += max(now.charge_ah - before.charge_ah, 0)  # QSA
            counting = counting or (now.speed_kmh <= start_kmh and now.charge_ah <= start_ah)
            if counting or recovering:
                total_km += now.step_km
        before = now
    return total_km


def _moments(cycles: Sequence[CycleData]) -> list[Moment] | None:
    moments: list[Moment] = []
    for cycle in cycles:
        trace, distance_km = cycle.speed_trace, sum_if_known(phase.distance_km for phase in cycle.phases)
        if trace is None or trace.engine_running is None or trace.charge_ah is None or distance_km is None:
            return None
        speed_kmh = np.array(trace.driven_kmh)
        steps_km = (speed_kmh[1:] + speed_kmh[:-1]) / 2 / SAMPLE_RATE_HZ / 3600
        steps_km *= float(distance_km) / (steps_km.sum() or 1)  # the counter measures the distance
        charge_ah = np.array(trace.charge_ah[1:]) - trace.charge_ah[0] + (moments[-1].charge_ah if moments else 0)
        slowing = np.diff(trace.target_kmh) < 0  # a deceleration phase is the cycle's, not the driver's
        columns = steps_km.tolist(), trace.driven_kmh[1:], slowing.tolist(), trace.engine_running[1:]
        moments += map(Moment, *columns, charge_ah.tolist())
    return moments


def electric_range_km(cycles: Sequence[CycleData]) -> float | None:
    """Return De, up to the minimum state of charge."""
    moments = _moments(cycles)
    words = "the distance with the engine off, except from each start until speed and charge are back at their levels"
    inputs = {
        f"{key}_{number}": getattr(cycle.speed_trace, key, None)
        for number, cycle in enumerate(cycles, 1)
        for key in ("driven_kmh", "engine_running", "charge_ah")
    }
    return described(counted_km(moments), "aer_km", "Annex 9, 4.2.2.1.3", words, **inputs) if moments else None


def _to_engine_start_km(handoff: Handoff) -> float | None:
    """Return De by the text of 2005 (4.2.2.2). Without an engine start the test has ended by a break-off."""
    parts_km = []
    for phase in handoff.phases:
        parts_km.append(phase.distance_km if phase.engine_ran is False else phase.engine_start_km)
        if phase.engine_ran is not False:
            break
    return named(sum_if_known(parts_km), "aer_km", "Annex 9, 4.2.2.5")


def least_charge_cycle(handoff: Handoff, edition: Edition) -> tuple[int | None, Check]:
    """Find N, the cycle before the first that discharges at most 3 % of the capacity (Annex 8, 3.2.3.2.2)."""
    text, name = rules_of(edition), rules.traction_battery(handoff.vehicle)
    limit = f"a discharge of at most {100 * text.least_charge_share:g} % of the capacity, in cycle 2 or later"
    rule = Rule(id="confirmation", subject="Minimum state of charge", limit=limit, paragraph=cite(edition, "soak"))
    capacity_ah = handoff.vehicle.batteries[name].capacity_ah if name else None
    if capacity_ah is None:
        return None, rule.unmeasured("the traction battery's capacity is not given")
    for before, cycle in enumerate(handoff.cycles):
        changes = [phase.batteries.get(name or "") for phase in cycle.phases]
        change_ah = sum_if_known(change.charge_ah if change else None for change in changes)
        if driving.is_cut(cycle):
            break
        if change_ah is None:
            return None, rule.unmeasured(f"the charge balance of cycle {before + 1} is not known")
        share = rules.discharged_share(change_ah, capacity_ah)
        if share > text.least_charge_share:
            continue
        if before == 0:
            return None, rule.says("fail", "cycle 1 hardly discharged the battery. Was it full?", 100 * share)
        reached = f"reached in cycle {before}; the next changed the charge by {-100 * share:+.2f} %"
        if before + 1 < len(handoff.cycles):
            return before, rule.says("warn", f"{reached}, and the cycles after that enter no figure", 100 * share)
        return before, rule.says("pass", reached, 100 * share)
    return None, rule.says("fail", "no whole cycle confirms it")


def ranges(handoff: Handoff, count: int) -> tuple[float | None, float | None]:
    """Return De and the OVC range, where the minimum state of charge is reached in cycle `count`."""
    cycles = handoff.cycles[:count]
    ovc_km = sum_if_known(phase.distance_km for cycle in cycles for phase in cycle.phases)
    # A vehicle that holds its charge does so by its engine. If that was never seen, its signal is missing.
    seen = any(phase.engine_ran for phase in handoff.phases)
    return electric_range_km(cycles) if seen else None, named(ovc_km, "r_cdc_km", "Annex 9, 4.2.2.2.4")


def evaluate(run: MeasuredRun) -> Evaluation:
    """Evaluate the range test of a plug-in hybrid."""
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    evaluation = Evaluation(driving.why_not_all_applicable(handoff, edition), topics={"paragraphs"})
    why, paragraph = driving.why_unfinished(handoff), cite(edition, "hybrid-range")
    cut = why is None and driving.is_cut(handoff.cycles[-1])
    checks = driving.driving_checks(handoff, cycles, cut, edition)
    count: int | None = len(cycles)
    electric_km = ovc_km = None
    if why is None:
        checks.append(driving.breaks_check(handoff, cycles, "consecutive", edition))
        if rules_of(edition).electric_range_to == "engine-start":
            electric_km, broke_off = _to_engine_start_km(handoff), not any(phase.engine_ran for phase in handoff.phases)
        elif broke_off := cut:  # so there is no OVC range
            electric_km = electric_range_km(handoff.cycles)
        else:
            count, confirmation = least_charge_cycle(handoff, edition)
            checks.append(confirmation)
            electric_km, ovc_km = ranges(handoff, count) if count else (None, None)
        checks += [trace_violations.break_off_check(handoff.cycles[-1], paragraph, edition)] if broke_off else []
    if count and electric_km is None and why is None:
        checks.append(Rule(id="range", subject="Range", limit="known", paragraph=paragraph).unmeasured(NO_SAMPLES))
    checks += interruptions.gap_checks(handoff, edition)
    evaluation.notes += interruptions.gap_notes(handoff, edition)
    evaluation.checks = checks + condition_checks(handoff, cycles, evaluation.unregulated is None, edition)
    if count and (electric_km is not None or ovc_km is not None):
        figures = ChargeDepleting(
            transition_cycle=count,
            depleted_energy_wh=depleted_wh(cycles[:count]),
            aer_km=electric_km,
            r_cdc_km=ovc_km,
            method="range",
        )
        evaluation.charge_depleting, evaluation.reported = figures, reported(edition, None, depleting=figures)
    else:
        evaluation.notes.append(f"No range: {why or 'the checks say why'}.")
    return evaluation


def depleted_wh(cycles: Sequence[CycleResult]) -> float | None:
    change_wh = sum_if_known(cycle.total.battery_change_wh for cycle in cycles)
    return None if change_wh is None else named(-change_wh, "depleted_energy_wh", "Annex 8, Appendix 2")
