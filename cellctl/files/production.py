"""A table of vehicles from production, one to a row in the order tested."""

from pathlib import Path

from cellctl.approval.r101.production_runs import Entered
from cellctl.errors import InputError
from cellctl.files.individuals import NAMES, heading_key, splittings
from cellctl.files.tables.cells import is_number
from cellctl.files.tables.rows import Row
from cellctl.files.tables.table import Column, Values


def _place(cells: list[str], key: str, column: str | None) -> int | None:
    """Return the index of the values' column, if this row is a header that has it."""
    keys = [heading_key(cell).replace("₂", "2") for cell in cells]
    wanted = [heading_key(column)] if column else [key, key.partition("_")[0], key.partition("_")[2]]
    heading = next((spelling for spelling in wanted if spelling in keys), None)
    if heading and keys.count(heading) > 1:
        raise InputError(f"the column {cells[keys.index(heading)]!r} appears twice")
    return keys.index(heading) if heading else None


def _header(path: Path, key: str, column: str | None, sheet: str | None, notes: list[str]) -> tuple[int, list[Row]]:
    """Return the index of the values' column, and the rows from the header on. A bare list gets a header."""
    for splitting in splittings(path, sheet, notes):
        rows = list(splitting)
        for at, (number, cells) in enumerate(rows):
            try:
                place = _place(cells, key, column)
            except InputError as error:
                raise InputError(f"{path}: row {number}: {error}") from None
            if place is not None:
                return place, rows[at:]
        if rows and not column and all(len(cells) == 1 and is_number(cells[0]) for _, cells in rows):
            return 0, [(0, [key]), *rows]
    raise InputError(f"{path}: no header with a column {column or key}. Name the values' heading with --column")


def read_sample(path: Path, key: str, column: str | None, sheet: str | None, notes: list[str]) -> list[Entered]:
    """Read the values of a production sample.

    Each row below the header is a vehicle: to pass one over would change the decision.
    """
    place, ((_, header), *rows) = _header(path, key, column, sheet, notes)
    chosen = Column(place, header[place], None, True)
    named = next((at for at, cell in enumerate(header) if heading_key(cell) in (*NAMES, "vehicle")), None)
    if named is not None and not any(any(cells[named : named + 1]) for _, cells in rows):
        named = None
    values, names = Values(path, [], {chosen: []}), list[str]()
    for number, given in rows:
        cells = given + [""] * (len(header) - len(given))
        if cells == header or (cells[0].startswith("#") and not is_number(cells[place])):
            continue
        if any(cells[len(header) :]):
            advice = "With decimal commas, part the columns by semicolons"
            raise InputError(f"{path}: row {number} has more cells than the {len(header)} columns. {advice}")
        name = "" if named is None else cells[named]
        if name.lower() in ("mean", "average", "total", "sum") or (named is not None and not name):
            raise InputError(f"{path}: row {number} names no vehicle. Name it, or remove a row that sums up others")
        values.row_numbers.append(number)
        values.texts[chosen].append(cells[place])
        names.append(name or f"row {number}")
    if not names:
        raise InputError(f"{path}: no vehicle below the header")
    return [Entered(name, value) for name, value in zip(names, values.numbers(chosen).tolist(), strict=True)]
