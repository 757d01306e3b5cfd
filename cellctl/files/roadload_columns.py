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
    """One that is taken in a single unit. Both patterns apply to a heading's words."""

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
            role: found
            for role, pattern in _LABELS.items()
            if (found := [each for each in self.table.columns if _is(each, rf"({pattern})( no| number| id)?")])
        }
        if hints.speed_column:
            speed: Column | None = columns.named(self.table, hints.speed_column, "--speed-column")
        elif self.table.has_header:
            speeds = [each for each in columns.of_kind(self.table, "speed") if not columns.says(each, "air|wind|rel")]
            speed = columns.only(self.table, "speed", speeds)
        else:
            raise InputError(f"{path}: needs a row of headings, such as speed_kmh and time_s")
        self.speed = columns.speed_with_unit(self.table, "speed", columns.required(self.table, "speed", speed), hints)

    def quantities(self, *names: str) -> dict[str, Column]:
        """Those that the table has."""
        found = {}
        for name in names:
            quantity = QUANTITIES[name]
            own = [each for each in self.table.columns if _is(each, rf"({quantity.name})( ({quantity.unit}))*")]
            alike = [each for each in self.table.columns if columns.says(each, rf"^({quantity.name})\b")]
            if len(own) == 1:
                found[name] = own[0]
                self.table.notes.append(f"{name}: {own[0]}")
            elif alike:
                raise InputError(
                    f"{self.table.path}: {columns.listed(alike)}: should be one column {name}, in that unit"
                )
        return found

    def require(self, name: str) -> dict[str, Column]:
        if not (found := self.quantities(name)):
            raise InputError(f"{self.table.path}: no column {name} among {columns.listed(self.table.columns)}")
        return found

    def read(self, *others: Column) -> Values:
        return self.table.read(self.speed, *others, *(each for found in self.labels.values() for each in found))

    def stretches(
        self, values: Values, channels: dict[str, Floats], ways: list[str]
    ) -> list[tuple[Stretch, list[int]]]:
        """One for each set of labels, with its rows' positions. `ways` collects the names of the directions."""
        labelled = [(role, column) for role, found in self.labels.items() for column in found]
        texts = [self._filled(values, column) for _, column in labelled]
        rows: dict[tuple[str, ...], list[int]] = {}
        for position in range(len(values.row_numbers)):
            rows.setdefault(tuple(each[position] for each in texts), []).append(position)
        found = []
        for key, own in rows.items():
            labels = {role: text for (role, _), text in zip(labelled, key, strict=True)}
            if way := labels.get("direction", "").lower():
                ways += [] if way in ways else ["a", "b"] if way in ("a", "b") and not ways else [way]
                if ways.index(way) > 1:
                    problem = f"{way!r} is a third direction, besides {ways[0]!r} and {ways[1]!r}"
                    raise values.error(own[0], self.labels["direction"][0], problem)
            source = " ".join([self.table.path.name, *(f"{role} {text}" for role, text in labels.items())])
            direction = "ab"[ways.index(way)] if way else None
            stretch = Stretch(source, labels.get("pair"), direction, {name: v[own] for name, v in channels.items()})
            found.append((stretch, own))
        return found

    @staticmethod
    def _filled(values: Values, column: Column) -> list[str]:
        """An empty label repeats the one above, as under a merged cell."""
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


def channels_of(values: Values, found: dict[str, Column]) -> dict[str, Floats]:
    return {
        name: bounded(values, column, values.numbers(column), QUANTITIES[name].least, QUANTITIES[name].most)
        for name, column in found.items()
    }
