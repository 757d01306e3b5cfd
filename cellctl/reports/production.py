"""A production check in a terminal."""

from cellctl.approval.r101.production import ProductionCheck, SampledVehicle
from cellctl.reports.campaign import block_lines
from cellctl.reports.render.document import Column, Table
from cellctl.reports.wording import printable

DECISIONS = {"pass": "pass", "fail": "fail", "test-another": "test another", None: "does not count"}
SUBJECTS = {"co2_g_per_km": ("CO2", "g/km"), "dc_wh_per_km": ("Battery energy", "Wh/km")}


def _row(number: int, vehicle: SampledVehicle, places: int) -> list[str]:
    figures = ["", "", ""]
    if vehicle.pass_number is not None:
        statistic = "infinite" if vehicle.statistic is None else f"{vehicle.statistic + 0.0:.{places}f}"
        figures = [statistic, f"{vehicle.pass_number:.{places}f}", f"{vehicle.fail_number:.{places}f}"]
    return [
        str(number),
        vehicle.name,
        f"{vehicle.measured:.2f}",
        f"{vehicle.value:.2f}",
        *figures,
        DECISIONS[vehicle.decision],
    ]


def summary(check: ProductionCheck) -> str:
    """Write a production check for a terminal. The decision comes last, where it stays in view."""
    (subject, unit), known = SUBJECTS[check.key], check.deviation is not None
    bounds = ("Pass above", "Fail below") if known else ("Pass up to", "Fail from")
    columns = [Column("n"), Column("Vehicle", numeric=False), *map(Column, ("Measured", "Taken", "Statistic", *bounds))]
    rows = [_row(number, vehicle, 3 if known else 5) for number, vehicle in enumerate(check.vehicles, 1)]
    evolution = "none" if check.evolution_coefficient is None else f"{check.evolution_coefficient:.6g}"
    remarks = [*(f"{mark.run}: {mark.flaw}: {mark.why}" for mark in check.marks), *check.notes]
    remarks += [f"Not confirmed: {text}" for text in check.unconfirmed]
    marked = f" ({', '.join(check.marked)})" if check.marked else ""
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
