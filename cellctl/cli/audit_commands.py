"""The commands that prove, close and add to a record."""

import re
from dataclasses import asdict
from typing import Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, VOID, print_json, say
from cellctl.errors import InputError
from cellctl.reports.plain_text import plain


def verify(
    run: options.RunFolder,
    digest: Annotated[str | None, typer.Option(metavar="HEX", help="The digest as it was kept elsewhere.")] = None,
    json: options.Json = False,
) -> None:
    """Prove a run unchanged. The hand-off, the result and the report must follow from its record."""
    from cellctl.app import verify as verification

    if digest is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", digest.strip()):
        raise InputError(f"--digest: should be all 64 hexadecimal digits, not {digest[:80]!r}")
    found = verification.verify(run, digest)
    if json:
        print_json({"ok": not found.problems, **asdict(found)})
    elif found.problems:
        print(plain("\n".join([f"{run}: NOT VERIFIED", *found.problems, *found.notes])))
    else:
        summary = f"{run}: unchanged. {found.rows:,} rows, {found.amendments} amendment{'s' * (found.amendments != 1)}."
        print(plain("\n".join([summary, f"Digest {found.digest}", *found.notes])))
    raise typer.Exit(VOID if found.problems else DONE)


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
    void: Annotated[bool, typer.Option("--void", help="Declare the test void. This cannot be undone.")] = False,
    json: options.Json = False,
) -> None:
    """Add a late entry or a correction to a closed run. The original stays."""
    from cellctl.app import amend as amending
    from cellctl.model.stored import as_stored
    from cellctl.record.amendments import describe

    amended = amending.amend(run, by, why, note, _wanted(corrections or []), void)
    amendment, result = amended.amendment, amended.result
    if json:
        print_json(
            {"amendment": as_stored(amendment), "digest": amended.digest, "result": result.model_dump(mode="json")}
        )
    say(f"{describe(amendment)}\nThe test is {result.verdict}. New digest {amended.digest}")
    if amended.stale_reports:
        say(f"Now out of date: {', '.join(amended.stale_reports)}. Use cellctl report")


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
