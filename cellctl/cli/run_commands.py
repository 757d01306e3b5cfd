"""The commands that run a test."""

from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.errors import InputError

DEMO_TIME_SCALE = "20"


def run(
    procedure: Annotated[str, typer.Argument(help="type1 or drive.")],
    vehicle: options.Vehicle,
    cell: options.OptionalCellFile = None,
    simulate: options.Simulate = False,
    regulation: options.Regulation = None,
    cycle: options.CycleName = None,
    out: options.Out = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who runs the test.")] = None,
    odometer_km: Annotated[float | None, typer.Option(metavar="KM", help="The vehicle's odometer.")] = None,
    time_scale: options.TimeScale = None,
    seed: options.Seed = None,
    fault: options.Faults = None,
    json: options.Json = False,
) -> None:
    """Run one procedure, on a cell or on the simulated one."""
    from cellctl.cli.request import Request, simulation
    from cellctl.cli.single_run import run_once

    if simulate == (cell is not None):
        raise InputError("give either --cell FILE or --simulate")
    if not simulate and (time_scale or seed is not None or fault):
        raise InputError("--time-scale, --seed and --fault go with --simulate")
    request = Request(
        procedure=procedure,
        vehicle=vehicle,
        cell=cell or simulation(time_scale or "max", seed, fault),
        regulation=regulation,
        cycle=cycle,
        out=out,
        operator=operator,
        odometer_km=odometer_km,
    )
    raise typer.Exit(run_once(request, json))


def demo(
    vehicle: options.Vehicle = "petrol",
    regulation: options.Regulation = None,
    cycle: options.CycleName = None,
    out: options.Out = None,
    time_scale: options.TimeScale = None,
    seed: options.Seed = None,
    fault: options.Faults = None,
    json: options.Json = False,
) -> None:
    """A whole WLTP Type 1 test on the simulated cell, in about two minutes."""
    from cellctl.cli.request import Request, simulation
    from cellctl.cli.single_run import run_once

    cell = simulation(time_scale or DEMO_TIME_SCALE, seed, fault)
    request = Request(procedure="type1", vehicle=vehicle, cell=cell, regulation=regulation, cycle=cycle, out=out)
    raise typer.Exit(run_once(request, json))
