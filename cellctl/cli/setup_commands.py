"""The commands that set a cell up, calibrate it, and test its drivers."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, print_json, say
from cellctl.reports.plain_text import plain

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


def calibration(
    cell: options.CellFile,
    items: Annotated[
        list[str] | None, typer.Argument(metavar="[ITEM]...", help="Those that a certificate covers.")
    ] = None,
    certificate: Annotated[str | None, typer.Option(metavar="TEXT", help="Its issuer and number.")] = None,
    day: Annotated[str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="When it was calibrated.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who enters it.")] = None,
    make: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of the cell file's.")] = None,
    serial_number: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of the cell file's.")] = None,
    temperature_alarms: Annotated[
        bool, typer.Option("--temperature-alarms", help="The particle remover has them, so holds for 13 months.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Show what is due, or enter an outside certificate."""
    from cellctl.app.calibration import calibration_status, enter_certificate
    from cellctl.reports.calibration import register_document, register_lines

    if items or certificate or day or by or make or serial_number or temperature_alarms:
        enter_certificate(
            cell,
            items or (),
            certificate,
            day,
            by=by,
            make=make,
            serial_number=serial_number,
            temperature_alarms=temperature_alarms,
        )
    status = calibration_status(cell)
    if json:
        print_json(register_document(status.cell_name, status.standings))
    else:
        print(plain("\n".join(register_lines(status.standings))))


def calibrate_cvs(
    meter: Annotated[str, typer.Argument(metavar="pdp|cfv|ssv|ufm", help="The kind of flow meter.")],
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Readings against a reference meter.")],
    flow_choice: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For a table without a flow_choice column; otherwise 1.")
    ] = None,
    sheet: options.Sheet = None,
    json: options.Json = False,
) -> None:
    """A CVS's constants from a table of readings."""
    from cellctl.app.cvs_calibration import calibrate_flow_meter
    from cellctl.reports.calibration import cvs_document, cvs_remarks, cvs_toml

    calibrated = calibrate_flow_meter(meter, table, flow_choice, sheet)
    remarks = cvs_remarks(calibrated.calibration, calibrated.notes)
    if json:
        print_json(cvs_document(calibrated.calibration, calibrated.notes))
        say("\n".join(remarks))
    else:
        print(cvs_toml(calibrated.calibration))
        print("\n".join(f"# {remark}" for remark in remarks))
    raise typer.Exit(DONE if calibrated.calibration.passed else VOID)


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
