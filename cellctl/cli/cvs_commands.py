"""The command that calibrates a CVS's flow meter."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, print_json, say
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.flow.calibration import Calibration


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
    from dataclasses import asdict

    from cellctl.files.cvs_readings import NEEDED, read_cvs_readings
    from cellctl.flow.calibration import calibrate

    kind = next((each for each in NEEDED if each == meter.lower()), None)
    if kind is None:
        raise InputError(f"the meter should be one of {', '.join(NEEDED)}, not {meter!r}")
    readings, notes = read_cvs_readings(table, kind, flow_choice, sheet)
    try:
        found = calibrate(kind, readings)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    notes += [f"flow choice {fit.constants.flow_choice}: {note}" for fit in found.fits for note in fit.notes]
    if json:
        print_json(
            {
                "format": "cellctl.cvs-calibration/1",
                "verdict": "valid" if found.passed else "void",
                "meter": {kind: [fit.constants.model_dump(exclude_none=True) for fit in found.fits]},
                "toml": _toml(found),
                "checks": [check.model_dump(mode="json") for check in found.checks],
                "points": [
                    {"flow_choice": fit.constants.flow_choice, **asdict(point)}
                    for fit in found.fits
                    for point in fit.points
                ],
                "notes": notes,
                "unconfirmed": found.unconfirmed,
            }
        )
        for line in _remarks(found, notes):
            say(line)
    else:
        print(_toml(found))
        print("\n".join(f"# {line}" for line in _remarks(found, notes)))
    raise typer.Exit(DONE if found.passed else VOID)


def _toml(found: "Calibration") -> str:
    lines = []
    for fit in found.fits:
        lines.append(f"[[cvs.meter.{found.kind}]]" + ("" if fit.passed else "  # FAILED: not for use in a test"))
        lines += [f"{key} = {_value(value)}" for key, value in fit.constants.model_dump(exclude_none=True).items()]
        lines.append("")
    return "\n".join(lines)


def _value(value: float | list[float]) -> str:
    return f"[{', '.join(map(_value, value))}]" if isinstance(value, list) else f"{value:.8g}"


def _remarks(found: "Calibration", notes: list[str]) -> list[str]:
    return [
        f"Calibration {'passed' if found.passed else 'FAILED'}",
        *(f"{check.status}: {check.message} [{check.paragraph}]" for check in found.checks),
        *(f"Note: {note}" for note in notes),
        *(f"Unconfirmed: {text}" for text in found.unconfirmed),
    ]
