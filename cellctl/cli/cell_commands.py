"""The commands that set a cell up."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import print_json, say

Traffic = Annotated[Path | None, typer.Option(metavar="DIR", help="Log each link's traffic to a file there.")]
OUTPUTS = "fan, blower, bag-valves, gas-inputs, load, brake or lift; each in turn if left out. Or air-speed."


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The lab's folder, which may be new.")],
    json: options.Json = False,
) -> None:
    """Write a cell file, maps and example vehicles to edit. Schemas for an editor come with them."""
    from cellctl.app.starter_files import write_starter

    written = write_starter(folder)
    if json:
        print_json({"files": [str(path.resolve()) for path in written]})
    cell, vehicle = folder / "cell.toml", folder / "vehicles" / "petrol.toml"
    say(f"Wrote {cell}, with maps, vehicles, a short cycle and schemas beside it. To try it without hardware:")
    say(f"  cellctl sim --cell {cell} --vehicle {vehicle}\nand in a second terminal:")
    say(f"  cellctl check --cell {cell}")
    say(f"  cellctl run type1 --cell {cell} --vehicle {vehicle} --cycle {folder / 'cycles' / 'first-drive.csv'}")


def check(
    cell: options.CellFile,
    watch: Annotated[bool, typer.Option("--watch", help="Keep going, until Ctrl-C.")] = False,
    traffic: Traffic = None,
    json: options.Json = False,
) -> None:
    """Reach every device and show its live values. Nothing is written to any of them."""
    from cellctl.cli.checking import check_cell

    raise typer.Exit(check_cell(cell, json, watch, traffic))


def exercise(
    cell: options.CellFile,
    output: Annotated[str | None, typer.Argument(metavar="[OUTPUT]", help=OUTPUTS)] = None,
    traffic: Traffic = None,
) -> None:
    """Work one output at a time, after asking, and restore it. It never motors the dyno."""
    from cellctl.commissioning.exercise.session import exercise_cell

    raise typer.Exit(exercise_cell(cell, output, traffic))


def sim(
    cell: options.CellFile, vehicle: options.Vehicle, seed: options.Seed = None, fault: options.Faults = None
) -> None:
    """Serve a cell file's devices as simulators. They listen on its loopback addresses, until Ctrl-C."""
    from cellctl.app.simulate import serve_simulators

    serve_simulators(cell, vehicle, seed or 0, fault or [])
