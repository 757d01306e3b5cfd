"""The commands that work on a finished run."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, STATUS_OF_VERDICT, VOID, print_json, say
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.results.handoff import Handoff

InPlaceRegulation = Annotated[str | None, typer.Option(metavar="NAME", help="In place of the hand-off's own.")]
Sustaining = Annotated[
    Path | None, typer.Option(metavar="RUN|HANDOFF", help="The type1 test to weight a charge-depleting one with.")
]


def read_handoff(source: Path, regulation: str | None, original: bool = False) -> "Handoff":
    """From a run's record, or from a file."""
    from cellctl import regulations
    from cellctl.files.documents import read_json
    from cellctl.record.amendments import without_amendments
    from cellctl.record.handoff import build_handoff
    from cellctl.record.reader import read_record
    from cellctl.results.handoff import Handoff

    if source.is_dir():
        record = read_record(source)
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


def results(
    source: Annotated[Path, typer.Argument(metavar="RUN|HANDOFF", help="A run's folder, or a hand-off file.")],
    regulation: InPlaceRegulation = None,
    sustaining: Sustaining = None,
    corrections: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take [corrections] from this vehicle file, not the record.")
    ] = None,
    emission_character: Annotated[
        str | None, typer.Option(metavar="EA|EB|EC", help="Utility factors over 800, 2200 or 4260 km.")
    ] = None,
    explain: Annotated[bool, typer.Option("--explain", help="Also show each step and every check.")] = False,
    original: Annotated[bool, typer.Option("--original", help="Of a run: as it was before any amendment.")] = False,
    json: options.Json = False,
) -> None:
    """Compute the results."""
    from cellctl.results.pipeline import compute

    handoff = _with_corrections(read_handoff(source, regulation, original), corrections)
    partner = _with_corrections(read_handoff(sustaining, regulation, original), corrections) if sustaining else None
    handoff = _with_character(handoff, emission_character)
    try:
        result = compute(handoff, partner)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if corrections:
        result = result.model_copy(update={"notes": [*result.notes, f"[corrections] is taken from {corrections}."]})
    if json:
        print_json(result.model_dump(mode="json"))
    else:
        from rich.console import Console

        from cellctl.reports.terminal import print_result, print_steps

        print_result(Console(), result, handoff.vehicle.name)
        if explain:
            print_steps(Console(), result)
    raise typer.Exit(STATUS_OF_VERDICT[result.verdict])


def report(
    run: options.RunFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="In place of report.html in the folder.")] = None,
    json: options.Json = False,
) -> None:
    """Write the test report again, from the record."""
    from cellctl.record.format import REPORT_NAME
    from cellctl.record.handoff import build_handoff
    from cellctl.record.reader import read_record
    from cellctl.reports.folder import report_of, write_whole
    from cellctl.results.pipeline import compute

    record, path = read_record(run), not_a_record(out or run / REPORT_NAME)
    handoff = build_handoff(record)
    try:
        write_whole(path, report_of(record, handoff, compute(handoff)))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    _wrote(path, json)


def export(
    run: options.RunFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format: Annotated[str, typer.Option(metavar="csv", help="One row for each 10 Hz sample.")] = "csv",
    json: options.Json = False,
) -> None:
    """Write out the logged data."""
    from cellctl.record.export import write_csv
    from cellctl.record.reader import read_record

    if format != "csv":
        raise InputError(f"--format: {format!r} cannot be written. Use csv")
    record = read_record(run, despite_changes=True)
    if record.broken:
        say(f"Warning: this record is not as it was written: {record.broken}")
    try:
        with not_a_record(out).open("w", encoding="utf-8", newline="") as file:
            write_csv(record, file)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    _wrote(out, json)
    raise typer.Exit(VOID if record.broken else DONE)


def not_a_record(path: Path) -> Path:
    from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME

    if path.resolve().name.startswith((FILE_NAME, HANDOFF_NAME, RESULT_NAME)):
        raise InputError(f"{path}: that is the name of a run's own file. Choose another")
    return path


def _wrote(path: Path, as_json: bool) -> None:
    if as_json:
        print_json({"file": str(path.resolve())})
    else:
        say(f"Wrote {path}")
