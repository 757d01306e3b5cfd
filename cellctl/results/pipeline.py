"""From the hand-off to the result, and from nothing else."""

from cellctl import regulations
from cellctl.regulations import Edition
from cellctl.regulations.schema import Topic
from cellctl.results import cell_work
from cellctl.results.checks_record import why_incomplete
from cellctl.results.consumption import fuel_of
from cellctl.results.final import corrected_figures, reported_figures
from cellctl.results.handoff import CycleData, Handoff
from cellctl.results.masses import cycle_figures, phase_figures
from cellctl.results.refusals import refuse_nonsense, require_vehicle
from cellctl.results.result import Corrected, CycleResult, Result, Step
from cellctl.results.steps import Calculation
from cellctl.results.trace import trace_figures, why_not_applicable
from cellctl.results.verdict import driving_checks, emission_checks, verdict

__all__ = ["Result", "compute", "require_vehicle"]


def compute(handoff: Handoff) -> Result:
    edition = regulations.edition(handoff.regulation)
    refuse_nonsense(handoff, edition)

    cycles = [_measured(cycle, handoff, edition) for cycle in handoff.cycles]
    unregulated = _why_unregulated(handoff, edition)
    regulated = unregulated is None
    notes = [] if regulated else [f"Not a regulated test: {unregulated}."]
    checks = driving_checks(handoff, cycles, edition)
    steps: list[Step] = []
    corrected = None
    dyno = None
    if handoff.procedure in cell_work.PROCEDURES:
        dyno, checks, remarks = cell_work.evaluate(handoff, edition)
        notes += remarks
    elif handoff.procedure == "type1":
        steps, corrected, remarks = _corrected(handoff, cycles, regulated, edition)
        notes += remarks
        checks += emission_checks(handoff, cycles, corrected, regulated, edition)

    return Result(
        edition=edition.name,
        edition_title=edition.title,
        procedure=handoff.procedure,
        simulated=handoff.simulated,
        regulated=regulated,
        verdict=verdict(checks),
        checks=checks,
        cycles=cycles,
        steps=steps,
        corrected=corrected,
        dyno=dyno,
        reported=reported_figures(corrected, cycles[0].total, edition) if corrected else None,
        notes=notes,
        unconfirmed=_unconfirmed(handoff, corrected, edition),
    )


def _measured(cycle: CycleData, handoff: Handoff, edition: Edition) -> CycleResult:
    phases = [phase_figures(phase, handoff, edition) for phase in cycle.phases]
    total = cycle_figures(phases, handoff.vehicle, edition)
    return CycleResult(
        name=cycle.name, phases=phases, total=total, trace=trace_figures(cycle, handoff.vehicle, edition)
    )


def _why_unregulated(handoff: Handoff, edition: Edition) -> str | None:
    if handoff.procedure == "drive":
        return f"the procedure is {handoff.procedure}"
    if handoff.procedure in cell_work.PROCEDURES and handoff.procedure != "set-dyno":
        return None
    if not handoff.cycles:
        return "no cycle was driven"
    why = why_not_applicable(handoff.cycles[0], handoff.vehicle, edition)
    # A run that was cut short differs from its cycle for that reason alone.
    cut_short = not all(phase.complete for phase in handoff.cycles[0].phases)
    return "the cycle was not driven to its end" if why and cut_short else why


def _corrected(
    handoff: Handoff, cycles: list[CycleResult], regulated: bool, edition: Edition
) -> tuple[list[Step], Corrected | None, list[str]]:
    if why := why_incomplete(handoff):
        return [], None, [f"No corrected figures: {why}."]
    calculation = Calculation(handoff.cycles[0], cycles[0], handoff.vehicle, edition, regulated)
    calculation.run()
    if not calculation.finished:
        return calculation.steps, None, calculation.notes
    corrected = corrected_figures(calculation.steps[-1], cycles[0], handoff.vehicle, edition)
    return calculation.steps, corrected, calculation.notes + _assumptions(handoff, edition)


def _assumptions(handoff: Handoff, edition: Edition) -> list[str]:
    notes = ["No regeneration factor Ki is given: it counts as 1."]
    if edition.has_family_factor:
        notes.append("No family correction factor (ATCT) is given: it counts as 1.")
    notes.append("The pollutants carry no deterioration factors.")
    fuel = fuel_of(handoff.vehicle, edition)
    if fuel and fuel.compression_ignition:
        notes.append("THC is taken from exhaust_bag. For a diesel, that value must be the heated FID's phase mean.")
    return notes


def _unconfirmed(handoff: Handoff, corrected: Corrected | None, edition: Edition) -> list[str]:
    """The recalled rules that this result rests on."""
    if handoff.procedure in cell_work.PROCEDURES:
        return []
    used: set[Topic] = {"paragraphs", "tolerances", "rmsse"}
    if handoff.procedure == "type1":
        used.add("phases")
    if corrected:
        used.update(("battery", "rounding"))
    return [text for topic, text in edition.unconfirmed.items() if topic in used]
