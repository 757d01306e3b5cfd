"""From single tests to approval values: a campaign, Ki, and the family correction factor."""

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cellctl.app import Tell
from cellctl.app.destinations import stale_remark, writing
from cellctl.app.flaws import allowed_flaws
from cellctl.app.sources import read_handoff
from cellctl.approval import factors, pipeline
from cellctl.approval.admission import Gate
from cellctl.approval.campaign import Regeneration, Run
from cellctl.approval.result import Approval, Factor
from cellctl.approval.wltp.family import Line
from cellctl.approval.wltp.individuals import OK, OUT_OF_RANGE, interpolate
from cellctl.errors import FieldError, FieldsError, InputError, naming_source
from cellctl.files.campaign import read_campaign
from cellctl.files.individuals import read_individuals
from cellctl.files.validation import validate
from cellctl.files.writing import write_whole
from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Corrections
from cellctl.reports.campaign import campaign_document
from cellctl.reports.export.samples import csv_cell

MOST_ROWS_SHOWN = 10
Columns = dict[str, list[float | str | None]]


@dataclass(frozen=True)
class JudgedCampaign:
    approval: Approval
    individuals: Counter[str] | None  # how many individual vehicles have each status, if any were interpolated

    @property
    def has_vehicle_out_of_range(self) -> bool:
        return bool(self.individuals and self.individuals[OUT_OF_RANGE])


def approve_campaign(
    campaign: Path,
    *,
    allow: Sequence[str] = (),
    report: Path | None = None,
    individuals: Path | None = None,
    sheet: str | None = None,
    out: Path | None = None,
    regulation: str | None = None,
    tell: Tell,
) -> JudgedCampaign:
    """Judge a campaign's tests. Write its report, and its individual vehicles' values, where they are asked for."""
    if (individuals is None) != (out is None):
        raise FieldsError("{individuals} TABLE and {out} FILE go together")
    inputs = [campaign, individuals]

    def read(path: Path) -> Handoff:
        inputs.append(path)
        return read_handoff(path)

    tests = read_campaign(campaign, read, allowed_flaws(allow))
    _refuse_bad_outputs(inputs, report, out)
    if individuals and "L" not in tests.members:
        raise FieldError("individuals", f"{campaign} has no vehicle L, so every vehicle takes the values of H")
    with naming_source(campaign):
        approval, line = pipeline.approve(replace(tests, regulation=regulation or tests.regulation))
    counts = None
    if individuals and out and line:
        counts = _interpolate_individuals(individuals, sheet, out, approval, line, tell)
    elif out:
        tell(f"{out} is not written, because the campaign is not accepted.{stale_remark(out)}")
    if report:
        from cellctl.reports.render.saving import save_report  # slow to import

        save_report(campaign_document(approval), report)
        tell(f"Wrote {report}")
    return JudgedCampaign(approval, counts)


def determine_ki(
    without: Sequence[Path],
    during: Sequence[Path],
    cycles_between: int,
    *,
    offset: bool = False,
    allow: Sequence[str] = (),
    regulation: str | None = None,
) -> Factor:
    """Determine Ki of one regenerating system, from tests without and during its regeneration."""
    system = Regeneration(_read_runs(without), _read_runs(during), cycles_between)
    gate = Gate(regulation or system.without[0].handoff.regulation, allowed_flaws(allow))
    factor = factors.regeneration_factor([system], "offset" if offset else "factor", gate)
    gate.close()
    return _usable(factor)


def determine_family_factor(
    cold: Path, warm: Path, *, allow: Sequence[str] = (), regulation: str | None = None
) -> Factor:
    """Determine the family correction factor from one vehicle's tests at 14 °C and at 23 °C."""
    at_14_c, at_23_c = _read_runs([cold, warm])
    gate = Gate(regulation or at_23_c.handoff.regulation, allowed_flaws(allow))
    factor = factors.family_factor(at_14_c, at_23_c, gate)
    gate.close()
    return _usable(factor)


def _read_runs(paths: Sequence[Path]) -> list[Run]:
    return [Run(str(path), read_handoff(path)) for path in paths]


def _usable(factor: Factor) -> Factor:
    """Return the factor, unless a vehicle file would refuse it."""
    validate(Corrections, factor.corrections, "these runs give a value that cannot be used")
    return factor


def _refuse_bad_outputs(inputs: Sequence[Path | None], report: Path | None, out: Path | None) -> None:
    for path, suffixes in ((report, (".html", ".htm", ".pdf")), (out, (".csv", ".json"))):
        if path and path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: should end in {' or '.join(suffixes)}")
        if path and path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
            raise InputError(f"{path}: it is one of the inputs, and would be overwritten. Name another file")


def _interpolate_individuals(
    table: Path, sheet: str | None, out: Path, approval: Approval, line: Line, tell: Tell
) -> Counter[str]:
    """Write each vehicle's values to `out`, and count the vehicles by their status."""
    notes: list[str] = []
    columns = interpolate(read_individuals(table, line.family, notes, sheet), line)
    as_text = _individuals_json if out.suffix.lower() == ".json" else _individuals_csv
    with writing(out):
        write_whole(out, as_text(columns, approval).encode())
    flagged = []
    for row, name, status, why in zip(columns["row"], columns["name"], columns["status"], columns["why"], strict=True):
        if status != OK:
            place = f"row {row} ({name})" if name else f"row {row}"
            flagged.append(f"{place}: {status}: {why}")
    for note in [*notes, *flagged[:MOST_ROWS_SHOWN]]:
        tell(f"{table}: {note}")
    counts = Counter(map(str, columns["status"]))
    tell(f"Wrote {out}: {', '.join(f'{count} {status}' for status, count in counts.items())}")
    return counts


def _individuals_json(columns: Columns, approval: Approval) -> str:
    standing = approval.model_dump(mode="json", include={"name", "edition", "marked", "marks", "unconfirmed"})
    vehicles = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return json.dumps({"format": "cellctl.individuals/1", **standing, "vehicles": vehicles}, allow_nan=False)


def _individuals_csv(columns: Columns, approval: Approval) -> str:
    standing = [approval.edition, " ".join(approval.marked)]  # on each row, because rows are copied out of their file
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow([*columns, "edition", "marked"])
    writer.writerows([*map(csv_cell, row), *standing] for row in zip(*columns.values(), strict=True))
    return buffer.getvalue()
