"""Compares a stored report with the one that the same results give today."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html.parser import HTMLParser

from cellctl.app.verification.statements import FAVOURABLE, Statement, as_number

_PLOT = re.compile(r"<svg.*?</svg>", re.DOTALL)
_DRAWING = re.compile(r"</?(?:svg|g|defs|clipPath|path|rect|use|image|text|tspan)\b[^<>]*>")
_PAGE_FOOT = re.compile(r'content: "Verdict: ([^"]*)"')
_GENERATOR = re.compile(r'<meta name="generator" content="([^"]*)">')
_BLOCKS = ("title", "h1", "h2", "p", "li", "dt", "dd", "th", "td")
_TONES = ("good", "bad", "doubt")
# Rows whose text is the lab's own, and so is never worded anew.
_IDENTIFYING = ("Name", "Id", "Run", "Cell", "Operator", "After", "Fuel", "Software")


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

    fixed: dict[str, str] = field(default_factory=dict)  # the verdict wherever it stands, and what was tested
    figures: list[tuple[str, str]] = field(default_factory=list)  # each with its labels
    statuses: Counter[str] = field(default_factory=Counter)  # each with its colour
    texts: list[str] = field(default_factory=list)  # all else. A cell's has its labels before it
    markup: Counter[str] = field(default_factory=Counter)  # the tags and attributes in use


class _Reader(HTMLParser):
    """Reads the reports of every release so far. A new layout must keep that so."""

    def __init__(self) -> None:
        super().__init__()
        self.said, self._text, self._classes = Said(), "", ""
        self._section = self._tile = self._tone = ""
        self._columns: list[str] = []
        self._row: list[str] = []
        self._in_head = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        classes = dict(attrs).get("class") or ""
        self.said.markup.update([f"<{tag}>", *(name for name, _ in attrs)])
        if tag in _BLOCKS:
            self._text, self._classes = "", classes
        elif tag == "table":
            self._columns = []
        elif tag == "tr":
            self._row = []
        elif tag == "section" and "verdict" in classes:
            self._fix("the verdict's colour", classes)
        self._tone = classes if tag == "span" and classes in _TONES else ""
        self._in_head = self._in_head or tag == "thead"
        self._text += " "

    def handle_data(self, data: str) -> None:
        self._text += data
        if self._tone:
            self.said.statuses[f"{data.strip()} ({self._tone})"] += 1

    def handle_endtag(self, tag: str) -> None:
        self._in_head, self._tone = self._in_head and tag != "thead", ""
        if tag in _BLOCKS:
            self._end_block(tag, " ".join(self._text.split()))

    def _fix(self, what: str, text: str) -> None:
        self.said.fixed[what] = self.said.fixed.get(what, "") + text

    def _end_block(self, tag: str, text: str) -> None:
        if tag == "title":
            self._fix("the verdict in its title", text.rpartition("(")[2].removesuffix(")"))
        elif tag == "h1":
            self._fix("its heading", text)
        elif tag == "p" and self._classes == "line":
            self._fix("its verdict", text.lower())
        elif tag == "p" and self._classes == "muted" and not self._section:
            self._fix("its cycle", text.partition(" · ")[2])
        elif tag == "h2":
            self._section = text
        elif tag == "dt":
            self._tile = text
        elif tag == "dd":
            self.said.figures.append((f"{self._section}: {self._tile}", text))
        elif tag == "th" and self._in_head:
            self._columns.append(text)
        elif tag in ("th", "td"):
            self._end_cell(text)
        else:
            self.said.texts.append(text)

    def _end_cell(self, text: str) -> None:
        column = self._columns[len(self._row)] if len(self._row) < len(self._columns) else ""
        label = f"{self._section}: {', '.join(filter(None, [*self._row[:1], column]))}"
        if self._classes == "n":
            self.said.figures.append((label, text))
        elif self._row and not self._columns and self._row[0] in _IDENTIFYING:
            self._fix(f"its {self._row[0]}", text)
        elif self._row or self._columns:
            self.said.texts.append(f"{label}: {text}")
        self._row.append(text)


def said_in(report: str) -> Said:
    reader = _Reader()
    reader.feed(_PLOT.sub("", report))
    reader.said.fixed["the verdict at its pages' foot"] = " ".join(_PAGE_FOOT.findall(report))
    return reader.said


def contradictions(stored: str, due: Sequence[str], must_name: Sequence[str]) -> Iterator[str]:
    """Yield whatever another build's report says that none of today's reports of the same run bears out."""
    try:
        then = said_in(stored)
    except AssertionError:  # which is how Python's parser refuses markup
        yield "it is not readable HTML"
        return
    now = [said_in(report) for report in due]
    yield from _changed_fixed(then, now)
    yield from _changed_figures(then, now)
    yield from _changed_statuses(then, now)
    yield from _changed_texts(then, now)
    if foreign := then.markup.keys() - {name for said in now for name in said.markup} - {"<ul>", "<li>"}:
        yield f"it has markup that cellctl does not write: {min(foreign)}"
    if then.markup["<strong>"] > 1 or then.markup["<style>"] > 1:
        yield "it has a second verdict, or a second style"
    whole = " ".join(then.texts)
    yield from (f'it does not say "{text[:60]}"' for text in must_name if " ".join(text.split()) not in whole)


def _changed_fixed(then: Said, now: Sequence[Said]) -> Iterator[str]:
    for what in dict.fromkeys([*now[0].fixed, *then.fixed]):
        is_a_row = what.removeprefix("its ") in _IDENTIFYING
        if is_a_row and not (what in then.fixed and what in now[0].fixed):
            continue  # its label may have been worded anew
        if (text := then.fixed.get(what, "")) not in (said.fixed.get(what) for said in now):
            yield f'{what} is "{text[:60]}", not "{now[0].fixed.get(what, "")}"'


def _changed_figures(then: Said, now: Sequence[Said]) -> Iterator[str]:
    """Require each figure under the same labels or, if those were worded anew, among the figures that are left over."""
    due: Counter[tuple[str, str]] = Counter()
    for said in now:
        due |= Counter(said.figures)
    by_label = dict(reversed(now[0].figures))
    left_over = Counter(text for _, text in (due - Counter(then.figures)).elements())
    for label, text in (Counter(then.figures) - due).elements():
        if label in by_label:
            yield f'it gives "{label}" as "{text[:60]}", not "{by_label[label]}"'
        elif left_over[text] < 1:
            yield f'it gives "{label[:200]}" as "{text[:60]}", and the results have no such figure'
        left_over[text] -= 1


def _changed_statuses(then: Said, now: Sequence[Said]) -> Iterator[str]:
    for status, count in then.statuses.items():
        if count > max(said.statuses[status] for said in now):
            yield f'it says "{status[:60]}" more often than the results do'
    for status in now[0].statuses:
        if status.endswith("(bad)") and then.statuses[status] < min(said.statuses[status] for said in now):
            yield f'it says "{status}" less often than the results do'


def _changed_texts(then: Said, now: Sequence[Said]) -> Iterator[str]:
    """Require the same values of the same words. Other words may bring no new number, and no new favourable verdict."""
    due = {text: Statement.of(text) for said in now for text in said.texts}
    stored = {text: Statement.of(text) for text in then.texts}
    by_wording: dict[str, list[str]] = {}
    for text, statement in due.items():
        by_wording.setdefault(statement.wording, []).append(text)
    anywhere = [*due.values(), *(Statement.of(" ".join(figure)) for said in now for figure in said.figures)]
    numbers = {as_number(value) for statement in anywhere for value in statement.values}
    reworded = {value for text, statement in due.items() if text not in stored for value in statement.values}
    for text, statement in stored.items():
        if alike := by_wording.get(statement.wording):
            if all(statement.contradicts(due[other]) for other in alike):
                yield f'it says "{text[:200]}", not "{alike[0][:200]}"'
        elif any(
            value not in reworded if value in FAVOURABLE else as_number(value) not in {*numbers, None}
            for value in statement.values
        ):
            yield f'it says "{text[:200]}", and the results do not'
