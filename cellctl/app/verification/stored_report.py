"""Compares a stored report with the one that the same results give today."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from html.parser import HTMLParser

from cellctl.app.verification.statements import Statement, as_number, rounds_to

_PLOT = re.compile(r"<svg.*?</svg>", re.DOTALL)
_DRAWING = re.compile(r"</?(?:svg|g|defs|clipPath|path|rect|use|image|text|tspan)\b[^<>]*>")
_PAGE_FOOT = re.compile(r'content: "(Verdict: [^"]*)"')
_GENERATOR = re.compile(r'<meta name="generator" content="([^"]*)">')
_BLOCKS = ("title", "h1", "h2", "p", "li", "dt", "dd", "th", "td")


def written_by(report: str) -> str | None:
    return named[1] if (named := _GENERATOR.search(report)) else None


def is_same_but_for_drawing(stored: str, due: str) -> bool:
    """Compare all but the plots' shapes, which depend on matplotlib's version."""

    def without_drawing(report: str) -> str:
        return _PLOT.sub(lambda plot: f"<svg {sorted(filter(str.strip, _DRAWING.split(plot[0])))}>", report)

    return without_drawing(stored) == without_drawing(due)


@dataclass
class Said:
    """What a report says, whatever its layout."""

    heading: str = ""  # the vehicle, or the cell
    standing: str = ""  # the verdict and its qualifiers
    texts: list[str] = field(default_factory=list)  # a cell's has its row's and its column's label before it
    figures: dict[str, str] = field(default_factory=dict)  # those texts that are one figure, with that figure


class _Reader(HTMLParser):
    """Reads the reports of every release so far. A new layout must keep that so."""

    def __init__(self) -> None:
        super().__init__()
        self.said, self._text, self._classes = Said(), "", ""
        self._section = self._tile = ""
        self._columns: list[str] = []
        self._row: list[str] = []
        self._in_head = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _BLOCKS:
            self._text, self._classes = "", dict(attrs).get("class") or ""
        elif tag == "table":
            self._columns = []
        elif tag == "tr":
            self._row = []
        self._in_head = self._in_head or tag == "thead"
        self._text += " "

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        self._in_head = self._in_head and tag != "thead"
        if tag in _BLOCKS:
            self._end_block(tag, " ".join(self._text.split()))

    def _end_block(self, tag: str, text: str) -> None:
        if tag == "h1":
            self.said.heading += text
        elif tag == "p" and self._classes == "line":
            self.said.standing += text.lower()
        elif tag == "h2":
            self._section = text
        elif tag == "dt":
            self._tile = text
        elif tag == "dd":
            self._add(f"{self._section}: {self._tile}", text, is_figure=True)
        elif tag == "th" and self._in_head:
            self._columns.append(text)
        elif tag in ("th", "td"):
            column = self._columns[len(self._row)] if len(self._row) < len(self._columns) else ""
            if self._row:
                self._add(f"{self._section}: {self._row[0]}, {column}", text, is_figure=self._classes == "n")
            self._row.append(text)
        else:
            self.said.texts.append(text)

    def _add(self, label: str, text: str, is_figure: bool) -> None:
        self.said.texts.append(labelled := f"{label}: {text}")
        if is_figure:
            self.said.figures[labelled] = text.partition(" ")[0]


def said_in(report: str) -> Said:
    reader = _Reader()
    reader.feed(_PLOT.sub("", report))
    reader.said.texts += _PAGE_FOOT.findall(report)
    return reader.said


def contradictions(stored: str, due: str) -> Iterator[str]:
    """Yield each figure or verdict of another release's report that today's does not bear out.

    A text that today's report has in the same words must have the same values. A figure whose labels have been
    worded anew must stand somewhere in today's report.
    """
    then, now = said_in(stored), said_in(due)
    if then.standing != now.standing:
        yield f'its verdict is "{then.standing[:60]}", not "{now.standing}"'
    if then.heading != now.heading:
        yield f'it is of "{then.heading[:60]}", not of "{now.heading}"'
    by_wording: dict[str, list[tuple[Statement, str]]] = defaultdict(list)
    for text in now.texts:
        statement = Statement.of(text)
        by_wording[statement.wording].append((statement, text))
    values = (value for statements in by_wording.values() for statement, _ in statements for value in statement.values)
    numbers: set[Decimal] = {number for value in values if (number := as_number(value)) is not None}
    for text in then.texts:
        statement = Statement.of(text)
        if alike := by_wording.get(statement.wording):
            if all(statement.contradicts(other) for other, _ in alike):
                yield f'it says "{text[:200]}", not "{alike[0][1][:200]}"'
        elif (figure := as_number(then.figures.get(text, ""))) is not None and not any(
            rounds_to(number, figure) for number in numbers
        ):
            yield f'it says "{text[:200]}", and the results have no such figure'
