"""One run's report: which sections it has, and in what order. Each is left out where it has nothing to say."""

from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.record.reader import Record
from cellctl.regulations import edition
from cellctl.reports import wording
from cellctl.reports.render.document import Banner, Bullets, Document, Note, Section
from cellctl.reports.sections import equipment, figures, limits, readings, resting, run_facts
from cellctl.reports.sections.statuses import VERDICT_TONES, checks_table, reasons


def run_report(
    handoff: Handoff, result: Result, record: Record | None = None, name: str = "", digest: str = ""
) -> Document:
    """Build a run's report. `name` and `digest` are for a hand-off that comes without its record."""
    procedure = result.procedure_type.title + (" at 14 °C" if handoff.atct else "")
    of_the_cell = not result.procedure_type.needs_vehicle
    cycles = [f"cycle {cycle}" for cycle in wording.cycle_names(result)]
    listed, left_out = [check for check in result.checks if not result.merely_follows(check)], wording.left_out(result)
    checks = Section("Checks", [checks_table(listed), Note(left_out) if left_out else None])
    sections = [
        checks if of_the_cell else None,  # they are its result
        *figures.headlines(result),
        resting.soak(handoff, result, record),
        resting.recharge(result, record),
        *equipment.sections(handoff, result),
        *figures.drive(handoff, result),
        figures.corrections(result),
        figures.pollutant_corrections(result),
        limits.section(result),
        None if of_the_cell else checks,
        Section("Notes", [Bullets(result.notes)]),
        Section("Not confirmed against the adopted text", [Bullets(result.unconfirmed)]),
        *readings.sections(handoff, result),
        None if of_the_cell else run_facts.vehicle(handoff.vehicle, edition(result.edition)),
        *(run_facts.sections(record) if record else [run_facts.without_record(name, digest)]),
    ]
    return Document(
        kind=f"{'Equipment check' if of_the_cell else 'Test report'}: {procedure}",
        title=record.start.cell_settings.name if of_the_cell and record else handoff.vehicle.name,
        subtitle=" · ".join([result.edition_title, *cycles]),
        banner=_banner(result),
        given=sections,
        name=record.start.run if record else name,
        digest=record.digest if record else digest,
    )


def _banner(result: Result) -> Banner:
    emits = any(cycle.total.co2_g_per_km is not None for cycle in result.cycles)
    meaning = wording.MEANINGS[result.verdict]
    if emits:
        meaning += " The verdict is on how the test was run, not on emission limits."
    tone = VERDICT_TONES[result.verdict]
    return Banner(result.verdict, tone, wording.qualifiers(result), meaning, reasons(result.findings))
