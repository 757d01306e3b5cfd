"""A production check in a terminal."""

from cellctl.approval.r101.production import ProductionCheck, SampledVehicle
from cellctl.reports.campaign import block_lines
from cellctl.reports.render.document import Column, Table
from cellctl.reports.wording import printable

DECISIONS = {"pass": "pass", "fail": "fail", "test-another": "test another", None: "does not count"}
SUBJECTS = {"co2_g_per_km": ("CO2", "g/km"), "dc_wh_per_km": ("Battery energy", "Wh/km")}


def _row(number: int, each: SampledVehicle, places: int) -> list[str]:
    figures = ["", "", ""]
    if each.pass_number is not None:
        statistic = "infinite" if each.statistic is None else f"{each.statistic + 0.0:.{places}f}"
        figures = [statistic, f"{each.pass_number:.{places}f}", f"{each.fail_number:.{places}f}"]
    return [str(number), each.name, f"{each.measured:.2f}", f"{each.value:.2f}", *figures, DECISIONS[each.decision]]


def summary(check: ProductionCheck) -> str:
    """The decision comes last, where a terminal leaves it in view."""
    (subject, unit), known = SUBJECTS[check.key], check.deviation is not None
    bounds = ("Pass above", "Fail below") if known else ("Pass up to", "Fail from")
    columns = [Column("n"), Column("Vehicle", numeric=False), *map(Column, ("Measured", "Taken", "Statistic", *bounds))]
    rows = [_row(number, each, 3 if known else 5) for number, each in enumerate(check.vehicles, 1)]
    evolution = "none" if check.evolution_coefficient is None else f"{check.evolution_coefficient:.6g}"
    remarks = [*(f"{each.run}: {each.flaw}: {each.why}" for each in check.marks), *check.notes]
    remarks += [f"Not confirmed: {each}" for each in check.unconfirmed]
    marked = f" ({', '.join(check.marked)})" * bool(check.marked)
    lines = [
        f"Conformity of production: {check.edition_title}",
        f"{subject} against {check.approved:g} {unit}; evolution coefficient: {evolution}",
        f"Standard deviation: {check.deviation if known else 'not known'} ({check.paragraph})",
        "",
        *block_lines(Table([*columns, Column("Decision", numeric=False)], rows)),
        "",
        *remarks,
        f"Decision: {DECISIONS[check.decision].upper()}{marked}, after vehicle {check.counted}",
    ]
    return "\n".join(map(printable, lines))
