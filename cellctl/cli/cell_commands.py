"""The commands that set a cell up."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import print_json, say


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: options.Json = False) -> None:
    """Write a cell file, device maps and example vehicles to edit, and schemas for an editor."""
    from cellctl.cli.starter import write_starter

    written = write_starter(folder)
    if json:
        print_json({"files": [str(path.resolve()) for path in written]})
    cell, vehicle = folder / "cell.toml", folder / "vehicles" / "petrol.toml"
    say(f"Wrote {cell}, with maps, vehicles, a short cycle and schemas beside it. To try it without hardware:")
    say(f"  cellctl sim --cell {cell} --vehicle {vehicle}\nand in a second terminal:")
    say(f"  cellctl check --cell {cell}")
    say(f"  cellctl run type1 --cell {cell} --vehicle {vehicle} --cycle {folder / 'cycles' / 'first-drive.csv'}")


def check(cell: options.CellFile, json: options.Json = False) -> None:
    """Reach every device and show its live values. Nothing is written to any of them."""
    from cellctl.cli.checking import check_cell

    raise typer.Exit(check_cell(cell, json))


def sim(
    cell: options.CellFile, vehicle: options.Vehicle, seed: options.Seed = None, fault: options.Faults = None
) -> None:
    """Serve simulated devices on the cell file's loopback addresses, until Ctrl-C."""
    from cellctl.cli.simulating import serve_simulators

    serve_simulators(cell, vehicle, seed or 0, fault or [])
