"""The commands that run and watch tests."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options

DEMO_TIME_SCALE = "20"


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
        typer.Option(metavar="REASON", help="Start though overdue or unsoaked. The test is then unverified."),
    ] = None,
    out: options.Out = None,
    after: options.After = None,
    atct: Annotated[bool, typer.Option("--atct", help="At 14 °C: for type1, precondition or soak.")] = False,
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
    Tests:      type1, range, charge-depleting, consumption
    Around one: precondition, soak, discharge, recharge, drive
    Dyno load:  set-dyno, coastdown
    Equipment:  unloaded-coastdown, parasitic-losses, propane-injection,
                linearity, nox-converter

    \b
    Example: cellctl run type1 --vehicle petrol --simulate
    """
    from cellctl.app.request import Request, cell_or_simulation
    from cellctl.cli.single_run import run_once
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
    from cellctl.app.request import Request, simulation
    from cellctl.cli.single_run import Demo, run_once
    from cellctl.files.vehicle import read_vehicle
    from cellctl.web.screens import Network

    cell = simulation(time_scale or ("1" if drive else DEMO_TIME_SCALE), seed, fault)
    procedure = "drive" if drive else "range" if read_vehicle(vehicle).powertrain == "pev" else "type1"
    request = Request(
        procedure=procedure, vehicle=vehicle, cell=cell, regulation=regulation, cycle=cycle, out=out, after=after
    )
    raise typer.Exit(run_once(request, Network(listen, broker), json, Demo(not no_browser, drive)))


def serve(
    cell: options.OptionalCellFile = None,
    simulate: options.Simulate = False,
    time_scale: options.TimeScale = None,
    seed: options.Seed = None,
    fault: options.Faults = None,
    listen: options.Listen = None,
    broker: options.Broker = None,
) -> None:
    """Stay up as the cell's controller, run from the browser."""
    from cellctl.app.request import cell_or_simulation
    from cellctl.app.serve import Station
    from cellctl.web.screens import Network

    station = Station(cell_or_simulation(cell, simulate, time_scale, seed, fault, usual_time_scale="1"))
    raise typer.Exit(station.serve(Network(listen, broker)))


def dashboard(
    broker: options.Broker = None,
    ca_file: Annotated[Path | None, typer.Option(metavar="FILE", help="The CA of an mqtts:// broker.")] = None,
    listen: options.Listen = None,
) -> None:
    """Watch any number of cells over MQTT."""
    from cellctl.web.screens import Network, serve_dashboard

    serve_dashboard(Network(listen, broker), ca_file)
