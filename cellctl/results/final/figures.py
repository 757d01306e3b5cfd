"""One test's final figures: steps 4a to 5, fuel consumption from their output, then rounding (Table A7/1)."""

from itertools import zip_longest

from cellctl.cycles.applicable import compression_ignition
from cellctl.model.recording import named
from cellctl.model.result import Consumption, Corrected, CycleResult, Pollutants, Reported, Step
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.results.electrified.reporting import rounded
from cellctl.results.evaluation import Evaluation
from cellctl.results.final import adjustments
from cellctl.results.final.limits import judge_limits
from cellctl.results.formulas.consumption import consumption_keys

HEATED_FID = "THC is taken from the exhaust bag. For a diesel, that value must be the heated FID's phase mean."
NO_THIRD_STEP = Step(step="3", name="Not made", co2_g_per_km=None, phases_co2_g_per_km=[])


def finish(evaluation: Evaluation, third: Step | None, cycle: CycleResult, vehicle: Vehicle, edition: Edition) -> None:
    """Add the final figures of an engine's complete cycle. The pollutants do not wait for CO2 to pass step 3."""
    measured = adjustments.measured_pollutants(cycle.total)
    later = adjustments.Adjuster(vehicle, edition, evaluation.steps_table).steps(third or NO_THIRD_STEP, measured)
    evaluation.steps = [
        step.model_copy(update={"pollutants": measured}) if step.step == "2" else step for step in evaluation.steps
    ]
    evaluation.pollutants = later[-1].pollutants or measured
    if third:
        evaluation.steps += later
        evaluation.corrected = _corrected(later[0], later[-1], cycle, vehicle, edition)
        evaluation.reported = reported_figures(evaluation.corrected, evaluation.pollutants, vehicle, edition)
        evaluation.topics.add("rounding")
    evaluation.notes += adjustments.assumptions(vehicle, edition)
    if compression_ignition(vehicle, edition):
        evaluation.notes.append(HEATED_FID)
    judge_limits(evaluation, {None: evaluation.pollutants}, vehicle, edition)


def _corrected(regenerated: Step, fifth: Step, cycle: CycleResult, vehicle: Vehicle, edition: Edition) -> Corrected:
    """Add fuel consumption by step 8, which takes each period's CO2 with the whole cycle's HC and CO."""

    def figures(co2: float | None, step: Step) -> dict[str, float | None]:
        hc, co = ((step.pollutants or Pollutants()).g_per_km(gas) for gas in ("thc", "co"))
        fuel = consumption_keys(vehicle, edition, hc, co, co2, efficiency=edition.reports_fuel_efficiency)
        return {"co2_g_per_km": co2, **fuel}

    # Where fuel efficiency is the regulated figure, the cycle's is fixed at step 4c, before deterioration.
    total = figures(fifth.co2_g_per_km, regenerated if edition.reports_fuel_efficiency else fifth)
    if run_in := adjustments.run_in_of(vehicle, edition).fuel_efficiency:
        total |= {
            key: named(value * run_in if key.startswith("fuel_km") else value / run_in, key, "7, Table A7/1, step 4c")
            for key, value in total.items()
            if key.startswith("fuel") and value is not None
        }
    phases = zip_longest(cycle.phases, fifth.phases_co2_g_per_km)  # a hybrid without a coefficient has none
    return Corrected.model_validate(
        {**total, "phases": [{"name": phase.name, **figures(co2, fifth)} for phase, co2 in phases]}
    )


def reported_figures(corrected: Corrected, pollutants: Pollutants, vehicle: Vehicle, edition: Edition) -> Reported:
    has_hybrid_table = vehicle.is_hybrid and edition.family.has_hybrid_tables
    final = "8, Table A8/2" if has_hybrid_table else "7, Table A7/1, step 10"

    def keys(figures: Consumption | Pollutants, paragraph: str) -> dict[str, float]:
        return {key: rounded(key, value, edition, paragraph) for key, value in figures if isinstance(value, float)}

    phases = [{"name": phase.name, **keys(phase, final)} for phase in corrected.phases]
    return Reported.model_validate({**keys(corrected, final), **keys(pollutants, "7, 1.3.2"), "phases": phases})
