"""The commands that prove, close and add to a record."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, print_json, say
from cellctl.errors import FieldError, InputError
from cellctl.reports.plain_text import plain

if TYPE_CHECKING:
    from cellctl.app.verify import Superseded

MOST_VALUES_SHOWN = 12


def verify(
    run: options.RunFolder,
    digest: Annotated[str | None, typer.Option(metavar="HEX", help="The digest as it was kept elsewhere.")] = None,
    json: options.Json = False,
) -> None:
    """Prove a run unchanged. The hand-off, the result and the report must follow from its record."""
    from cellctl.app import verify as verification

    if digest is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", digest.strip()):
        raise FieldError("digest", f"should be all 64 hexadecimal digits, not {digest[:80]!r}")
    found = verification.verify(run, digest)
    if json:
        print_json({"ok": not found.problems, **asdict(found)})
    elif found.problems:
        print(plain("\n".join([f"{run}: NOT VERIFIED", *found.problems, *found.notes])))
    else:
        amendments = "1 amendment" if found.amendments == 1 else f"{found.amendments} amendments"
        lines = [f"{run}: unchanged. {found.rows:,} rows, {amendments}.", f"Digest {found.digest}", *found.notes]
        if found.superseded:
            lines += ["", "The stored result is SUPERSEDED.", *_corrections(found.superseded)]
            lines.append("cellctl rederive writes the corrected files, and keeps the old ones.")
        print(plain("\n".join(lines)))
    raise typer.Exit(VOID if found.problems else DONE)


def _corrections(superseded: Sequence["Superseded"]) -> list[str]:
    """List each correction with the values that it changes, the verdict and the reported figures first."""
    by_correction: dict[str, list[Superseded]] = {}
    for value in sorted(superseded, key=lambda value: (value.key != "verdict", not value.key.startswith("reported"))):
        by_correction.setdefault(f"Corrected in {value.release}: {value.correction}", []).append(value)
    lines = []
    for correction, values in by_correction.items():
        lines += [correction, *(f"  {value}" for value in values[:MOST_VALUES_SHOWN])]
        if len(values) > MOST_VALUES_SHOWN:
            lines.append(f"  and {len(values) - MOST_VALUES_SHOWN} more, which --json lists")
    return lines


def rederive(run: options.RunFolder, json: options.Json = False) -> None:
    """Derive a run's files anew with this release, and keep the old ones."""
    from cellctl.app import rederive as rederiving

    done = rederiving.rederive(run)
    if json:
        print_json(
            {
                "folder": str(run.resolve()),
                "kept_in": str(done.kept_in.resolve()),
                "digest": done.before.digest,
                "problems": done.before.problems,
                "superseded": [asdict(value) for value in done.before.superseded],
                "result": done.result.model_dump(mode="json"),
            }
        )
    for problem in done.before.problems:
        say(f"Warning: the old files did not verify. {problem}")
    for line in _corrections(done.before.superseded):
        say(line)
    say(f"{run}: derived anew. The test is {done.result.verdict}. The old files are in {done.kept_in}")
    _tell_stale(done.stale_reports)


def _tell_stale(reports: Sequence[str]) -> None:
    if reports:
        say(f"Now out of date: {', '.join(reports)}. Use cellctl report")


def recover(run: options.RunFolder, json: options.Json = False) -> None:
    """Close a crashed run. It is void, keeps all its samples, and gets its missing files."""
    from cellctl.app.run_folder import recover_run

    record, result, changed = recover_run(run)
    assert record.stop
    if json:
        document = {"folder": str(run.resolve()), "ended": record.stop.ended, "reason": record.stop.reason}
        document["digest"] = record.digest
        print_json(
            document | {"recovered": changed, "samples": record.sample_count, "result": result.model_dump(mode="json")}
        )
    done = "recovered" if changed else "nothing to recover; it was closed"
    say(f"{run}: {done} with {record.sample_count:,} samples. The test is {result.verdict}.")


def amend(
    run: options.RunFolder,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who makes the amendment.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason for it.")],
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="A late entry.")] = None,
    corrections: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Enter or correct, such as odometer_km or filter.1.tare_mg."),
    ] = None,
    deviation: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="How the test departed from its procedure. It shows beside the verdict."),
    ] = None,
    void: Annotated[bool, typer.Option("--void", help="Declare the test void. This cannot be undone.")] = False,
    json: options.Json = False,
) -> None:
    """Add a late entry or a correction to a closed run. The original stays."""
    from cellctl.app import amend as amending
    from cellctl.model.stored import as_stored
    from cellctl.record.amendments import describe

    amended = amending.amend(run, by, why, note, _wanted(corrections or []), void, deviation)
    amendment, result = amended.amendment, amended.result
    if json:
        print_json(
            {"amendment": as_stored(amendment), "digest": amended.digest, "result": result.model_dump(mode="json")}
        )
    say(f"{describe(amendment)}\nThe test is {result.verdict}. New digest {amended.digest}")
    for line in _corrections(amended.superseded):
        say(line)
    _tell_stale(amended.stale_reports)


def _wanted(corrections: list[str]) -> dict[str, str]:
    wanted: dict[str, str] = {}
    for text in corrections:
        key, _, value = map(str.strip, text.partition("="))
        if not value:
            raise InputError(f"--set {text}: write KEY=VALUE, such as odometer_km=4321")
        if key in wanted:
            raise InputError(f"--set {key}: is given twice. Give each key once")
        wanted[key] = value
    return wanted
