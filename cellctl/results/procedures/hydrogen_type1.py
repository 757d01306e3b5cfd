"""The Type 1 test of a vehicle whose engine burns hydrogen."""

from collections.abc import Iterator

from cellctl.model.check import Check, Rule
from cellctl.model.gases import NOX
from cellctl.model.handoff import CycleData
from cellctl.model.result import CycleResult, Pollutants, Step
from cellctl.model.words import phase_title
from cellctl.regulations import Edition, house_limits
from cellctl.results.checks import gases, particles
from cellctl.results.checks.applicable_cycle import why_not_driven
from cellctl.results.checks.figures import wrong_distances
from cellctl.results.checks.signals import why_incomplete
from cellctl.results.checks.verdict import cell_checks, driving_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.final.figures import finish, reported_figures
from cellctl.results.formulas.fuel_cell import why_unknown
from cellctl.results.formulas.hydrogen_engine import tank_readings
from cellctl.results.wltp.sustaining import hydrogen_figures

UNCORRECTED = "Hydrogen consumption is as measured: the corrections are defined for CO2."
DERIVED = "A hydrogen engine's dilution factor and the densities of H2O and H2 are derived, not read in the text."


def evaluate(run: MeasuredRun) -> Evaluation:
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    evaluation = Evaluation(why_not_driven(handoff, edition), topics={"paragraphs", "tolerances", "rmsse", "phases"})
    evaluation.checks = [
        *driving_checks(handoff, cycles, edition),
        *cell_checks(handoff, evaluation.unregulated is None, edition),
        *gases.bag_timing_checks(handoff.evidence, handoff.phases, edition),
        *gases.analyser_checks(handoff.evidence, handoff.phases, None, edition, gases=[NOX]),
        *particles.particle_checks(handoff, edition),
    ]
    if why := why_incomplete(handoff):
        evaluation.notes.append(f"No corrected figures: {why}.")
        return evaluation
    data, cycle = handoff.cycles[0], cycles[0]
    evaluation.checks += [
        method_check(data, cycle, edition),
        _plausibility_check(data, cycle),
        _data_check(cycle, edition),
    ]
    fuel = cycle.total.fuel_kg_per_100km
    terms = {} if fuel is None else {"fuel_kg_per_100km": fuel}
    second = Step(step="2", name="Combined over the cycle", co2_g_per_km=None, phases_co2_g_per_km=[], terms=terms)
    evaluation.steps = [second]
    finish(evaluation, second, cycle, handoff.vehicle, edition)
    phases = [phase.fuel_kg_per_100km for phase in cycle.phases]
    corrected = evaluation.corrected = None if fuel is None else hydrogen_figures(fuel, phases, cycle, edition)
    pollutants = evaluation.pollutants or Pollutants()
    evaluation.reported = reported_figures(corrected, pollutants, handoff.vehicle, edition) if corrected else None
    evaluation.notes.append(UNCORRECTED)
    evaluation.unconfirmed.append(DERIVED)
    return evaluation


def method_check(data: CycleData, cycle: CycleResult, edition: Edition) -> Check:
    """Check how the hydrogen was measured. Any method but the tank's pressure needs the authority's approval."""
    paragraph = edition.place("7, 6.13")
    rule = Rule(id="hydrogen", subject="Hydrogen", limit="by the tank, or an approved method", paragraph=paragraph)
    tanks = tank_readings(data)
    if cycle.total.fuel_kg_per_100km is None:
        lack = "the tank's readings and the cycle's length" if tanks else "H2O and H2 in every bag"
        return rule.unmeasured(next(filter(None, map(why_unknown, tanks)), f"consumption needs {lack}"))
    if not tanks:
        return rule.says("warn", "from the emissions, which needs the authority's approval")
    if unapproved := [tank.method for tank in tanks if tank.method != "pressure" and not tank.approval]:
        return rule.says("warn", f"by the {unapproved[0]} method, with no approval named")
    return rule.says("pass", f"by the {tanks[0].method} method")


def _implausible(data: CycleData, cycle: CycleResult) -> Iterator[str]:
    low, high = house_limits.PLAUSIBLE_HYDROGEN_KG_PER_100KM
    for name, figures in [*((phase.name, phase) for phase in cycle.phases), ("the cycle", cycle.total)]:
        if figures.fuel_kg_per_100km is not None and not low <= figures.fuel_kg_per_100km <= high:
            yield f"hydrogen is {figures.fuel_kg_per_100km:.4g} kg/100 km in {phase_title(name)}"
    for phase in cycle.phases:
        if phase.dilution_factor is not None and phase.dilution_factor <= 1:
            yield f"the dilution factor is {phase.dilution_factor:.3g} in {phase_title(phase.name)}"
    yield from wrong_distances(data)


def _plausibility_check(data: CycleData, cycle: CycleResult) -> Check:
    rule = Rule(
        id="plausibility", subject="Plausibility", limit="figures that can be true", paragraph=house_limits.PARAGRAPH
    )
    problem = next(_implausible(data, cycle), None)
    return rule.says("fail", problem) if problem else rule.says("pass", "nothing measured is implausible")


def _data_check(cycle: CycleResult, edition: Edition) -> Check:
    rule = Rule(id="data", subject="Data for the figures", limit="complete", paragraph=edition.paragraphs.steps)
    if cycle.total.nox_g_per_km is None:
        return rule.unmeasured("NOx needs each phase's distance, volume and ambient air, and its NOx, H2O and H2")
    return rule.says("pass", "complete")
