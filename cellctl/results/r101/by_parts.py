"""UN R101's Type I result: CO2 and fuel for each part of the NEDC, and for both together (Annex 6, 1.2 and 1.4)."""

from cellctl.cycles.applicable import compression_ignition
from cellctl.model.factors import Ki
from cellctl.model.handoff import Handoff
from cellctl.model.recording import named
from cellctl.model.result import Corrected, CycleResult, Pollutants, Step
from cellctl.regulations import Edition
from cellctl.results.checks.applicable_cycle import why_not_driven
from cellctl.results.checks.signals import why_incomplete
from cellctl.results.checks.verdict import driving_checks, emission_checks
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.final import adjustments
from cellctl.results.final.figures import HEATED_FID, NO_THIRD_STEP, reported_figures
from cellctl.results.formulas.masses import all_known, combined
from cellctl.results.procedures.hydrogen_type1 import method_check
from cellctl.results.r101 import part_balance
from cellctl.results.r101.part_balance import Parts
from cellctl.results.wltp.sustaining import hydrogen_figures

KI = "Annex 10, 3.3.1"


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    vehicle = handoff.vehicle
    evaluation = Evaluation(why_not_driven(handoff, edition), steps_table=edition.paragraphs.steps)
    evaluation.topics, regulated = {"paragraphs", "tolerances"}, evaluation.unregulated is None
    if why := why_incomplete(handoff):
        evaluation.notes.append(f"No corrected figures: {why}.")
    elif vehicle.has_engine:
        _with_engine(evaluation, handoff, cycles[0], edition)
    elif (total := cycles[0].total.fuel_kg_per_100km) is not None:
        phases = [phase.fuel_kg_per_100km for phase in cycles[0].phases]
        evaluation.corrected = hydrogen_figures(total, phases, cycles[0], edition)
        evaluation.notes.append(
            "Hydrogen consumption is as measured: R101 has no correction for a fuel cell's battery."
        )
    if evaluation.corrected:
        evaluation.reported = reported_figures(
            evaluation.corrected, evaluation.pollutants or Pollutants(), vehicle, edition
        )
        evaluation.topics.add("rounding")
    if vehicle.is_hybrid:
        conditions = [
            check.model_copy(update={"paragraph": edition.paragraphs.steps}) if check.id == "data" else check
            for check in condition_checks(handoff, cycles, regulated, edition)
        ]
        if vehicle.has_fuel_cell and cycles:  # here it is weighing that needs an approval, and not the tank's pressure
            method = method_check(handoff.cycles[0], cycles[0], edition)
            conditions = [method if check.id == method.id else check for check in conditions]
    else:
        conditions = emission_checks(handoff, cycles, evaluation.corrected, regulated, edition)
    evaluation.checks = [*driving_checks(handoff, cycles, edition), *conditions, *evaluation.checks]
    return evaluation


def _with_engine(evaluation: Evaluation, handoff: Handoff, cycle: CycleResult, edition: Edition) -> None:
    vehicle, measured = handoff.vehicle, adjustments.measured_pollutants(cycle.total)
    evaluation.topics.add("masses")
    parts = Parts.of(cycle)
    if parts is None:
        evaluation.notes.append("No corrected figures: CO2 is not known for every part.")
    else:
        evaluation.steps = [
            Step(step="1", name="Mass in each part", co2_g_per_km=None, phases_co2_g_per_km=parts.co2_g_per_km),
            parts.step("2", "Combined over the cycle", {}).model_copy(update={"pollutants": measured}),
        ]
        if vehicle.powertrain == "novc-hev":
            parts = part_balance.correct(evaluation, parts, handoff.cycles[0], vehicle, edition)
    before = evaluation.steps[-1] if parts else NO_THIRD_STEP
    later = adjustments.Adjuster(vehicle, edition, "Table A7/1").steps(before, measured)
    evaluation.pollutants = later[-1].pollutants or measured
    if parts:
        evaluation.steps += later
        evaluation.corrected = _corrected(parts, later[-1], cycle, adjustments.ki_of(vehicle, edition))
    evaluation.notes += adjustments.assumptions(vehicle, edition)
    if compression_ignition(vehicle, edition):
        evaluation.notes.append(HEATED_FID)
    evaluation.notes.append("No emission limits: R101 sets none.")


def _corrected(parts: Parts, last: Step, cycle: CycleResult, ki: Ki | None) -> Corrected:
    """Add each part's consumption, which has that part's own HC and CO. Without its own Ki, it changes as CO2 does."""
    before = combined(parts.co2_g_per_km, parts.distances_km)
    factor = ki and (ki.fuel or (named(last.co2_g_per_km / before, "ki", KI) if before and last.co2_g_per_km else None))
    fuels = [named(fuel * factor, parts.fuel_key, KI) if factor and fuel is not None else fuel for fuel in parts.fuels]
    known = all_known(fuels)
    phases = [
        {"name": phase.name, "co2_g_per_km": co2, parts.fuel_key: fuel}
        for phase, co2, fuel in zip(cycle.phases, last.phases_co2_g_per_km, fuels, strict=True)
    ]
    fuel = combined(known, parts.distances_km) if known else None
    return Corrected.model_validate({"co2_g_per_km": last.co2_g_per_km, parts.fuel_key: fuel, "phases": phases})
