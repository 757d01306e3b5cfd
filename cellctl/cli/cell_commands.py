"""The commands that set a cell up."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import print_json, say
from cellctl.errors import InputError


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: options.Json = False) -> None:
    """Write a cell file, device maps and example vehicles, to edit."""
    from cellctl.files.shipped import CONFIG

    copies = {source: folder / source.relative_to(CONFIG) for source in sorted(CONFIG.rglob("*.toml"))}
    if existing := [target for target in copies.values() if target.exists()]:
        raise InputError(f"{existing[0]}: exists already, and is not overwritten. Name another folder")
    try:
        for source, target in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    if json:
        print_json({"files": [str(target.resolve()) for target in copies.values()]})
    cell, vehicle = folder / "cell.toml", folder / "vehicles" / "petrol.toml"
    say(f"Wrote {cell}, with maps/ and vehicles/ beside it. To try it without hardware:")
    say(f"  cellctl sim --cell {cell} --vehicle {vehicle}\nand in a second terminal:")
    say(f"  cellctl check --cell {cell}\n  cellctl run type1 --cell {cell} --vehicle {vehicle}")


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
