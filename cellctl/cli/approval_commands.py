"""The commands that lead from single tests to approval values."""

import csv
import io
import json as json_module
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, get_args

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, UNVERIFIED, VOID, plain, print_json, say
from cellctl.cli.results_command import InPlaceRegulation, read_handoff
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.approval.campaign import Flaw, Run
    from cellctl.approval.result import Approval, Factor
    from cellctl.approval.wltp.family import Line
    from cellctl.model.handoff import Handoff

STATUS_OF_DECISION = {"accepted": DONE, "rejected": VOID, "another-test": UNVERIFIED}
MOST_ROWS_SHOWN = 10
Columns = dict[str, list[float | str | None]]
Allow = Annotated[
    list[str] | None,
    typer.Option(metavar="FLAW", help="void, unverified, simulated, unregulated, mismatched or unjudged. Repeatable."),
]


def flaws(names: Sequence[str] | None) -> "frozenset[Flaw]":
    from cellctl.approval.campaign import Flaw

    given = frozenset(part.strip() for name in names or () for part in name.split(","))
    if unknown := given - set(get_args(Flaw)):
        raise InputError(f"--allow: {min(unknown)!r} is not known. Use {', '.join(get_args(Flaw))}")
    return cast("frozenset[Flaw]", given)


def _refuse_bad_outputs(inputs: Sequence[Path | None], report: Path | None, out: Path | None) -> None:
    for path, suffixes in ((report, (".html", ".htm", ".pdf")), (out, (".csv", ".json"))):
        if path and path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: should end in {' or '.join(suffixes)}")
        if path and path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: it is one of the inputs, and would be overwritten. Name another file")


def _write_individuals(columns: Columns, approval: "Approval", out: Path) -> None:
    from cellctl.files.writing import write_whole
    from cellctl.reports.export.samples import csv_cell

    rows = list(zip(*columns.values(), strict=True))
    if out.suffix.lower() == ".json":
        document = approval.model_dump(mode="json", include={"name", "edition", "marked", "marks", "unconfirmed"})
        vehicles = [dict(zip(columns, row, strict=True)) for row in rows]
        text = json_module.dumps({"format": "cellctl.individuals/1", **document, "vehicles": vehicles}, allow_nan=False)
    else:
        # On each row, because rows are copied out of their file.
        standing, buffer = [approval.edition, " ".join(approval.marked)], io.StringIO()
        writer = csv.writer(buffer)
        writer.writerow([*columns, "edition", "marked"])
        writer.writerows([*map(csv_cell, row), *standing] for row in rows)
        text = buffer.getvalue()
    try:
        write_whole(out, text.encode())
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None


def _individuals(table: Path, sheet: str | None, out: Path, approval: "Approval", line: "Line") -> Counter[str]:
    from cellctl.approval.wltp.individuals import OK, interpolate
    from cellctl.files.individuals import read_individuals

    notes: list[str] = []
    columns = interpolate(read_individuals(table, line.family, notes, sheet), line)
    _write_individuals(columns, approval, out)
    rows = zip(columns["row"], columns["name"], columns["status"], columns["why"], strict=True)
    flagged = [
        f"row {row}{f' ({name})' * bool(name)}: {status}: {why}" for row, name, status, why in rows if status != OK
    ]
    for note in [*notes, *flagged[:MOST_ROWS_SHOWN]]:
        say(f"{table}: {note}")
    counts = Counter(map(str, columns["status"]))
    say(f"Wrote {out}: {', '.join(f'{count} {status}' for status, count in counts.items())}")
    return counts


def approve(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="A TOML file of runs and declared values.")],
    allow: Allow = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report, as .html or .pdf.")] = None,
    individuals: Annotated[Path | None, typer.Option(metavar="TABLE", help="Vehicles to interpolate.")] = None,
    sheet: options.Sheet = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Their values, as .csv or .json.")] = None,
    regulation: Annotated[str | None, typer.Option(metavar="NAME", help="In place of the campaign's own.")] = None,
    json: options.Json = False,
) -> None:
    """Judge a campaign's tests, and give its approval values.

    Exit status: 0 accepted, 5 another test is needed, 3 rejected or an individual vehicle is out of range.
    """
    from dataclasses import replace

    from cellctl.approval import pipeline
    from cellctl.approval.wltp.individuals import OUT_OF_RANGE
    from cellctl.files.campaign import read_campaign
    from cellctl.reports.campaign import campaign_document, summary

    if (individuals is None) != (out is None):
        raise InputError("--individuals TABLE and --out FILE go together")
    inputs = [campaign, individuals]

    def read(path: Path) -> "Handoff":
        inputs.append(path)
        return read_handoff(path, None)

    given = read_campaign(campaign, read, flaws(allow))
    _refuse_bad_outputs(inputs, report, out)
    if individuals and "L" not in given.members:
        raise InputError(f"--individuals: {campaign} has no vehicle L, so every vehicle takes the values of H")
    try:
        approval, line = pipeline.approve(replace(given, regulation=regulation or given.regulation))
    except InputError as error:
        raise InputError(f"{campaign}: {error}") from None
    counts = _individuals(individuals, sheet, out, approval, line) if individuals and out and line else None
    if out and counts is None:
        say(f"{out} is not written, because the campaign is not accepted." + " What it holds is old." * out.exists())
    if report:
        from cellctl.reports.render.saving import save_report

        save_report(campaign_document(approval), report)
        say(f"Wrote {report}")
    if json:
        print_json({**approval.model_dump(mode="json"), "individuals": counts})
    else:
        print(summary(approval))
    raise typer.Exit(VOID if counts and counts[OUT_OF_RANGE] else STATUS_OF_DECISION[approval.decision])


def _runs(paths: Sequence[Path]) -> "list[Run]":
    from cellctl.approval.campaign import Run

    return [Run(str(path), read_handoff(path, None)) for path in paths]


def _show(factor: "Factor", json: bool) -> None:
    from cellctl.files.validation import validate
    from cellctl.model.vehicle import Corrections

    validate(Corrections, factor.corrections, "these runs give a value that cannot be used")
    if json:
        print_json({"format": "cellctl.factor/1", **factor.model_dump(mode="json")})
        return
    comments = [f"{factor.name} ({factor.paragraph}), from {', '.join(factor.runs)}"]
    comments += [f"{key}: {', '.join(f'{k} {v:.4f}' for k, v in each.items())}" for key, each in factor.terms.items()]
    comments += [f"{mark.run}: {mark.flaw}: {mark.why}" for mark in factor.marks]
    for comment in [*comments, *factor.notes, *(f"Not confirmed: {text}" for text in factor.unconfirmed)]:
        print(f"# {plain(comment)}".replace("\n", " "))
    for name, value in factor.corrections.items():
        heading, table = (f"corrections.{name}", value) if isinstance(value, dict) else ("corrections", {name: value})
        print(f"[{heading}]", *(f"{key} = {json_module.dumps(each)}" for key, each in table.items()), sep="\n")


def ki(
    without: Annotated[list[Path], typer.Option(metavar="RUN", help="A test without regeneration. Repeatable.")],
    during: Annotated[list[Path], typer.Option(metavar="RUN", help="Each cycle that the regeneration took.")],
    cycles_between: Annotated[int, typer.Option(metavar="D", min=1, help="Cycles between two regenerations.")],
    offset: Annotated[bool, typer.Option("--offset", help="Offsets in place of factors.")] = False,
    allow: Allow = None,
    regulation: InPlaceRegulation = None,
    json: options.Json = False,
) -> None:
    """Determine Ki of one regenerating system. For several, use a campaign's [ki]."""
    from cellctl.approval.admission import Gate
    from cellctl.approval.campaign import Regeneration
    from cellctl.approval.factors import regeneration_factor

    system = Regeneration(_runs(without), _runs(during), cycles_between)
    gate = Gate(regulation or system.without[0].handoff.regulation, flaws(allow))
    factor = regeneration_factor([system], "offset" if offset else "factor", gate)
    gate.close()
    _show(factor, json)


def family_factor(
    cold: Annotated[Path, typer.Argument(metavar="RUN_AT_14_C", help="A run's folder, or a hand-off file.")],
    warm: Annotated[Path, typer.Argument(metavar="RUN_AT_23_C", help="The same vehicle's Type 1 test.")],
    allow: Allow = None,
    regulation: InPlaceRegulation = None,
    json: options.Json = False,
) -> None:
    """Determine the family correction factor (test at 14 °C)."""
    from cellctl.approval import factors
    from cellctl.approval.admission import Gate

    at_14_c, at_23_c = _runs([cold, warm])
    gate = Gate(regulation or at_23_c.handoff.regulation, flaws(allow))
    factor = factors.family_factor(at_14_c, at_23_c, gate)
    gate.close()
    _show(factor, json)
