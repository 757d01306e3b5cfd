"""Finds what differs between two outcomes of a case, once all that must differ is masked."""

import csv
import difflib
import json
import re
import sqlite3
import zipfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pypdf import PdfReader

from benchmarks.same_runs_steps import Step

Masks = Sequence[tuple[str, str]]

VERSIONS: Masks = ((r"(?<=cellctl )\d+\.\d+\.\d[\w.+]*\b", "<version>"), (r", build [0-9a-f]{8}", ""))
OF_THE_MOMENT: Masks = (
    (r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?", "<time>"),
    (r"\b2\d{3}-\d\d-\d\d\b", "<day>"),
    (r"\b[0-9a-f]{64}\b", "<digest>"),
    (r"(?<=://127\.0\.0\.1:)\d+", "<port>"),
    (r"[\d,]+(?= MB free)", "<disk>"),
)
SIDE_FILES = ("-wal", "-shm")  # of SQLite, which reads them with their record
SHOWN_CHARACTERS = 160


@dataclass
class Comparison:
    """Collects the differences between a captured case and its repetition."""

    masks: Masks
    differences: list[str] = field(default_factory=list)
    additions: set[str] = field(default_factory=set)

    def steps(self, old: Step, new: Step) -> None:
        """Compares what a command gave."""
        place = f"`{old.command[:SHOWN_CHARACTERS]}`"
        if old.status != new.status:
            last_words = (new.stderr or "").strip().rpartition("\n")[2][:SHOWN_CHARACTERS]
            self.differences.append(f"{place} exit status: {old.status} -> {new.status} {last_words}")
        for stream, before, now in (("stdout", old.stdout, new.stdout), ("stderr", old.stderr, new.stderr)):
            if before is not None:
                self._text(f"{place} {stream}", old.command.split()[0], before, now or "")

    def folders(self, old: Path, new: Path) -> None:
        """Compares every file that the commands left."""
        before, now = _files(old), _files(new)
        self.differences += [f"{name}: is missing" for name in sorted(before - now)]
        self.additions |= {f"the file {Path(name).name}" for name in now - before}
        for name in sorted(before & now):
            if (old / name).read_bytes() != (new / name).read_bytes():
                self._file(name, old / name, new / name)

    def _file(self, place: str, old: Path, new: Path) -> None:
        if old.suffix == ".sqlite":
            self._record(place, _rows(old), _rows(new))
        elif old.suffix == ".csv":
            before, now = (list(csv.reader(self._masked(_text_of(path)).splitlines())) or [[]] for path in (old, new))
            self._value(f"{place} headings", "CSV columns", "", dict.fromkeys(before[0]), dict.fromkeys(now[0]))
            self._value(f"{place} lines", "", "", len(before), len(now))
            for number, (one, other) in enumerate(zip(before[1:], now[1:], strict=False), 2):
                self._row(f"{place} line {number}", (before[0], one), (now[0], other))
        else:
            self._text(place, old.name, _text_of(old), _text_of(new))

    def _record(self, place: str, old: list[tuple[str, str]], new: list[tuple[str, str]]) -> None:
        self._value(f"{place} rows", "", "", len(old), len(new))
        old_columns, new_columns = (json.loads(rows[0][1])["columns"] if rows else [] for rows in (old, new))
        for number, ((kind, before), (new_kind, now)) in enumerate(zip(old, new, strict=False), 1):
            row = f"{place} row {number} ({kind})"
            if kind != new_kind:
                self.differences.append(f"{row}: {_short(before)} -> {new_kind} {_short(now)}; later rows not compared")
                return
            if kind != "sample":
                self._text(row, f"record {kind}", before, now)
            elif before != now:
                self._row(row, (old_columns, json.loads(before)), (new_columns, json.loads(now)))

    def _row(self, place: str, old: tuple[list[str], list[Any]], new: tuple[list[str], list[Any]]) -> None:
        """By the columns' names, so that an added column is no difference. Their order is compared elsewhere."""
        if old[0] == new[0] and len(old[1]) != len(new[1]):
            self.differences.append(f"{place}: {len(old[1])} values -> {len(new[1])}")
        now = dict(zip(*new, strict=False))
        for name, value in zip(*old, strict=False):
            if name in now:
                self._value(place, "", name, value, now[name])

    def _text(self, place: str, kind: str, old: str, new: str) -> None:
        if old == new or (old := self._masked(old)) == (new := self._masked(new)):
            return
        try:
            documents = [json.loads(text) for text in (old, new)]
        except ValueError:
            self._lines(place, old.split("\n"), new.split("\n"))
            return
        if json.dumps(documents[0]) == json.dumps(documents[1]):
            self.differences.append(f"{place}: the same JSON, laid out otherwise")
        self._value(place, kind, "", *documents)

    def _lines(self, place: str, old: list[str], new: list[str]) -> None:
        for change, start, end, new_start, new_end in difflib.SequenceMatcher(None, old, new).get_opcodes():
            if change != "equal":
                pair = _from_difference("\n".join(old[start:end]), "\n".join(new[new_start:new_end]))
                self.differences.append(f"{place} line {start + 1}: {pair}")

    def _value(self, place: str, kind: str, key: str, old: Any, new: Any) -> None:
        where = f"{place} {key}".strip()
        if key.endswith("columns") and isinstance(old, list) and isinstance(new, list):
            old, new = (dict.fromkeys(map(str, names)) for names in (old, new))
        if isinstance(old, dict) and isinstance(new, dict):
            inner = {name: f"{key}.{name}".lstrip(".") for name in old | new}
            self.additions |= {re.sub(r"\[\d+\]", "[]", f"{kind}: {inner[name]}") for name in new if name not in old}
            self.differences += [f"{place} {inner[name]}: is missing" for name in old if name not in new]
            order, new_order = [name for name in old if name in new], [name for name in new if name in old]
            if order != new_order:
                self.differences.append(f"{where} order: {_from_difference(' '.join(order), ' '.join(new_order))}")
            for name in order:
                self._value(place, kind, inner[name], old[name], new[name])
        elif isinstance(old, list) and isinstance(new, list):
            if len(old) != len(new):
                self.differences.append(f"{where}: {len(old)} entries -> {len(new)}")
            for index, pair in enumerate(zip(old, new, strict=False)):
                self._value(place, kind, f"{key}[{index}]", *pair)
        elif isinstance(old, str) and isinstance(new, str):
            if old != new:
                self.differences.append(f"{where}: {_from_difference(old, new)}")
        elif repr(old) != repr(new):  # 1, 1.0 and True are equal, but are not written alike
            self.differences.append(f"{where}: {_short(repr(old))} -> {_short(repr(new))}")

    def _masked(self, text: str) -> str:
        for pattern, mask in self.masks:
            text = re.sub(pattern, mask, text)
        return text


def _files(folder: Path) -> set[str]:
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.endswith(SIDE_FILES))
    return {path.relative_to(folder).as_posix() for path in paths}


def _rows(record: Path) -> list[tuple[str, str]]:
    with closing(sqlite3.connect(f"{record.as_uri()}?mode=ro", uri=True)) as database:
        return database.execute("SELECT kind, body FROM log ORDER BY seq").fetchall()


def _text_of(path: Path) -> str:
    if path.suffix == ".pdf":
        return "\n".join(page.extract_text() for page in PdfReader(path).pages)
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            text = "\n".join(book.read(name).decode().replace("<row", "\n<row") for name in sorted(book.namelist()))
        return re.sub("<cols>.*?</cols>", "", text)  # their widths follow the length of a path
    return path.read_bytes().decode(errors="backslashreplace")


def _short(text: str) -> str:
    return text[:SHOWN_CHARACTERS] + "..." * (len(text) > SHOWN_CHARACTERS)


def _from_difference(old: str, new: str) -> str:
    """Both texts, from shortly before they part."""
    alike = next((index for index, pair in enumerate(zip(old, new, strict=False)) if pair[0] != pair[1]), None)
    start = max((min(len(old), len(new)) if alike is None else alike) - 50, 0)
    return " -> ".join(repr("..." * bool(start) + _short(text[start:])) for text in (old, new))
