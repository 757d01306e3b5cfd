"""The commands that set a cell up, calibrate it, and test its drivers."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, STOPPED, VOID, print_json, say
from cellctl.cli.signals import on_signals
from cellctl.errors import FieldError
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
    from rich.console import Console

    from cellctl.app.commissioning import check_cell, read_cell_to_commission
    from cellctl.reports.survey import print_survey

    file, console, ending = read_cell_to_commission(cell, traffic), Console(), threading.Event()

    def show(survey: dict[str, Any]) -> None:
        if json:
            print_json(survey)
            console.file.flush()
            return
        with console:  # one write, so that the screen does not flicker
            if watch:
                console.clear()
            print_survey(console, survey)

    if not watch:
        ending.set()
    with on_signals(lambda _: ending.set()):
        last_survey = check_cell(file, show, ending)
    raise typer.Exit(DONE if last_survey["ok"] else STOPPED)


def exercise(
    cell: options.CellFile,
    output: Annotated[str | None, typer.Argument(metavar="[OUTPUT]", help=OUTPUTS)] = None,
    traffic: Traffic = None,
) -> None:
    """Work one output at a time, after asking, and restore it. It never motors the dyno."""
    from cellctl.app.commissioning import exercise_outputs, read_cell_to_commission
    from cellctl.cli.terminal import ask_line
    from cellctl.commissioning.exercise import Attendant

    file = read_cell_to_commission(cell, traffic)
    attendant = Attendant(ask_line, say, give_setting=lambda line: print(line, flush=True), interruptions=[])
    with on_signals(attendant.interruptions.append):
        went_well = exercise_outputs(file, output, attendant)
    raise typer.Exit(DONE if went_well else STOPPED)


def sim(
    cell: options.CellFile, vehicle: options.Vehicle, seed: options.Seed = None, fault: options.Faults = None
) -> None:
    """Serve a cell file's devices as simulators. They listen on its loopback addresses, until Ctrl-C."""
    from cellctl.app.simulate import load_simulators, serve_simulators
    from cellctl.system import typed_text

    simulators, ending = load_simulators(cell, vehicle, seed or 0, fault or ()), threading.Event()

    def keep_listening(reset: Callable[[], object]) -> None:
        with suppress(OSError, ValueError, AttributeError, RuntimeError):
            for typed in typed_text():
                if "reset" in typed.lower():
                    reset()

    def on_serving(reset: Callable[[], object]) -> None:
        threading.Thread(target=keep_listening, args=[reset], daemon=True).start()
        say(f"Serving the simulated devices of {simulators.world.cell.name}. Type reset after a trip; Ctrl-C ends.")

    with on_signals(lambda _: ending.set()):
        serve_simulators(simulators, ending, on_serving, say)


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


def span_gas(
    cell: options.CellFile,
    gas: Annotated[str | None, typer.Argument(metavar="[GAS]", help="Such as co2, co, thc, ch4 or nox.")] = None,
    range_ppm: Annotated[float | None, typer.Option(metavar="N", help="The end of the range that it spans.")] = None,
    ppm: Annotated[float | None, typer.Option(metavar="N", help="Its certified value; ppmC for hydrocarbons.")] = None,
    cylinder: Annotated[str | None, typer.Option(metavar="TEXT", help="The cylinder's number.")] = None,
    certificate: Annotated[str | None, typer.Option(metavar="TEXT", help="Its issuer and number.")] = None,
    expires: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The certificate's last day.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who enters it.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Take that range's cylinder out of use.")] = False,
    json: options.Json = False,
) -> None:
    """Show the span gas cylinders, or enter one."""
    from cellctl.app.span_gases import enter_span_gas, registered_span_gases, remove_span_gas
    from cellctl.reports.calibration import span_gas_lines

    described = any(value is not None for value in (ppm, cylinder, certificate, expires))
    if remove and described:
        raise FieldError("remove", "takes only the gas and its range")
    if remove:
        remove_span_gas(cell, gas, range_ppm, by)
    elif described or gas or by or range_ppm is not None:
        enter_span_gas(
            cell, gas, range_ppm, ppm=ppm, cylinder=cylinder, certificate=certificate, expires=expires, by=by
        )
    cylinders = registered_span_gases(cell)
    if json:
        print_json({"span_gases": [entry.model_dump(mode="json") for entry in cylinders]})
    else:
        print(plain("\n".join(span_gas_lines(cylinders))))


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
    from cellctl.app.commissioning import examine_driver

    test = examine_driver(cell, device, unplugged)
    if json:
        checks = [asdict(finding) for finding in test.findings]
        print_json({"device": test.device, "driver": test.driver, "ok": test.passed, "checks": checks})
    else:
        for finding in test.findings:
            status = "FAILED" if finding.status == "fail" else finding.status
            print(plain(f"{finding.id:14}{status:11}{finding.message}"))
        print(plain(f"\n{test.driver} {'passes' if test.passed else 'fails'}. Its commands were not tried."))
        if test.passed and not unplugged:
            print("Now unplug the device, and run this again with --unplugged.")
    raise typer.Exit(DONE if test.passed else VOID)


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
