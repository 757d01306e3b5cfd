"""The span gas cylinders in a cell's register."""

from datetime import date
from pathlib import Path

from cellctl.errors import FieldError, FieldsError, InputError
from cellctl.files.cell import read_cell
from cellctl.files.register import SpanGasEntry, add_to_register, read_register, span_gases
from cellctl.model.gases import GASES

LEAST_SHARE_OF_RANGE = 0.1  # less is a value in another unit, or another range's cylinder


def registered_span_gases(cell: Path) -> list[SpanGasEntry]:
    """Return the cylinder on each range, by gas and then by range."""
    cylinders = span_gases(read_register(read_cell(cell)))
    return sorted(cylinders, key=lambda entry: (list(GASES).index(entry.gas), entry.range_ppm))


def enter_span_gas(
    cell: Path,
    gas: str | None,
    range_ppm: float | None,
    *,
    ppm: float | None,
    cylinder: str | None,
    certificate: str | None,
    expires: str | None,
    by: str | None = None,
) -> SpanGasEntry:
    """Put a cylinder on one analyser range, in place of the one that was there."""
    cylinder, certificate = (cylinder or "").strip(), (certificate or "").strip()
    if not (gas and range_ppm is not None and ppm is not None and cylinder and certificate and expires):
        raise FieldsError(
            "to enter a cylinder, name its gas and give {range_ppm}, {ppm}, {cylinder}, {certificate} and {expires}"
        )
    file = read_cell(cell)
    if file.analyser is None:
        raise InputError(f"{cell} has no [analyser]")
    if not 0 < range_ppm <= 1e6:
        raise FieldError("range_ppm", f"should be the range's end in ppm, up to 1000000, not {range_ppm:g}")
    if not LEAST_SHARE_OF_RANGE * range_ppm <= ppm <= range_ppm:
        raise FieldError(
            "ppm",
            f"{ppm:g} cannot span a range of {range_ppm:g} ppm. Give both in ppm: 1 % is 10000, and propane counts "
            "three times, as ppmC",
        )
    if len(cylinder) > 200:
        raise FieldError("cylinder", "should be its number, in at most 200 characters")
    entry = SpanGasEntry(
        cell=file.name,
        day=date.today(),
        source=certificate,
        by=by,
        gas=_known(gas),
        range_ppm=range_ppm,
        ppm=ppm,
        cylinder=cylinder,
        expires=_day_to_come(expires),
    )
    read_register(file)  # refuses a damaged one before it grows
    add_to_register(file, entry)
    return entry


def remove_span_gas(cell: Path, gas: str | None, range_ppm: float | None, by: str | None = None) -> None:
    """Take a range's cylinder out of use. Its entry stays in the register."""
    if not gas or range_ppm is None:
        raise FieldsError("to remove a cylinder, name its gas and give {range_ppm}")
    file, gas = read_cell(cell), _known(gas)
    for entry in span_gases(read_register(file)):
        if (entry.gas, entry.range_ppm) == (gas, range_ppm):
            return add_to_register(file, entry.model_copy(update={"passed": False, "day": date.today(), "by": by}))
    raise FieldError("range_ppm", f"no cylinder is registered for a {range_ppm:g} ppm range of {GASES[gas].title}")


def _known(gas: str) -> str:
    if gas.lower() not in GASES:
        raise InputError(f"{gas}: no such gas. Known: {', '.join(GASES)}")
    return gas.lower()


def _day_to_come(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise FieldError("expires", f"should be like {date.today()}, not {text!r}") from None
    if day < date.today():
        raise FieldError("expires", f"{day} is past. Give the last day on which the certificate holds")
    return day
