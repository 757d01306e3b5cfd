"""The charge-sustaining test and its correction for the energy balance (Sub-Annex 8, Tables A8/5 to A8/7)."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellctl.model.check import Check, Rule
from cellctl.model.recording import formula, named
from cellctl.model.result import Corrected, CycleResult, Figures, Pollutants, Step
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.electrified import HYDROGEN_MJ_PER_KG, SUSTAINING_THRESHOLDS
from cellctl.results.checks.applicable_cycle import why_not_driven
from cellctl.results.checks.signals import why_incomplete
from cellctl.results.checks.verdict import driving_checks
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.final.adjustments import at_regional_temperature, family_factor_of
from cellctl.results.final.figures import finish, reported_figures
from cellctl.results.formulas.consumption import fuel_efficiency, fuel_of
from cellctl.results.formulas.masses import all_known, if_known
from cellctl.results.wltp import battery

BALANCE = "Correction for the energy balance"


@dataclass(frozen=True)
class Balanced:
    """What is corrected, and by which key of the vehicle's [corrections]."""

    title: str
    key: str
    coefficient_key: str
    table: str


CO2 = Balanced("CO2", "co2_g_per_km", "k_co2_g_per_wh", "Table A8/5")
HYDROGEN = Balanced("the hydrogen used", "fuel_kg_per_100km", "k_fuel_kg_per_100wh", "Table A8/7")


def balanced_of(vehicle: Vehicle) -> Balanced:
    return HYDROGEN if vehicle.has_fuel_cell else CO2


@formula("8, Appendix 2, 1.2.2")
def hydrogen_energy_wh(mj_per_kg: float, kg_per_100km: float, distance_km: float) -> float:
    return mj_per_kg / 0.36 * kg_per_100km * distance_km


def fuel_energy_wh(total: Figures, vehicle: Vehicle, edition: Edition) -> float | None:
    """Return E_fuel (Appendix 2, 1.2.1 and 1.2.2). None without a heating value, or without any fuel used."""
    fuel, distance_km, energy_wh = fuel_of(vehicle, edition), total.distance_km or 0, 0.0
    if total.fuel_kg_per_100km is not None:
        energy_wh = hydrogen_energy_wh(HYDROGEN_MJ_PER_KG, total.fuel_kg_per_100km, distance_km)
    elif fuel and fuel.heating_value_kwh_per_l and total.fuel_l_per_100km is not None:
        energy_wh = battery.fuel_energy_wh(fuel.heating_value_kwh_per_l, total.fuel_l_per_100km, distance_km)
    return energy_wh if energy_wh > 0 else None


def balanced(figures: Figures, key: str, coefficient: float | None) -> float | None:
    """Return M_nb - K EC_DC, so that a discharge raises the result (4.1.1.3, 4.1.1.4 and 4.2.1.2.3)."""
    value: float | None = getattr(figures, key)
    if value is None or coefficient is None or figures.battery_change_wh is None or not figures.distance_km:
        return None
    paragraph = "8, 4.2.1.2.3" if key == HYDROGEN.key else "8, 4.1.1.3 and 4.1.1.4"
    return named(value - coefficient * figures.battery_change_wh / figures.distance_km, key, paragraph)


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    vehicle = handoff.vehicle
    evaluation = Evaluation(why_not_driven(handoff, edition), steps_table=balanced_of(vehicle).table)
    evaluation.topics = {"paragraphs", "tolerances", "rmsse", "phases", "electrified"}
    evaluation.checks = driving_checks(handoff, cycles, edition)
    evaluation.checks += condition_checks(handoff, cycles, evaluation.unregulated is None, edition)
    if why := why_incomplete(handoff):
        evaluation.notes.append(f"No corrected figures: {why}.")
        return evaluation
    evaluation.checks.append(_correct(evaluation, cycles[0], vehicle, edition))
    if vehicle.has_engine:
        third = next((step for step in evaluation.steps if step.step == "3"), None)
        finish(evaluation, third, cycles[0], vehicle, edition)
    elif evaluation.corrected:
        evaluation.reported = reported_figures(evaluation.corrected, Pollutants(), vehicle, edition)
        evaluation.topics.add("rounding")
    return evaluation


def _correct(evaluation: Evaluation, cycle: CycleResult, vehicle: Vehicle, edition: Edition) -> Check:
    """Fill in the steps and the corrected figures, as far as the data allows (Appendix 2, 1.1)."""
    what, total = balanced_of(vehicle), cycle.total
    subject, paragraph = "Energy balance", edition.cite("Appendix 2, 1.1")
    rule = Rule(id="correction", subject=subject, limit="corrected where required", paragraph=paragraph)
    measured, change_wh = getattr(total, what.key), total.battery_change_wh
    if measured is None or change_wh is None or not total.distance_km:
        evaluation.notes.append(f"No corrected figures: {what.title} or the batteries' energy is not known.")
        return rule.unmeasured()
    terms = {"energy_change_wh": change_wh}
    applied = change_wh < 0 or vehicle.corrections.battery_when_charging
    fuel_wh = fuel_energy_wh(total, vehicle, edition)
    threshold = SUSTAINING_THRESHOLDS.get(frozenset(phase.name for phase in cycle.phases))
    if fuel_wh and threshold:
        criterion = battery.correction_criterion(change_wh, fuel_wh)
        terms |= {
            "fuel_energy_wh": fuel_wh,
            "criterion": criterion,
            "threshold": named(threshold, "threshold", "8, Table A8.App2/1"),
        }
        applied = applied and round(criterion, 12) > threshold
    else:
        evaluation.notes.append("There is no criterion c for this fuel and cycle, so any discharge is corrected.")
    state = f"{change_wh:+.1f} Wh" + (f", c = {terms['criterion']:.4f}" if "criterion" in terms else "")
    coefficient = getattr(vehicle.corrections, what.coefficient_key)
    advice = "fit it with cellctl fit-correction, and add it to the vehicle's file"
    evaluation.steps = _measured_steps(cycle, what)
    if applied and coefficient is None:
        evaluation.notes.append(f"No corrected figures without a coefficient: {advice}.")
        return rule.says(
            "not-measured", f"{state} must be corrected, and no coefficient is given", terms.get("criterion")
        )
    if coefficient is not None:
        terms[what.coefficient_key] = coefficient
    elif any(getattr(phase, what.key) is not None for phase in cycle.phases):
        evaluation.notes.append(
            f"Phase values are always corrected, so there are none without a coefficient: {advice}."
        )
    value = balanced(total, what.key, coefficient) if applied else measured
    phases = [balanced(phase, what.key, coefficient) for phase in cycle.phases]
    if what is HYDROGEN:
        terms[what.key] = 0.0 if value is None else value
        step = Step(step="2", name=BALANCE, applied=applied, co2_g_per_km=None, phases_co2_g_per_km=[], terms=terms)
        evaluation.steps.append(step)
        _finish_fuel_cell(evaluation, [value, *phases], cycle, vehicle, edition)
    else:
        shown = all_known(phases) or []
        step = Step(step="3", name=BALANCE, applied=applied, co2_g_per_km=value, phases_co2_g_per_km=shown, terms=terms)
        evaluation.steps.append(step)
    if applied and (value or 0) <= 0:
        return rule.says("fail", f"{state} corrects the result to {value:.4g}: check the coefficient")
    return rule.says("pass", f"{state}, {'corrected' if applied else 'no correction required'}", terms.get("criterion"))


def _measured_steps(cycle: CycleResult, what: Balanced) -> list[Step]:
    terms = {"distance_km": cycle.total.distance_km or 0.0}
    if what is HYDROGEN:
        terms[what.key] = cycle.total.fuel_kg_per_100km if cycle.total.fuel_kg_per_100km is not None else 0.0
        return [Step(step="1", name="Hydrogen as measured", co2_g_per_km=None, phases_co2_g_per_km=[], terms=terms)]
    phases, total = all_known(phase.co2_g_per_km for phase in cycle.phases) or [], cycle.total.co2_g_per_km
    return [
        Step(step="1", name="Mass in each phase", co2_g_per_km=None, phases_co2_g_per_km=phases),
        Step(step="2", name="Combined over the cycle", co2_g_per_km=total, phases_co2_g_per_km=phases, terms=terms),
    ]


def _finish_fuel_cell(
    evaluation: Evaluation, values: list[float | None], cycle: CycleResult, vehicle: Vehicle, edition: Edition
) -> None:
    """Apply the family factor (Table A8/7, step 3). The values are the cycle's, then its phases'."""
    terms = {}
    if factor := family_factor_of(vehicle, edition):
        values, terms = (
            [if_known(at_regional_temperature, value, factor) for value in values],
            {"family_factor": factor},
        )
    elif vehicle.corrections.family_factor:
        evaluation.notes.append(f"The family correction factor is not applied to a fuel cell under {edition.title}.")
    elif edition.has_family_factor and edition.fuel_cells_have_family_factor:
        evaluation.notes.append("No family correction factor (ATCT) is given: it counts as 1.")
    if values[0] is not None:
        terms[HYDROGEN.key] = values[0]
    evaluation.steps.append(
        Step(
            step="3", name="Family factor", applied=bool(factor), co2_g_per_km=None, phases_co2_g_per_km=[], terms=terms
        )
    )
    evaluation.corrected = hydrogen_figures(values[0], values[1:], cycle, edition)


def hydrogen_figures(
    total: float | None, phases: Sequence[float | None], cycle: CycleResult, edition: Edition
) -> Corrected:
    def figures(kg_per_100km: float | None) -> dict[str, float | None]:
        efficiency = fuel_efficiency(kg_per_100km) if edition.reports_fuel_efficiency else None
        return {"fuel_kg_per_100km": kg_per_100km, "fuel_km_per_kg": efficiency}

    by_phase = [{"name": phase.name, **figures(value)} for phase, value in zip(cycle.phases, phases, strict=True)]
    return Corrected.model_validate({**figures(total), "phases": by_phase})
