"""The columns of a table of road load measurements, and the runs that its rows form."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.files.tables import columns
from cellctl.files.tables.cells import is_missing
from cellctl.files.tables.columns import Hints
from cellctl.files.tables.table import Column, Table, Values
from cellctl.files.tables.units import words_of
from cellctl.roadload.runs import Stretch


@dataclass(frozen=True)
class Quantity:
    """A quantity that is taken in a single unit. Both patterns apply to a heading's words."""

    name: str
    unit: str
    least: float
    most: float


QUANTITIES = {
    "temperature_c": Quantity(r"((air|ambient) )?temp(erature?)?", r"(deg ?)?c|celsius", -40, 60),
    "yaw_deg": Quantity(r"yaw( angle)?", r"deg(rees?)?", -360, 360),
    "slope_pct": Quantity(r"slope|grade|gradient", r"pct|%", -10, 10),
    "torque_nm": Quantity(r"((total|wheel) )?torque", r"n ?m", -5000, 5000),
    "force_n": Quantity(r"force", r"n", 0, 10_000),
    "drag_area_m2": Quantity(r"drag area|cd ?a", r"m[2²]", 0.1, 10),
}
_LABELS = {"pair": r"pair", "direction": r"dir(ection)?", "run": r"run|part"}


class Sheet:
    """A table with a vehicle speed in every row."""

    def __init__(self, path: Path, hints: Hints) -> None:
        self.table, self.hints = Table(path, hints.sheet), hints
        self.labels = {
            role: of_role
            for role, pattern in _LABELS.items()
            if (of_role := [column for column in self.table.columns if _is(column, rf"({pattern})( no| number| id)?")])
        }
        if hints.speed_column:
            speed: Column | None = columns.named(self.table, hints.speed_column, "--speed-column")
        elif self.table.has_header:
            speeds = [
                column for column in columns.of_kind(self.table, "speed") if not columns.says(column, "air|wind|rel")
            ]
            speed = columns.only(self.table, "speed", speeds)
        else:
            raise InputError(f"{path}: needs a row of headings, such as speed_kmh and time_s")
        self.speed = columns.speed_with_unit(self.table, "speed", columns.required(self.table, "speed", speed), hints)

    def quantities(self, *names: str) -> dict[str, Column]:
        """Return the columns of those of these quantities that the table has."""
        by_name = {}
        for name in names:
            quantity = QUANTITIES[name]
            exact = [column for column in self.table.columns if _is(column, rf"({quantity.name})( ({quantity.unit}))*")]
            alike = [column for column in self.table.columns if columns.says(column, rf"^({quantity.name})\b")]
            if len(exact) == 1:
                by_name[name] = exact[0]
                self.table.notes.append(f"{name}: {exact[0]}")
            elif alike:
                raise InputError(
                    f"{self.table.path}: {columns.listed(alike)}: should be one column {name}, in that unit"
                )
        return by_name

    def require(self, name: str) -> dict[str, Column]:
        if not (by_name := self.quantities(name)):
            raise InputError(f"{self.table.path}: no column {name} among {columns.listed(self.table.columns)}")
        return by_name

    def read(self, *others: Column) -> Values:
        return self.table.read(self.speed, *others, *(column for of_role in self.labels.values() for column in of_role))

    def stretches(
        self, values: Values, channels: dict[str, Floats], ways: list[str]
    ) -> list[tuple[Stretch, list[int]]]:
        """Return a stretch for each set of labels, with its rows' positions. `ways` collects the directions' names."""
        labelled = [(role, column) for role, of_role in self.labels.items() for column in of_role]
        texts = [self._filled(values, column) for _, column in labelled]
        rows: dict[tuple[str, ...], list[int]] = {}
        for position in range(len(values.row_numbers)):
            rows.setdefault(tuple(of_column[position] for of_column in texts), []).append(position)
        stretches = []
        for key, positions in rows.items():
            labels = {role: text for (role, _), text in zip(labelled, key, strict=True)}
            if way := labels.get("direction", "").lower():
                ways += [] if way in ways else ["a", "b"] if way in ("a", "b") and not ways else [way]
                if ways.index(way) > 1:
                    problem = f"{way!r} is a third direction, besides {ways[0]!r} and {ways[1]!r}"
                    raise values.error(positions[0], self.labels["direction"][0], problem)
            source = " ".join([self.table.path.name, *(f"{role} {text}" for role, text in labels.items())])
            direction = "ab"[ways.index(way)] if way else None
            stretch = Stretch(
                source, labels.get("pair"), direction, {name: channel[positions] for name, channel in channels.items()}
            )
            stretches.append((stretch, positions))
        return stretches

    @staticmethod
    def _filled(values: Values, column: Column) -> list[str]:
        """Return a column's labels. An empty one repeats the one above, as under a merged cell."""
        texts: list[str] = []
        for text in values.texts[column]:
            if is_missing(text) and not texts:
                raise values.error(0, column, "needs a label, and has none")
            texts.append(texts[-1] if is_missing(text) else re.sub(r"[.,]0+$", "", unicodedata.normalize("NFC", text)))
        return texts


def _is(column: Column, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, " ".join(words_of(column.name))))


def bounded(values: Values, column: Column, numbers: Floats, least: float, most: float) -> Floats:
    if (wrong := np.flatnonzero((numbers < least) | (numbers > most))).size:
        raise values.error(wrong[0], column, f"{numbers[wrong[0]]:g} should be from {least:g} to {most:g}")
    return numbers


def channels_of(values: Values, quantities: dict[str, Column]) -> dict[str, Floats]:
    return {
        name: bounded(values, column, values.numbers(column), QUANTITIES[name].least, QUANTITIES[name].most)
        for name, column in quantities.items()
    }
