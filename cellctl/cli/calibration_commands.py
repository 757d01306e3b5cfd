"""`cellctl calibration`."""

from datetime import date
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import plain, print_json
from cellctl.errors import InputError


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
    from cellctl.files.cell import read_cell
    from cellctl.files.register import (
        CalibrationEntry,
        add_to_register,
        instrument,
        lacking_section,
        read_register,
        standings,
    )
    from cellctl.regulations.calibration import CALIBRATIONS, REMOVER

    file = read_cell(cell)
    if items or certificate or day or by or make or serial_number or temperature_alarms:
        if not (items and (certificate or "").strip() and day):
            raise InputError("to enter a certificate, name its items and give --certificate and --date")
        if unknown := [item for item in items if item not in CALIBRATIONS]:
            raise InputError(f"{unknown[0]}: no such item. Known: {', '.join(CALIBRATIONS)}")
        if lacking := [item for item in items if lacking_section(file, item)]:
            raise InputError(f"{lacking[0]}: {cell} has no [{lacking_section(file, lacking[0])}]")
        if temperature_alarms and REMOVER not in items:
            raise InputError(f"--temperature-alarms: goes with {REMOVER}")
        given = {key: text for key, text in (("make", make), ("serial_number", serial_number)) if text}
        common = {"cell": file.name, "day": _past_day(day), "source": certificate, "by": by}
        entries = (
            common
            | instrument(file, item)
            | given
            | {"item": item, "temperature_alarms": temperature_alarms and item == REMOVER}
            for item in items
        )
        read_register(file)  # refuses a damaged one before it grows
        add_to_register(file, *map(CalibrationEntry.model_validate, entries))

    found = standings(file, read_register(file), date.today(), simulated=False)
    if json:
        rows = [
            {"item": each.item, "status": each.status, "valid_until": each.last_day and each.last_day.isoformat()}
            | {"last": each.last and each.last.model_dump(mode="json")}
            for each in found
        ]
        print_json({"cell": file.name, "items": rows})
        return
    print(f"{'Item':25}{'Status':12}{'Until':12}Instrument and source, or what to do")
    for each in found:
        procedure, last = CALIBRATIONS[each.item].procedure, each.last
        todo = f"cellctl run {procedure}" if procedure else "enter a certificate"
        what = ", ".join(filter(None, (last.make, last.serial_number, last.source))) if last and each.holds else todo
        print(plain(f"{each.item:25}{each.status:12}{each.last_day or '-'!s:12}{what}"))


def _past_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"--date: should be like {date.today()}, not {text!r}") from None
    if day > date.today():
        raise InputError(f"--date: {day} is in the future. Give the day of the calibration, not its expiry")
    return day
