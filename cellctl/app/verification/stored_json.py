"""Compares a stored hand-off or result with the one that follows from the record."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cellctl.app.verification.statements import Statement, agree, as_number
from cellctl.files.documents import JSON_LIMIT_MB, refuse_deep_json
from cellctl.files.text import read_text

# The keys whose text a release may word anew. A `*` stands for any entry of a list.
WORDED = {
    *("checks.*.message", "checks.*.limit", "checks.*.paragraph", "steps.*.name"),
    *("notes", "unconfirmed", "edition_title", "steps_table", "software", "cause", "consequences"),
    *("evidence.findings.*.message", "cycles.*.particulate_sample.fault", "cycles.*.phases.*.particle_count.fault"),
}
# The lists whose order means nothing, with the keys by which an entry is known.
UNORDERED = {
    "checks": ("id",),
    "steps": ("step",),
    "limits": ("compound", "cycle"),
    "evidence.findings": ("id",),
    "evidence.analyser_checks": ("use", "gas", "range_ppm"),
}
MAY_GROW = ("checks", "steps")
# Since 0.1.0, at the top of a file
ADDED_KEYS = {"software", "checks_not_made", "deviations", "recorded_by", "cause", "consequences"}
IN_EVERY_RELEASE = (
    "format",
    "procedure",
    "simulated",
    "regulated",
    "verdict",
    "checks",
    "cycles",
    "vehicle",
    "regulation",
    "checks.*.status",
)


@dataclass(frozen=True)
class Difference:
    """`value` is a figure or a verdict. The other kinds are what one release may differ in from another."""

    kind: Literal["value", "wording", "order", "not stored", "not known"]
    key: tuple[str, ...]  # an entry of a list is named by what it is known by, or else by its index
    stored: Any = None
    due: Any = None

    @property
    def place(self) -> str:
        return "".join(f"[{part}]" if part.isdecimal() else f".{part}" for part in self.key).lstrip(".")

    def __str__(self) -> str:
        if self.kind in ("value", "wording"):
            return f"{self.place} is {shown(self.stored)}, not {shown(self.due)}"
        problem = {"order": "is in another order", "not stored": "is missing", "not known": "is added"}[self.kind]
        return f"{self.place} {problem}"


def shown(value: Any) -> str:
    if isinstance(value, list):
        return f"{len(value)} entries long"
    return (value if isinstance(value, str) else json.dumps(value))[:60]


def read_stored(path: Path) -> dict[str, Any]:
    text = read_text(path, JSON_LIMIT_MB)
    refuse_deep_json(text, path)
    stored = json.loads(text, object_pairs_hook=_without_repeats)
    if not isinstance(stored, dict):
        raise ValueError("it is not a JSON object")
    return stored


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a key that is there twice, since a person reads the first and a program the last."""
    if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise ValueError(f"it has the key {repeated[0]} twice")
    return dict(pairs)


def differences(stored: Any, due: Any, key: tuple[str, ...] = (), pattern: str = "") -> Iterator[Difference]:
    """Yield every difference. `pattern` is the key as the tables above spell it."""
    if pattern in WORDED:
        if stored != due:
            yield Difference("value" if _is_edited(stored, due, pattern) else "wording", key, stored, due)
    elif isinstance(stored, dict) and isinstance(due, dict):
        if stored.keys() - due.keys() and (lost := due.keys() - stored.keys() - ADDED_KEYS):
            yield Difference("value", (*key, min(lost)), due=due[min(lost)])  # no release renames a key
        if pattern == "checks.*" and _misstates_its_value(stored, due):
            yield Difference("value", (*key, "message"), stored["message"], due["message"])
        for name in {**stored, **due}:
            inner = f"{pattern}.{name}".lstrip(".")
            if name not in due:
                yield Difference("not known", (*key, name), stored=stored[name])
            elif name not in stored:
                yield Difference("value" if inner in IN_EVERY_RELEASE else "not stored", (*key, name), due=due[name])
            else:
                yield from differences(stored[name], due[name], (*key, name), inner)
    elif isinstance(stored, list) and isinstance(due, list):
        if pattern in UNORDERED and all(isinstance(entry, dict) for entry in stored):
            yield from _entry_differences(stored, due, key, pattern)
        elif len(stored) != len(due):
            yield Difference("value", key, stored, due)
        elif stored != due or any(isinstance(entry, dict | bool) for entry in due[:1]):  # a trace is long
            for index, (stored_entry, due_entry) in enumerate(zip(stored, due, strict=True)):
                yield from differences(stored_entry, due_entry, (*key, str(index)), f"{pattern}.*")
    elif not _is_same_value(stored, due):
        yield Difference("value", key, stored, due)


def _is_edited(stored: Any, due: Any, pattern: str) -> bool:
    if pattern.endswith((".message", ".fault")):
        if not (isinstance(stored, str) and isinstance(due, str)):
            return True
        return Statement.of(stored).contradicts(Statement.of(due))
    return False


def _misstates_its_value(stored: dict[str, Any], due: dict[str, Any]) -> bool:
    """Tell whether a check's message, however it is worded, gives other numbers than the check's own value."""
    message, value = stored.get("message"), stored.get("value")
    if not isinstance(message, str) or not isinstance(value, float) or not _is_same_value(value, due["value"]):
        return False

    def states_it(text: str) -> bool:
        return any(agree(number, f"{value:.12f}") for number in Statement.of(text).values)

    has_numbers = any(as_number(number) is not None for number in Statement.of(message).values)
    return has_numbers and states_it(due["message"]) and not states_it(message)


def _is_same_value(stored: Any, due: Any) -> bool:
    if isinstance(stored, float) and isinstance(due, float):  # another machine may differ in the last digits
        return math.isclose(stored, due, rel_tol=1e-11, abs_tol=1e-11)
    return bool(stored == due) and isinstance(stored, bool) == isinstance(due, bool)


def _entry_differences(
    stored: list[dict[str, Any]], due: list[dict[str, Any]], key: tuple[str, ...], pattern: str
) -> Iterator[Difference]:
    def name_of(entry: dict[str, Any]) -> str:
        return " ".join(str(entry[part]) for part in UNORDERED[pattern] if entry.get(part) is not None)

    if list(map(name_of, stored)) != list(map(name_of, due)) and len(stored) == len(due):
        yield Difference("order", key)
    for name in dict.fromkeys(map(name_of, [*stored, *due])):
        stored_left, due_left = ([entry for entry in entries if name_of(entry) == name] for entries in (stored, due))
        while stored_left and due_left:
            # Several may share a name, such as the checks of each analyser range. The nearest are taken as a pair.
            entry = stored_left.pop(0)
            candidates = [list(differences(entry, other, (*key, name), f"{pattern}.*")) for other in due_left]
            nearest = min(candidates, key=lambda found: (sum(one.kind == "value" for one in found), len(found)))
            del due_left[candidates.index(nearest)]
            yield from nearest
        may_grow = pattern in MAY_GROW
        for entry in stored_left:
            yield Difference("not known" if may_grow else "value", (*key, name), stored=entry)
        for entry in due_left:
            yield Difference("not stored" if may_grow else "value", (*key, name), due=entry)
