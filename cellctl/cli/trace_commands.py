"""The commands about speed traces."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import STATUS_OF_VERDICT, print_json, say
from cellctl.reports.plain_text import plain

if TYPE_CHECKING:
    from cellctl.app.traces import Trace


def cycle(
    name: Annotated[str | None, typer.Argument(metavar="[CYCLE]", help="A name such as wltc-3b, or a file.")] = None,
    vehicle: options.OptionalVehicle = None,
    regulation: options.Regulation = None,
    downscale: options.Downscale = None,
    cap: options.Cap = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    sheet: options.Sheet = None,
    csv: options.Csv = False,
    out: options.CsvOut = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The speed trace to drive."""
    from cellctl.app.traces import CycleChoice, save_trace, trace_to_drive
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    to_drive = trace_to_drive(CycleChoice(name, vehicle, regulation, downscale, cap), hints, say)
    save_trace(to_drive, out=out, plot=plot)
    _print_trace(to_drive, csv, json)


def gears(
    vehicle: options.Vehicle,
    cycle: options.CycleName = None,
    regulation: options.Regulation = None,
    downscale: options.Downscale = None,
    cap: options.Cap = None,
    shifts: options.Shifts = None,
    speed_unit: options.SpeedUnit = None,
    sheet: options.Sheet = None,
    csv: options.Csv = False,
    out: options.CsvOut = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Gear and clutch for each second."""
    from cellctl.app.traces import CycleChoice, save_trace, trace_with_gears

    choice = CycleChoice(cycle, vehicle, regulation, downscale, cap)
    to_drive = trace_with_gears(choice, shifts=shifts, speed_unit=speed_unit, sheet=sheet, tell=say)
    save_trace(to_drive, out=out, plot=plot)
    _print_trace(to_drive, csv, json)


def _print_trace(to_drive: "Trace", as_csv: bool, as_json: bool) -> None:
    from cellctl.cycles.cycle import describe_cycle
    from cellctl.reports.traces import cycle_summary, gears_document, write_cycle_csv

    if as_json and to_drive.gears:
        print_json(gears_document(to_drive.cycle, to_drive.gears))
    elif as_json:
        print_json(describe_cycle(to_drive.cycle))
    elif as_csv:
        write_cycle_csv(to_drive.cycle, to_drive.gears, sys.stdout)
    else:
        print(plain("\n".join(cycle_summary(to_drive.cycle, to_drive.unmodified, to_drive.gears))))


def trace(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A table with time and speed.")],
    cycle: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Otherwise the vehicle's, or the log's target.")
    ] = None,
    start: Annotated[float | None, typer.Option(metavar="S", help="The log's time at the cycle's start.")] = None,
    vehicle: options.OptionalVehicle = None,
    regulation: options.Regulation = None,
    downscale: options.Downscale = None,
    cap: options.Cap = None,
    discharge: Annotated[str | None, typer.Option(metavar="positive|negative", help="The current's sign.")] = None,
    speed_unit: options.SpeedUnit = None,
    cycle_speed_unit: options.SpeedUnit = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    speed_column: options.Column = None,
    target_column: options.Column = None,
    current_column: options.Column = None,
    voltage_column: options.Column = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Judge any lab's speed log."""
    from cellctl.app.traces import CycleChoice, judge_log
    from cellctl.files.tables.columns import Hints

    choice = CycleChoice(cycle, vehicle, regulation, downscale, cap)
    hints = Hints(
        sheet, time_column, time_unit, speed_column, speed_unit, None, target_column, current_column, voltage_column
    )
    judged = judge_log(
        log, choice, hints, start_s=start, discharge=discharge, cycle_speed_unit=cycle_speed_unit, plot=plot, tell=say
    )
    judgement = judged.judgement
    if json:
        print_json(judgement.model_dump(mode="json"))
        say("\n".join(["; ".join(judged.read_as), *judgement.notes]))
    else:
        from rich.console import Console

        from cellctl.reports.terminal import print_checks
        from cellctl.reports.traces import judgement_headlines

        headlines = judgement_headlines(judgement, judged.cycle, judged.read_as)
        print_checks(Console(), headlines, judgement.verdict, judgement.checks, judgement.notes)
    raise typer.Exit(STATUS_OF_VERDICT[judgement.verdict])
