"""A report's sections on a test's figures: the headline, the drive, the phases and each correction."""

from functools import partial

from cellctl.model.handoff import Handoff
from cellctl.model.result import Result, Trace
from cellctl.model.words import phase_title
from cellctl.regulations import edition
from cellctl.reports import wording
from cellctl.reports.render import long_plot
from cellctl.reports.render.document import Block, Cell, Column, Note, Plot, Section, Table, Tiles
from cellctl.reports.render.plots import draw_trace
from cellctl.reports.sections import electrified, limits
from cellctl.reports.wording import number

TRACE = "Driven and target speed against time, with the tolerance band"
LEGEND = Note("A dash means not measured. Battery energy is negative on discharge.")
MOST_EXCURSIONS = 20
WITH_PARTICLES = (*wording.MEASURED, *wording.PARTICLES)


def headlines(result: Result) -> list[Section]:
    sections = []
    if result.reported:
        figures = electrified.headline(result) + wording.figures(result.reported, wording.reported_pollutants(result))
        remark = "corrected and rounded" if result.corrected else "rounded"
        sections.append(Section("Reported figures", [Tiles(figures, large=True), limits.note(result)], remark))
    if (details := electrified.details(result)) and not result.procedure_type.recharges:
        blocks = [Tiles(details.figures), Table.of(details.periods, "Period", total=True)]
        sections.append(Section(details.title, blocks, "before the final rounding"))
    return sections


def drive(handoff: Handoff, result: Result) -> list[Section]:
    if len(result.cycles) > 1:
        by_cycle = Table.of(electrified.cycles_grid(result), "Cycle")
        trace = long_plot.cycles_plot(handoff, result, TRACE) or Note("At least one cycle has no speed trace.")
        return [
            Section("Speed trace", [trace], "all cycles, without the pauses"),
            Section("Battery energy", [long_plot.energy_plot(result)], "at the end of each phase"),
            Section("Results by cycle", [by_cycle, LEGEND], "as measured"),
            Section("Results by phase", [Table.of(wording.phases_grid(result, WITH_PARTICLES))], "as measured"),
        ]
    if not result.cycles:
        return []
    phases = Table.of(wording.measured_grid(result.cycles[0], WITH_PARTICLES), total=True)
    return [
        Section("Speed trace", _one_trace(handoff, result)),
        Section("Results by phase", [phases, LEGEND] if phases else [], "as measured"),
    ]


def _one_trace(handoff: Handoff, result: Result) -> list[Block]:
    cycle, judged = handoff.cycles[0], result.cycles[0].trace
    if cycle.speed_trace is None:
        return [Note("No speed trace was recorded.")]
    draw = partial(
        draw_trace,
        trace=cycle.speed_trace,
        phases=cycle.phases,
        excursions=judged.excursions or [],
        tolerance=edition(result.edition).trace,
    )
    distances = f"Driven {number(judged.distance_km, 3)} km of a target of {number(judged.target_distance_km, 3)} km."
    indices = [] if result.stopped else wording.indices(judged)  # which hold only for a whole cycle
    return [Plot(TRACE, 4.3, draw), Tiles(indices), Note(f"{distances} {_excursions(judged)}")]


def _excursions(trace: Trace) -> str:
    if trace.excursions is None:
        return "Excursions were not judged."
    named = [
        f"{number(excursion.duration_s, 1)} s at {number(excursion.start_s, 1)} s" for excursion in trace.excursions
    ]
    more = f" and {len(named) - MOST_EXCURSIONS} more" if len(named) > MOST_EXCURSIONS else ""
    return f"Excursions: {', '.join(named[:MOST_EXCURSIONS]) or 'none'}{more}."


def corrections(result: Result) -> Section | None:
    if not result.steps:
        return None
    names = [phase_title(phase.name) for phase in result.cycles[0].phases]
    rows: list[list[str | Cell]] = [
        [
            Cell(f"{step.step}. {wording.step_title(step)}", detail="; ".join(wording.terms(step))),
            *([number(co2, 2) for co2 in step.phases_co2_g_per_km] or [""] * len(names)),
            "" if step.co2_g_per_km is None else number(step.co2_g_per_km, 2),
        ]
        for step in result.steps
    ]
    if (reported := result.reported) and result.corrected:
        for quantity in wording.reported_consumption(result):
            if quantity.known(reported):
                phases = [quantity.of(phase) for phase in reported.phases] or [""] * len(names)
                texts = (f"Reported: {quantity.label}, {quantity.unit}", *phases, quantity.of(reported))
                rows.append([Cell(text, "strong") for text in texts])
    columns = [Column("Step", numeric=False), *map(Column, names), Column("Total")]
    return Section("Corrections", [Table(columns, rows)], wording.steps_title(result))


def pollutant_corrections(result: Result) -> Section:
    steps = [step for step in result.steps if step.applied and step.step != "4b"]  # which moves CO2 alone
    rows = [(f"{step.step}. {step.name}", step.pollutants) for step in steps if step.pollutants]
    table = Table.of(wording.grid(rows, wording.pollutant_quantities(2)), "Step")
    return Section("Corrections to the pollutants", [table] if len(rows) > 1 else [], result.steps_table)
