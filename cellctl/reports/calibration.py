"""The calibration register, and a CVS's calibration, as text and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING

from cellctl.regulations.calibration import CALIBRATIONS

if TYPE_CHECKING:  # so that neither command waits for the other's imports
    from cellctl.files.register import SpanGasEntry, Standing
    from cellctl.flow.calibration import Calibration


def register_document(cell_name: str, standings: Sequence["Standing"]) -> dict[str, object]:
    items = [
        {
            "item": standing.item,
            "status": standing.status,
            "valid_until": standing.last_day and standing.last_day.isoformat(),
            "last": standing.last and standing.last.model_dump(mode="json"),
        }
        for standing in standings
    ]
    return {"cell": cell_name, "items": items}


def span_gas_lines(cylinders: Sequence["SpanGasEntry"]) -> Iterator[str]:
    if not cylinders:
        yield "No cylinder is registered, so each range is spanned to the value that the bench stores."
        return
    yield f"{'Gas':6}{'Range ppm':>11}{'Gas ppm':>11}  {'Until':20}Cylinder and certificate"
    for entry in cylinders:
        until = f"{entry.expires} EXPIRED" if entry.expires < date.today() else str(entry.expires)
        yield f"{entry.gas:6}{entry.range_ppm:11g}{entry.ppm:11g}  {until:20}{entry.cylinder}, {entry.source}"


def register_lines(standings: Sequence["Standing"]) -> Iterator[str]:
    yield f"{'Item':25}{'Status':12}{'Until':12}Instrument and source, or what to do"
    for standing in standings:
        if (last := standing.last) and standing.holds:
            remark = ", ".join(filter(None, (last.make, last.serial_number, last.source)))
        elif procedure := CALIBRATIONS[standing.item].procedure:
            remark = f"cellctl run {procedure}"
        else:
            remark = "enter a certificate"
        yield f"{standing.item:25}{standing.status:12}{standing.last_day or '-'!s:12}{remark}"


def cvs_document(calibration: "Calibration", notes: Sequence[str]) -> dict[str, object]:
    fits = calibration.fits
    return {
        "format": "cellctl.cvs-calibration/1",
        "verdict": "valid" if calibration.passed else "void",
        "meter": {calibration.kind: [fit.constants.model_dump(exclude_none=True) for fit in fits]},
        "toml": cvs_toml(calibration),
        "checks": [check.model_dump(mode="json") for check in calibration.checks],
        "points": [{"flow_choice": fit.constants.flow_choice, **asdict(point)} for fit in fits for point in fit.points],
        "notes": notes,
        "unconfirmed": calibration.unconfirmed,
    }


def cvs_toml(calibration: "Calibration") -> str:
    """Write the constants as a block for the cell file."""
    lines = []
    for fit in calibration.fits:
        lines.append(f"[[cvs.meter.{calibration.kind}]]" + ("" if fit.passed else "  # FAILED: not for use in a test"))
        lines += [f"{key} = {_toml_value(value)}" for key, value in fit.constants.model_dump(exclude_none=True).items()]
        lines.append("")
    return "\n".join(lines)


def _toml_value(value: float | list[float]) -> str:
    return f"[{', '.join(map(_toml_value, value))}]" if isinstance(value, list) else f"{value:.8g}"


def cvs_remarks(calibration: "Calibration", notes: Sequence[str]) -> list[str]:
    return [
        f"Calibration {'passed' if calibration.passed else 'FAILED'}",
        *(f"{check.status}: {check.message} [{check.paragraph}]" for check in calibration.checks),
        *(f"Note: {note}" for note in notes),
        *(f"Unconfirmed: {text}" for text in calibration.unconfirmed),
    ]
