"""The command that checks conformity of production."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.approval_commands import Allow, flaws
from cellctl.cli.output import DONE, UNVERIFIED, VOID, print_json, say
from cellctl.cli.results_command import read_handoff
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.approval.r101.production_runs import Source

STATUS_OF_DECISION = {"pass": DONE, "fail": VOID, "test-another": UNVERIFIED}


def _source(text: str, name: str) -> "Source":
    from cellctl.approval.campaign import Run
    from cellctl.approval.r101.production_runs import Entered

    path = Path(text)
    try:
        value = float(text)
    except ValueError:
        if not path.exists():
            raise InputError(f"{text}: it is no number such as 141.5, and no run or hand-off") from None
        if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
            raise InputError(f"{text}: give a table as --table {text}") from None
        return Run(text, read_handoff(path, None))
    if path.exists():
        raise InputError(f"{text}: it is a number, and a file's or folder's name too. Write ./{text} for a run")
    return Entered(name, value)


def cop(
    approved: Annotated[float, typer.Option(metavar="VALUE", help="The approved g/km; with --electric, Wh/km.")],
    vehicles: Annotated[
        list[str] | None, typer.Argument(metavar="[VALUE|RUN]...", help="One for each vehicle, in the order tested.")
    ] = None,
    table: Annotated[Path | None, typer.Option(metavar="FILE", help="The values, one vehicle to a row.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The heading of the table's values.")] = None,
    sheet: options.Sheet = None,
    deviation: Annotated[
        float | None, typer.Option(metavar="S", help="The production's standard deviation, of the logarithms.")
    ] = None,
    fixed_evolution: Annotated[bool, typer.Option("--fixed-evolution", help="Multiply each value by 0.92.")] = False,
    run_in: Annotated[str | None, typer.Option(metavar="VALUE|RUN", help="The first vehicle, once run in.")] = None,
    run_in_km: Annotated[float | None, typer.Option(metavar="KM", help="How far it was run in.")] = None,
    ki: Annotated[float | None, typer.Option(metavar="FACTOR", help="The approval's Ki; replaces a run's own.")] = None,
    electric: Annotated[bool, typer.Option("--electric", help="Battery energy over the first two NEDCs.")] = False,
    allow: Allow = None,
    regulation: Annotated[str | None, typer.Option(metavar="NAME", help="r101 (the default) or r101-2005.")] = None,
    json: options.Json = False,
) -> None:
    """Check conformity of production (UN R101, paragraph 9).

    Exit status: 0 pass, 3 fail, 5 test another vehicle.
    """
    from cellctl.approval.campaign import Run
    from cellctl.approval.r101.production import Sample, check_production
    from cellctl.files.production import read_sample
    from cellctl.regulations.production import DEFAULT
    from cellctl.reports.production import summary

    if bool(vehicles) == bool(table):
        raise InputError("give the vehicles either as values or runs, or else as --table FILE")
    if (column or sheet) and not table:
        raise InputError("--column and --sheet go with --table")
    sources = [_source(text, f"value {number}") for number, text in enumerate(vehicles or (), 1)]
    if table:
        notes: list[str] = []
        sources += read_sample(table, "dc_wh_per_km" if electric else "co2_g_per_km", column, sheet, notes)
        for note in notes:
            say(f"{table}: {note}")
    sample = Sample(
        vehicles=sources,
        approved=approved,
        regulation=regulation or next((each.handoff.regulation for each in sources if isinstance(each, Run)), DEFAULT),
        deviation=deviation,
        electric=electric,
        ki=ki,
        fixed_evolution=fixed_evolution,
        run_in=None if run_in is None else _source(run_in, "--run-in"),
        run_in_km=run_in_km,
        allowed=flaws(allow),
    )
    check = check_production(sample)
    if json:
        print_json(check.model_dump(mode="json"))
    else:
        print(summary(check))
    raise typer.Exit(STATUS_OF_DECISION[check.decision])
