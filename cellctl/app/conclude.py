"""What follows from a closed record. It is computed in another process, whose memory is then given back."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellctl.app.prepare import Prepared
from cellctl.cli.output import STATUS_OF_VERDICT, STOPPED
from cellctl.control.live.feed import LiveFeed
from cellctl.control.runner import Outcome
from cellctl.errors import InputError
from cellctl.extract.recharge import SECOND_KEYS, recharge
from cellctl.files.register import add_to_register
from cellctl.model.result import Result
from cellctl.procedures.planning.dyno_setting import entries_from
from cellctl.record.reader import read_record
from cellctl.system import DETACHED


def _cellctl(*arguments: str | Path) -> Any:
    command = [sys.executable, "-P", "-m", "cellctl", *arguments, "--json"]
    # In a session of its own, so that a late Ctrl-C leaves no half-written folder.
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, **DETACHED)
    if done.returncode:
        raise InputError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("Error: "))
    return json.loads(done.stdout)


def _link_recharge(folder: Path, test: Path) -> None:
    record = read_record(folder)
    if record.start["simulated"] and not read_record(test).start["simulated"]:
        raise InputError("a simulated recharge cannot belong to a real test")
    prefix, found = record.start["after"].get("key_prefix", ""), recharge(record)
    settings = [
        f"--set={prefix}{key}={value}" for key, value in found.items() if not prefix or prefix + key in SECOND_KEYS
    ]
    _cellctl("amend", test, "--by=cellctl", f"--why=the recharge {folder.name}, digest {record.digest}", *settings)


def recharged_test(prepared: Prepared, outcome: Outcome) -> Path | None:
    job = prepared.job
    return job.after.depleted_in if job.after and job.procedure == "recharge" and outcome.ended == "completed" else None


def conclude(prepared: Prepared, outcome: Outcome, feed: LiveFeed) -> tuple[Outcome, Result | None]:
    """The cell is safe and no longer sampled by now, so this work delays nothing.

    No verdict is shown unless the record and the result are both on the disk.
    """
    result = None
    if outcome.folder and not outcome.saved:
        reason = f"{outcome.reason or 'The record cannot be written'}. Free some disk space, then use cellctl recover"
        outcome = replace(outcome, ended="fault", reason=reason)
    elif outcome.folder:
        feed.show(step="Computing the results")
        try:
            derived = _cellctl("recover", outcome.folder.resolve())
            result = Result.model_validate(derived["result"])
            if outcome.ended == "completed" and (entries := entries_from(prepared.job, prepared.cell, result)):
                add_to_register(prepared.cell, *entries)
            feed.publish("result", result.model_dump(mode="json"))
            feed.show(digest=derived["digest"])
        except (OSError, InputError) as error:
            reason = f"The record is whole, but its results are not saved ({error}). Use cellctl recover"
            outcome, result = replace(outcome, ended="fault", reason=reason), None
    if outcome.folder and result and (test := recharged_test(prepared, outcome)):
        try:
            _link_recharge(outcome.folder, test)
        except InputError as error:
            reason = f"The recharge is saved, but not added to {test} ({error}). Enter it with cellctl amend"
            outcome = replace(outcome, ended="fault", reason=reason)
    verdict = result and result.verdict
    feed.show(state="finished", step=None, cue="done", ended=outcome.ended, reason=outcome.reason, verdict=verdict)
    return outcome, result


def exit_status(outcome: Outcome, result: Result | None) -> int:
    return STATUS_OF_VERDICT[result.verdict] if result and outcome.ended == "completed" else STOPPED
