"""The command that computes one test's results."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import STATUS_OF_VERDICT, print_json, say
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.model.handoff import Handoff

InPlaceRegulation = Annotated[str | None, typer.Option(metavar="NAME", help="In place of the hand-off's own.")]
Sustaining = Annotated[
    Path | None, typer.Option(metavar="RUN|HANDOFF", help="The type1 test to weight a charge-depleting one with.")
]
RangeTest = Annotated[
    Path | None, typer.Option("--range", metavar="RUN|HANDOFF", help="Under UN R101: the test that gives the range.")
]


def read_handoff(source: Path, regulation: str | None, original: bool = False) -> "Handoff":
    """From a run's record, or from a file."""
    from cellctl import regulations
    from cellctl.extract.handoff import build_handoff
    from cellctl.files.documents import read_json
    from cellctl.model.handoff import Handoff
    from cellctl.record.amendments import without_amendments
    from cellctl.record.format import FILE_NAME
    from cellctl.record.reader import read_record

    if source.is_dir() or source.name == FILE_NAME:
        record = read_record(source if source.is_dir() else source.parent)
        if original and record.amendments:
            say(f"{source}: amendments are left out, so this is NOT the run's present result or verdict.")
        handoff = build_handoff(without_amendments(record) if original else record)
    else:
        handoff = read_json(source, Handoff)
    return handoff.model_copy(update={"regulation": regulations.edition(regulation).name}) if regulation else handoff


def _with_vehicle_keys(handoff: "Handoff", keys: Mapping[str, object]) -> "Handoff":
    return handoff.model_copy(update={"vehicle": handoff.vehicle.model_copy(update=keys)})


def _with_corrections(handoff: "Handoff", source: str | None) -> "Handoff":
    """A coefficient is fitted after the tests that it corrects, so their records cannot hold it."""
    from cellctl.files.vehicle import read_vehicle

    if source is None:
        return handoff
    vehicle, tested = read_vehicle(source), handoff.vehicle
    if (vehicle.id or vehicle.name) != (tested.id or tested.name):
        raise InputError(
            f"--corrections {source}: it is not the file of the vehicle tested, {tested.id or tested.name}"
        )
    return _with_vehicle_keys(handoff, {"corrections": vehicle.corrections})


def _with_character(handoff: "Handoff", character: str | None) -> "Handoff":
    from cellctl.regulations.electrified import LATER_UTILITY_DISTANCES_KM as KNOWN

    if character is None:
        return handoff
    if character.upper() not in KNOWN:
        raise InputError(f"--emission-character: {character!r} is not known. Use one of {', '.join(KNOWN)}")
    return _with_vehicle_keys(handoff, {"emission_character": character.upper()})


def _explainable(handoff: "Handoff", others: "Sequence[Handoff | None]") -> list[str]:
    from cellctl.results.explain.explainer import Explainer

    return Explainer(handoff, *others).figures


def _print_explanation(handoff: "Handoff", others: "Sequence[Handoff | None]", figure: str, as_json: bool) -> None:
    from cellctl.reports.explanation import explanation_lines
    from cellctl.results.explain.explainer import Explainer

    explanation = Explainer(handoff, *others).explain(figure)
    if as_json:
        print_json(explanation.model_dump(mode="json"))
    else:
        print(*explanation_lines(explanation), sep="\n")


def results(
    source: Annotated[Path, typer.Argument(metavar="RUN|HANDOFF", help="A run's folder, or a hand-off file.")],
    figure: Annotated[
        str | None, typer.Argument(metavar="[FIGURE]", help="After --explain: such as co2_g_per_km or range_km.")
    ] = None,
    regulation: InPlaceRegulation = None,
    sustaining: Sustaining = None,
    range_test: RangeTest = None,
    corrections: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take [corrections] from this vehicle file, not the record.")
    ] = None,
    emission_character: Annotated[
        str | None, typer.Option(metavar="EA|EB|EC", help="Utility factors over 800, 2200 or 4260 km.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show each step and check, or how FIGURE came about.")
    ] = False,
    original: Annotated[bool, typer.Option("--original", help="Of a run: as it was before any amendment.")] = False,
    json: options.Json = False,
) -> None:
    """Compute the results."""
    from cellctl.results.pipeline import compute

    if figure and not explain:
        raise InputError(f"{figure}: one run or hand-off is read. To follow a figure, use --explain {figure}")
    if figure and not source.exists() and Path(figure).exists():  # --explain FIGURE came first
        source, figure = Path(figure), str(source)
    handoff = _with_corrections(read_handoff(source, regulation, original), corrections)
    others = [
        _with_corrections(read_handoff(each, regulation, original), corrections) if each else None
        for each in (sustaining, range_test)
    ]
    handoff = _with_character(handoff, emission_character)
    try:
        result = compute(handoff, *others)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if corrections:
        result = result.model_copy(update={"notes": [*result.notes, f"[corrections] is taken from {corrections}."]})
    if figure:
        _print_explanation(handoff, others, figure, json)
    elif json:
        listed = {"explainable": _explainable(handoff, others)} if explain else {}
        print_json(result.model_dump(mode="json") | listed)
    else:
        from rich.console import Console

        from cellctl.reports.explanation import figure_lines
        from cellctl.reports.terminal import print_result, print_steps

        print_result(Console(), result, handoff.vehicle.name)
        if explain:
            if figures := _explainable(handoff, others):
                print("", *figure_lines(figures), sep="\n")
            print_steps(Console(), result)
    raise typer.Exit(STATUS_OF_VERDICT[result.verdict])
