"""The commands for a lab that adds a driver of its own."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import print_json, say


def test_driver(
    cell: options.CellFile,
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="Its section, such as ambient or batteries.12v.")],
    unplugged: Annotated[bool, typer.Option("--unplugged", help="The device is unplugged: test the failures.")] = False,
    json: options.Json = False,
) -> None:
    """Test whether a driver keeps to the interface. It is given no command for the device."""
    from cellctl.commissioning.driver_test import examine_device

    raise typer.Exit(examine_device(cell, device, unplugged, json))


def schemas(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that init wrote.")],
    json: options.Json = False,
) -> None:
    """Renew the schemas that editors use. Do so after an upgrade, or after installing a driver."""
    from cellctl.app.starter_files import write_schemas

    written = write_schemas(folder)
    if json:
        print_json({"files": [str(path.resolve()) for path in written]})
    say(f"Wrote {', '.join(path.name for path in written)} in {written[0].parent}")
