"""Whether the vehicle met its emission limits, in words. That is apart from the verdict."""

from cellctl.model.result import Limit, Result
from cellctl.model.words import COMPOUNDS
from cellctl.reports.render.document import Cell, Column, Note, Section, Table
from cellctl.reports.wording import number, scientific


def _amount(limit: Limit, value: float | None) -> str:
    # A value that misses keeps more digits, so that it does not read as the limit itself.
    places = 4 if limit.met is False and (value or 0) < 1.01 * limit.limit else 2
    return scientific(value, places) if limit.compound == "pn" else number(value, places)


def _bound(limit: Limit) -> str:
    return scientific(limit.limit, 1) if limit.compound == "pn" else f"{limit.limit:g}"


def _name(limit: Limit) -> str:
    compound = COMPOUNDS[limit.compound]
    return compound if limit.cycle is None else f"{compound} in cycle {limit.cycle}"


def _worst(limits: list[Limit]) -> list[Limit]:
    """Pick for each compound a cycle that exceeds it, else one that was not measured, else the highest."""
    ranked = sorted(limits, key=lambda limit: (limit.met is False, limit.value is None, limit.value or 0))
    worst = {limit.compound: limit for limit in ranked}
    return [worst[compound] for compound in dict.fromkeys(limit.compound for limit in limits)]


def summary(result: Result) -> str:
    """Say in one line how the limits were met. It is never "all met" while one is unknown."""
    if all(limit.met is None for limit in result.limits):
        if result.stopped:
            return "not judged, as the run was cut short"
        return "not judged, as " + ("nothing was measured" if result.regulated else "this is not a regulated test")
    exceeded = [
        f"{_name(limit)} {_amount(limit, limit.value)} {limit.unit} (limit: {_bound(limit)})"
        for limit in _worst(result.limits)
        if limit.met is False
    ]
    unknown = list(dict.fromkeys(COMPOUNDS[limit.compound] for limit in result.limits if limit.met is None))
    standing = f"exceeded by {', '.join(exceeded)}" if exceeded else "met where measured" if unknown else "all met"
    if result.verdict != "valid":
        standing += f", but the test is {result.verdict}"
    if unknown:
        standing += f"; not measured: {', '.join(unknown)}"
    return standing


def note(result: Result) -> Note | None:
    exceeded = any(limit.met is False for limit in result.limits)
    return Note(f"Emission limits: {summary(result)}.", muted=False, alarming=exceeded) if result.limits else None


def _standing(limit: Limit) -> Cell:
    if limit.met is None:
        return Cell("not measured" if limit.value is None else "not judged", "doubt")
    return Cell("met", "good") if limit.met else Cell("exceeded", "bad")


def section(result: Result) -> Section:
    columns = [Column("Compound", numeric=False), Column("Unit", numeric=False)]
    columns += [Column("Value"), Column("Limit"), Column("Of the limit", "%"), Column("Status")]
    rows: list[list[str | Cell]] = [
        [
            _name(limit),
            limit.unit,
            _amount(limit, limit.value),
            _bound(limit),
            number(None if limit.value is None else 100 * limit.value / limit.limit, 1),
            _standing(limit),
        ]
        for limit in _worst(result.limits)
    ]
    remark = "apart from the verdict"
    if len(result.cycles) > 1:
        remark += "; each compound's worst cycle"
    return Section("Emission limits", [Table(columns, rows), note(result)], remark)
