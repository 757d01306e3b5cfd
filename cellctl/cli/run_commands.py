"""The commands that run and watch tests."""

import inspect
import textwrap
import threading
from pathlib import Path
from typing import Annotated, get_args

import typer

from cellctl.cli import options
from cellctl.cli.output import say
from cellctl.cli.signals import on_signals
from cellctl.model.procedures import TABLE, Group, names_with

*_FIRST_AT_14_C, _LAST_AT_14_C = names_with("allows_atct")
ATCT_HELP = f"At 14 °C: for {', '.join(_FIRST_AT_14_C)} or {_LAST_AT_14_C}."


def run(
    procedure: Annotated[str, typer.Argument(metavar="PROCEDURE", help="One of those above.")],
    vehicle: options.OptionalVehicle = None,
    cell: options.OptionalCellFile = None,
    simulate: options.Simulate = False,
    regulation: options.Regulation = None,
    cycle: options.CycleName = None,
    speed_unit: options.SpeedUnit = None,
    downscale: options.Downscale = None,
    cap: options.Cap = None,
    shifts: options.Shifts = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of set-dyno, range, charge-depleting, discharge or measuring hydrogen."),
    ] = None,
    override: Annotated[
        str | None,
        typer.Option(
            metavar="REASON", help="Override overdue calibrations or a missing soak. The test is then unverified."
        ),
    ] = None,
    out: options.Out = None,
    after: options.After = None,
    atct: Annotated[bool, typer.Option("--atct", help=ATCT_HELP)] = False,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="End a soak this long after preconditioning.")
    ] = None,
    soak_h: Annotated[float | None, typer.Option(metavar="H", help="Hours since a preconditioning elsewhere.")] = None,
    soak_min_c: Annotated[
        float | None, typer.Option(metavar="°C", help="The lowest of a soak logged elsewhere.")
    ] = None,
    soak_max_c: Annotated[float | None, typer.Option(metavar="°C", help="The highest of that soak.")] = None,
    oil_c: Annotated[float | None, typer.Option(metavar="°C", help="The oil at the start.")] = None,
    coolant_c: Annotated[float | None, typer.Option(metavar="°C", help="The coolant at the start.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who runs the test.")] = None,
    odometer_km: Annotated[float | None, typer.Option(metavar="KM", help="The vehicle's odometer.")] = None,
    time_scale: options.TimeScale = None,
    seed: options.Seed = None,
    fault: options.Faults = None,
    listen: options.Listen = None,
    broker: options.Broker = None,
    json: options.Json = False,
) -> None:
    """Run one procedure, on a cell or on the simulated one.

    \b
    {procedures}

    \b
    Example: cellctl run type1 --vehicle petrol --simulate
    """
    from cellctl.app.request import Request, cell_or_simulation
    from cellctl.cli.running import run_once
    from cellctl.web.screens import Network

    request = Request(
        procedure=procedure,
        vehicle=vehicle,
        cell=cell_or_simulation(cell, simulate, time_scale, seed, fault, usual_time_scale="max"),
        regulation=regulation,
        cycle=cycle,
        speed_unit=speed_unit,
        downscale=downscale,
        cap_kmh=cap,
        shifts=shifts,
        method=method,
        override=override,
        out=out,
        after=after,
        atct=atct,
        hours=hours,
        entered={
            "soak_h": soak_h,
            "soak_min_c": soak_min_c,
            "soak_max_c": soak_max_c,
            "oil_c": oil_c,
            "coolant_c": coolant_c,
        },
        operator=operator,
        odometer_km=odometer_km,
    )
    raise typer.Exit(run_once(request, Network(listen, broker), json))


def _procedures_by_group() -> str:
    """List the table's procedures for the help."""
    lines = []
    for group in get_args(Group):
        names = ", ".join(procedure.name for procedure in TABLE if procedure.group == group)
        lines += textwrap.wrap(
            names, 76, initial_indent=f"{group + ':':12}", subsequent_indent=" " * 12, break_on_hyphens=False
        )
    return "\n".join(lines)


run.__doc__ = inspect.cleandoc(run.__doc__ or "").format(procedures=_procedures_by_group())


def demo(
    vehicle: options.Vehicle = "petrol",
    drive: Annotated[bool, typer.Option("--drive", help="Drive the car yourself, by keyboard or gamepad.")] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the screens' addresses.")] = False,
    regulation: options.Regulation = None,
    cycle: options.CycleName = None,
    out: options.Out = None,
    after: options.After = None,
    time_scale: options.TimeScale = None,
    seed: options.Seed = None,
    fault: options.Faults = None,
    listen: options.Listen = None,
    broker: options.Broker = None,
    json: options.Json = False,
) -> None:
    """Watch a whole test on the simulated cell. It opens the screens, and takes about two minutes."""
    from cellctl.app.run import demo_request
    from cellctl.cli.running import Demo, run_once
    from cellctl.web.screens import Network

    request = demo_request(
        vehicle,
        person_drives=drive,
        regulation=regulation,
        cycle=cycle,
        out=out,
        after=after,
        time_scale=time_scale,
        seed=seed,
        faults=fault or (),
    )
    raise typer.Exit(run_once(request, Network(listen, broker), json, Demo(not no_browser, drive)))


def serve(
    context: typer.Context,
    cell: options.OptionalCellFile = None,
    simulate: options.Simulate = False,
    time_scale: options.TimeScale = None,
    seed: options.Seed = None,
    fault: options.Faults = None,
    listen: options.Listen = None,
    broker: options.Broker = None,
) -> None:
    """Stay up as the cell's controller, run from the browser."""
    from cellctl.app.diagnostic_log import log_to_folder
    from cellctl.app.request import cell_or_simulation
    from cellctl.app.serve import Station
    from cellctl.cli.running import serve_station
    from cellctl.web.screens import Network

    station = Station(cell_or_simulation(cell, simulate, time_scale, seed, fault, usual_time_scale="1"))
    context.with_resource(log_to_folder(station.cell.data_folder))  # so it is still open for a bug's traceback
    raise typer.Exit(serve_station(station, Network(listen, broker)))


def dashboard(
    broker: options.Broker = None,
    ca_file: Annotated[Path | None, typer.Option(metavar="FILE", help="The CA of an mqtts:// broker.")] = None,
    listen: options.Listen = None,
) -> None:
    """Watch any number of cells over MQTT."""
    from cellctl.web.screens import Network, serve_dashboard

    ending = threading.Event()

    def on_serving(link: str, broker_address: str) -> None:
        say(f"Dashboard:    {link}\nWatching {broker_address}. Ctrl-C ends.")

    with on_signals(lambda _: ending.set()):
        serve_dashboard(Network(listen, broker), ca_file, ending, on_serving)
