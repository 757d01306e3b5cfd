"""Numbers and times as people write them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

MISSING = frozenset({"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "#nv"})
_GROUPING = str.maketrans({"\u2212": "-", "\xa0": None, "\u202f": None, "\u2009": None, "'": None, "\u2019": None})
_NUMBER = re.compile(r"[+-]?(\d{1,3}([ .,]\d{3})+|\d+)?([.,]\d*)?([eE][+-]?\d+)?")
_CLOCK = re.compile(r"(-?)(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d.*")
# A mark that cannot be grouping thousands: not three digits after it, or no fitting digits before it.
_DECIMAL = {
    mark: re.compile(rf"\{mark}(\d{{1,2}}|\d{{4,}})(?!\d)|(?<![\d.,])(0|\d{{4,}})?\{mark}\d|\{other}\d{{3}}\{mark}")
    for mark, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    text = cell.translate(_GROUPING)
    plain = _NUMBER.fullmatch(text) and any(map(str.isdigit, text.lower().partition("e")[0])) and text[-1] != ","
    return bool(plain or _CLOCK.fullmatch(text) or _STAMP.fullmatch(text))


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """Return the marks that are certainly decimal ones in these cells. In 1.234 alone, the point might not be."""
    text = "\n".join(cells)
    return {mark for mark, pattern in _DECIMAL.items() if mark in text and pattern.search(text)}


def to_number(cell: str, thousands_mark: str | None) -> float:
    """Parse a cell, or raise ValueError. An empty one is NaN, and a time of day or a date becomes seconds."""
    if is_missing(cell):
        return math.nan
    text = cell.translate(_GROUPING)
    if _NUMBER.fullmatch(text):
        return float(text.replace(" ", "").replace(thousands_mark or " ", "").replace(",", "."))
    if clock := _CLOCK.fullmatch(text):
        seconds = 3600 * float(clock[2] or 0) + 60 * float(clock[3]) + float(clock[4].replace(",", "."))
        return -seconds if clock[1] else seconds
    if _STAMP.fullmatch(text):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise ValueError(cell)
