"""The units that a column's heading may name."""

import re
from typing import Literal, NamedTuple

Kind = Literal["time", "speed", "current", "voltage", "other"]


class Unit(NamedTuple):
    kind: Kind
    name: str
    factor: float  # to s, km/h, A or V


_SPELLINGS = {
    Unit("speed", "km/h", 1.0): r"km ?(/|per|p)? ?h(r|our)?(\^?-1)?|kph",
    Unit("speed", "mph", 1.609344): r"mph|mi(les?)? ?(/|per)? ?h(r|our)?",
    Unit("speed", "m/s", 3.6): r"mps|m ?(/|per) ?s(ec)?|m s(\^?-1)?",
    Unit("time", "s", 1.0): r"s|secs?|seconds?|sek(unden)?",
    Unit("time", "ms", 1e-3): r"ms|msecs?|milliseconds?",
    Unit("time", "min", 60.0): r"mins?|minutes?",
    Unit("time", "h", 3600.0): r"h|hrs?|hours?",
    Unit("current", "A", 1.0): r"a|amps?|amperes?",
    Unit("current", "mA", 1e-3): r"ma",
    Unit("voltage", "V", 1.0): r"v|volts?",
    Unit("voltage", "mV", 1e-3): r"mv",
}
USUAL = {unit.kind: unit for unit in _SPELLINGS if unit.factor == 1}
# Enough to know a row of units in a table that has no time and no speed.
_OTHER = re.compile(r"(°|deg ?)c|[hk]?pa|m?bar|rpm|(m\^?[3³]|l)/(s|min|h)")
_BRACKETED = re.compile(r"[\[({]([^\])}]*)[\])}]")
_RUN_TOGETHER = re.compile(r"(kmh|kph|mph|(?<!a)mps|secs|seconds)$")


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|/|%", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower())


def named_unit(text: str) -> Unit | None:
    spelling = " ".join(text.lower().replace("_", " ").strip("[](){} ").split())
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, spelling)), None)


def is_unit(text: str) -> bool:
    return bool(named_unit(text) or _OTHER.fullmatch(text.lower().strip("[]() ")))


def names_for(kind: Kind) -> str:
    return ", ".join(unit.name for unit in _SPELLINGS if unit.kind == kind)


def unit_in(heading: str) -> Unit | None:
    """Find a heading's unit, in brackets or as its last words. An unknown one in brackets is of the kind "other"."""
    if bracketed := [text for text in _BRACKETED.findall(heading) if text.strip()]:
        outside = unit_in(_BRACKETED.sub(" ", heading))
        return next(filter(None, map(named_unit, bracketed)), None) or outside or Unit("other", bracketed[-1], 1.0)
    words = words_of(heading)
    for count in (3, 2, 1):
        # The s of g/s is no time, and a lone v is a speed.
        whole = len(words) >= count and words[-count - 1 : -count] not in (["/"], ["per"]) and words != ["v"]
        if whole and (unit := named_unit(" ".join(words[-count:]))):
            return unit
    ending = _RUN_TOGETHER.search(words[-1]) if words else None
    return named_unit(ending[1]) if ending else None
