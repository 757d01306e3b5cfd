"""A table of individual vehicles, one to a row."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from cellctl.approval.campaign import Family
from cellctl.approval.wltp.individuals import LOAD_KEYS, Individuals
from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.files.tables.cells import is_missing
from cellctl.files.tables.rows import DELIMITERS, LIMIT_MB, SAMPLE_ROWS, Row, _text_rows, open_rows
from cellctl.files.tables.table import Column, Values
from cellctl.files.text import decode, read_bytes
from cellctl.regulations.approval import TYRE_CLASSES_KG_PER_T

MASS, ROLLING = "test_mass_kg", "rolling_resistance_kg_per_t"
BOUNDS = {
    MASS: (100, 20_000),
    ROLLING: (1, 30),
    "delta_cda_m2": (-5, 5),
    "frontal_area_m2": (0.5, 20),
    "f0_n": (0, 5000),
    "f1_n_per_kmh": (-20, 50),
    "f2_n_per_kmh2": (0, 1),
}
NAMES, TYRES = ("name", "id", "vin"), ("tyre_class", "rear_tyre_class")


def heading_key(heading: str) -> str:
    """Spell a heading as a key: "Test mass [kg]" is test_mass_kg."""
    words = heading.lower().replace("km/h", "kmh").replace("/", " per ").replace("²", "2").replace("^", "")
    return "_".join(re.findall(r"[^\W_]+", words))


def splittings(path: Path, sheet: str | None, notes: list[str]) -> Iterator[Iterator[Row]]:
    """Yield the file's rows as split by the usual delimiter, and then by each of the others.

    The usual choice of delimiter goes by numbers, which names and tyre classes can mislead.
    """
    yield open_rows(path, sheet, notes)()
    if not (data := read_bytes(path, LIMIT_MB)).startswith(b"PK"):
        yield from (_text_rows(path, decode(data, path), delimiter) for delimiter in DELIMITERS)


def _header(path: Path, sheet: str | None, notes: list[str]) -> tuple[list[str], Iterator[Row]]:
    for rows in splittings(path, sheet, notes):
        for _, cells in islice(rows, SAMPLE_ROWS):
            if MASS in (keys := [heading_key(cell) for cell in cells]):
                return keys, rows
    raise InputError(f"{path}: no header with a column {MASS}")


def _read(path: Path, sheet: str | None, notes: list[str]) -> tuple[Values, dict[str, Column]]:
    """Read the table's known columns. Each row below the header is a vehicle: none is passed over as a footer."""
    header, rows = _header(path, sheet, notes)
    wanted = [key for key in header if key in (*BOUNDS, *NAMES, *TYRES)]
    if twice := [key for key in wanted if wanted.count(key) > 1]:
        raise InputError(f"{path}: the column {twice[0]} appears twice")
    if others := [key for key in header if key and key not in wanted]:
        notes.append(f"columns that are not used: {', '.join(others)}")
    columns = {key: Column(header.index(key), key, None, key in BOUNDS) for key in wanted}
    values = Values(path, [], {column: [] for column in columns.values()})
    for number, cells in rows:
        cells += [""] * (len(header) - len(cells))
        mass = cells[columns[MASS].index]
        if (cells[0].startswith("#") and not mass[:1].isdigit()) or heading_key(mass) == MASS:
            continue
        if any(cells[len(header) :]):
            advice = "With decimal commas, part the columns by semicolons"
            raise InputError(f"{path}: row {number} has more cells than the {len(header)} columns. {advice}")
        values.row_numbers.append(number)
        for column, texts in values.texts.items():
            texts.append(cells[column.index])
    if not values.row_numbers:
        raise InputError(f"{path}: no vehicle below the header")
    return values, columns


def _refuse(values: Values, wrong: object, problem: str) -> None:
    """Refuse the first row for which `wrong` is true."""
    if (positions := np.flatnonzero(np.asarray(wrong))).size:
        raise InputError(f"{values.path}: row {values.row_numbers[positions[0]]}: {problem}")


def _numbers(values: Values, column: Column | None) -> Floats:
    if column is None:
        return np.full(len(values.row_numbers), np.nan)
    numbers, (least, most) = values.numbers(column, gaps_allowed=column.name != MASS), BOUNDS[column.name]
    if (wrong := np.flatnonzero((numbers < least) | (numbers > most))).size:
        raise values.error(wrong[0], column, f"{numbers[wrong[0]]:g} is outside {least:g} to {most:g}")
    return numbers


def _class_values(values: Values, column: Column | None, category: str) -> Floats:
    """Return the rolling resistance of each row's tyre class (Table A4/1)."""
    if column is None:
        return _numbers(values, None)
    classes, cells = TYRE_CLASSES_KG_PER_T[category], values.texts[column]
    for position, cell in enumerate(cells):
        if cell.upper() not in classes and not is_missing(cell):
            raise values.error(position, column, f"{cell[:40]!r} is no class of {category} tyres: {', '.join(classes)}")
    return np.array([classes.get(cell.upper(), np.nan) for cell in cells])


def _rolling(values: Values, given: Floats, tyres: Sequence[Column | None], family: Family) -> Floats:
    """Return each vehicle's rolling resistance, as given or from its tyres (Sub-Annex 7, 3.2.3.2.2.2)."""
    front, rear = (_class_values(values, column, family.tyre_category) for column in tyres)
    _refuse(values, ~np.isnan(given) & ~np.isnan(front), f"give {ROLLING} or tyre_class, not both")
    _refuse(values, ~np.isnan(rear) & np.isnan(front), "rear_tyre_class needs tyre_class, for the front")
    mixed = ~np.isnan(rear) & (rear != front)
    if (share := family.front_axle_share) is None:
        _refuse(values, mixed, "tyres of two classes need front_axle_share under [family] in the campaign")
    else:
        front = np.where(mixed, front * share + rear * (1 - share), front)
    return np.where(np.isnan(given), front, given)


def read_individuals(path: Path, family: Family, notes: list[str], sheet: str | None = None) -> Individuals:
    values, columns = _read(path, sheet, notes)
    numbers = {key: _numbers(values, columns.get(key)) for key in BOUNDS}
    numbers[ROLLING] = _rolling(values, numbers[ROLLING], [columns.get(key) for key in TYRES], family)
    area = "frontal_area_m2" if family.matrix else "delta_cda_m2"
    coefficients, described = (
        sum(~np.isnan(numbers[key]) for key in keys) for keys in (LOAD_KEYS[:3], (ROLLING, area))
    )
    _refuse(
        values,
        ~(((coefficients == 3) & (described == 0)) | ((coefficients == 0) & (described == 2))),
        f"give either {area} with tyre_class or {ROLLING}, or else all of {', '.join(LOAD_KEYS[:3])}",
    )
    named = next((columns[key] for key in NAMES if key in columns), None)
    return Individuals(values.row_numbers, values.texts[named] if named else [""] * len(values.row_numbers), numbers)
