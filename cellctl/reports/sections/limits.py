"""Whether the vehicle met its emission limits, in words. That is apart from the verdict."""

from cellctl.model.result import Limit, Result
from cellctl.reports.render.document import Cell, Column, Note, Section, Table
from cellctl.reports.wording import COMPOUNDS, number, scientific


def _amount(limit: Limit, value: float | None) -> str:
    # A value that misses keeps more digits, so that it does not read as the limit itself.
    places = 4 if limit.met is False and (value or 0) < 1.01 * limit.limit else 2
    return scientific(value, places) if limit.compound == "pn" else number(value, places)


def _bound(limit: Limit) -> str:
    return scientific(limit.limit, 1) if limit.compound == "pn" else f"{limit.limit:g}"


def _name(limit: Limit) -> str:
    return COMPOUNDS[limit.compound] + f" in cycle {limit.cycle}" * (limit.cycle is not None)


def _worst(limits: list[Limit]) -> list[Limit]:
    """For each compound: a cycle that exceeds it, else one that was not measured, else the highest."""
    ranked = sorted(limits, key=lambda each: (each.met is False, each.value is None, each.value or 0))
    worst = {each.compound: each for each in ranked}
    return [worst[compound] for compound in dict.fromkeys(each.compound for each in limits)]


def summary(result: Result) -> str:
    """Never "all met" while one is unknown."""
    if all(each.met is None for each in result.limits):
        return "not judged, as " + ("nothing was measured" if result.regulated else "this is not a regulated test")
    exceeded = [
        f"{_name(each)} {_amount(each, each.value)} {each.unit} (limit: {_bound(each)})"
        for each in _worst(result.limits)
        if each.met is False
    ]
    unknown = list(dict.fromkeys(COMPOUNDS[each.compound] for each in result.limits if each.met is None))
    standing = f"exceeded by {', '.join(exceeded)}" if exceeded else "met where measured" if unknown else "all met"
    doubt = f", but the test is {result.verdict}" * (result.verdict != "valid")
    return standing + doubt + f"; not measured: {', '.join(unknown)}" * bool(unknown)


def note(result: Result) -> Note | None:
    exceeded = any(each.met is False for each in result.limits)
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
            _name(each),
            each.unit,
            _amount(each, each.value),
            _bound(each),
            number(None if each.value is None else 100 * each.value / each.limit, 1),
            _standing(each),
        ]
        for each in _worst(result.limits)
    ]
    remark = "apart from the verdict" + "; each compound's worst cycle" * (len(result.cycles) > 1)
    return Section("Emission limits", [Table(columns, rows), note(result)], remark)
