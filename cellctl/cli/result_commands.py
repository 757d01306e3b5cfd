"""The commands that take results and data from a finished run."""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, STATUS_OF_VERDICT, VOID, print_json, say
from cellctl.errors import InputError
from cellctl.reports.plain_text import plain

Sustaining = Annotated[
    Path | None, typer.Option(metavar="RUN|HANDOFF", help="The type1 test to weight a charge-depleting one with.")
]
RangeTest = Annotated[
    Path | None, typer.Option("--range", metavar="RUN|HANDOFF", help="Under UN R101: the test that gives the range.")
]


def results(
    source: Annotated[Path, typer.Argument(metavar="RUN|HANDOFF", help="A run's folder, or a hand-off file.")],
    figure: Annotated[
        str | None, typer.Argument(metavar="[FIGURE]", help="After --explain: such as co2_g_per_km or range_km.")
    ] = None,
    regulation: options.InPlaceRegulation = None,
    sustaining: Sustaining = None,
    range_test: RangeTest = None,
    corrections: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take [corrections] from this vehicle file, not the record.")
    ] = None,
    emission_character: Annotated[
        str | None, typer.Option(metavar="EA|EB|EC", help="Utility factors over 800, 2200 or 4260 km.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show each step and check, or how FIGURE came about.")
    ] = False,
    original: Annotated[bool, typer.Option("--original", help="Of a run: as it was before any amendment.")] = False,
    json: options.Json = False,
) -> None:
    """Compute the results."""
    from cellctl.app.results import compute_results, explain_figure, explainable_figures

    if figure and not explain:
        raise InputError(f"{figure}: one run or hand-off is read. To follow a figure, use --explain {figure}")
    if figure and not source.exists() and Path(figure).exists():  # --explain FIGURE came first
        source, figure = Path(figure), str(source)
    computed = compute_results(
        source,
        regulation=regulation,
        sustaining=sustaining,
        range_test=range_test,
        corrections=corrections,
        emission_character=emission_character,
        original=original,
        tell=say,
    )
    result = computed.result
    if figure and json:
        print_json(explain_figure(computed, figure).model_dump(mode="json"))
    elif figure:
        from cellctl.reports.explanation import explanation_lines

        print(*explanation_lines(explain_figure(computed, figure)), sep="\n")
    elif json:
        explainable = {"explainable": explainable_figures(computed)} if explain else {}
        print_json(result.model_dump(mode="json") | explainable)
    else:
        from rich.console import Console

        from cellctl.reports.explanation import figure_lines
        from cellctl.reports.terminal import print_result, print_steps

        print_result(Console(), result, computed.handoff.vehicle.name)
        if explain:
            if figures := explainable_figures(computed):
                print("", *figure_lines(figures), sep="\n")
            print_steps(Console(), result)
    raise typer.Exit(STATUS_OF_VERDICT[result.verdict])


def report(
    source: Annotated[Path, typer.Argument(metavar="RUN|HANDOFF", help="A run's folder, or a hand-off file.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Otherwise in the run's folder.")] = None,
    format: Annotated[str | None, typer.Option(metavar="html|pdf", help="Otherwise by the suffix of --out.")] = None,
    sustaining: Sustaining = None,
    json: options.Json = False,
) -> None:
    """Write the test report, as HTML or PDF."""
    from cellctl.app.report import write_report

    _print_written(write_report(source, out, format, sustaining), json)


def export(
    run: options.RunFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format: Annotated[
        str | None, typer.Option(metavar="csv|mdf|xlsx", help="Otherwise by the suffix of --out.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Write the logged data as CSV, ASAM MDF4 or a workbook."""
    from cellctl.app.export import export_run

    record = export_run(run, out, format, tell=say)
    _print_written(out, json)
    raise typer.Exit(VOID if record.broken else DONE)


def _print_written(path: Path, as_json: bool) -> None:
    if as_json:
        print_json({"file": str(path.resolve())})
    else:
        say(f"Wrote {path}")


def table(
    sources: Annotated[
        list[Path], typer.Argument(metavar="RUN|FOLDER...", help="Runs, folders that hold runs, or hand-off files.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file. Otherwise CSV on standard output.")
    ] = None,
    json: options.Json = False,
) -> None:
    """List many runs' results, one row each. Exit 3 if a run is damaged."""
    from cellctl.app.table import FORMAT, tabulate_runs

    runs = tabulate_runs(sources, out)
    if out:
        say(f"Wrote {out}")
    if json:
        print_json({"format": FORMAT, "runs": runs.rows} | ({"file": str(out.resolve())} if out else {}))
    elif not out:
        csv.writer(sys.stdout, lineterminator="\n").writerows(map(plain, line) for line in runs.csv_lines())
    for row in runs.damaged_rows:
        say(f"Warning: {row['run']} has no figures: {row['problem']}")
    raise typer.Exit(VOID if runs.damaged_rows else DONE)
