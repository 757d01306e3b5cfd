"""The commands about speed traces."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import STATUS_OF_VERDICT, print_json
from cellctl.errors import InputError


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
    from cellctl.app.traces import choose, present_cycle
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    present_cycle(choose(name, vehicle, regulation, downscale, cap, hints), None, csv, out, plot, json)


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
    from cellctl.app.traces import choose, present_cycle
    from cellctl.cycles.gears.choice import choose_gears
    from cellctl.files.shifts import read_shifts
    from cellctl.files.tables.columns import Hints
    from cellctl.files.vehicle import naming_file

    hints = Hints(sheet=None if shifts else sheet, speed_unit=speed_unit)
    chosen = choose(cycle, vehicle, regulation, downscale, cap, hints)
    assert chosen.vehicle
    with naming_file(vehicle):
        if shifts:
            schedule = read_shifts(shifts, chosen.cycle, chosen.vehicle, Hints(sheet))
        else:
            schedule = choose_gears(chosen.vehicle, chosen.cycle, chosen.edition.gear_rules)
    present_cycle(chosen, schedule, csv, out, plot, json)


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
    from dataclasses import replace

    from cellctl.app.traces import choose, own_target, present_judgement
    from cellctl.files.log import read_log
    from cellctl.files.tables.columns import Hints, NoUnitError
    from cellctl.results.logs.battery import Discharge
    from cellctl.results.logs.judgement import judge

    signs: dict[str | None, Discharge | None] = {None: None, "positive": "positive", "negative": "negative"}
    if discharge not in signs:
        raise InputError(f"--discharge: should be positive or negative, not {discharge!r}")
    if start is not None and not abs(start) < 1e12:
        raise InputError(f"--start: should be a time in seconds, not {start}")
    hints = Hints(
        sheet, time_column, time_unit, speed_column, speed_unit, None, target_column, current_column, voltage_column
    )
    chosen = None
    if cycle or vehicle:
        try:
            chosen = choose(cycle, vehicle, regulation, downscale, cap, Hints(speed_unit=cycle_speed_unit))
        except NoUnitError:
            # Then --speed-unit is meant for the cycle's file, and must not overrule a log that names its own.
            chosen = choose(cycle, vehicle, regulation, downscale, cap, Hints(speed_unit=speed_unit))
            hints = replace(hints, speed_unit=None, speed_unit_if_unnamed=speed_unit)
    elif downscale or cap is not None:
        raise InputError("--downscale and --cap: the log's own target is taken as it is. Name a cycle with --cycle")
    logged, read_as = read_log(log, hints)
    if chosen is None:
        chosen, start = own_target(logged, regulation, start)
    judgement = judge(logged, chosen.cycle, chosen.edition, start, chosen.vehicle, signs[discharge])
    if json:
        print_json(judgement.model_dump(mode="json"))
    present_judgement(logged, chosen, judgement, read_as, plot, quiet=json)
    raise typer.Exit(STATUS_OF_VERDICT[judgement.verdict])
