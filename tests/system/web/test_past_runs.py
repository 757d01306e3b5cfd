"""The console lists a verdict only if it follows from the record."""

import os
import shutil
import sqlite3
from contextlib import closing

from cellctl.app import past_runs
from cellctl.app.run_folder import recover_run
from support import edit, simulate


def test_a_damaged_run_is_not_listed_as_valid(tmp_path, monkeypatch):
    simulate(sound := tmp_path / "sound", procedure="drive")
    recover_run(sound)
    chain, result, nested = (shutil.copytree(sound, tmp_path / name) for name in ("chain", "result", "nested"))
    edit(result / "result.json", '"regulated": false', '"regulated": true')
    (nested / "result.json").write_text("[" * 100_000)
    listing, folders = past_runs.PastRuns(), [sound, chain, result, nested]
    monkeypatch.setattr(past_runs, "LONGEST_WAIT_S", 0)
    assert [(run.get("verdict"), run["checking"]) for run in listing.summaries([sound])] == [(None, True)]
    monkeypatch.setattr(past_runs, "LONGEST_WAIT_S", 100)
    assert [run["verdict"] for run in listing.summaries(folders)] == ["valid", "valid", "damaged", "damaged"]

    before = (chain / "record.sqlite").stat()
    with closing(sqlite3.connect(chain / "record.sqlite")) as database, database:
        database.execute("UPDATE log SET body = replace(body, '0', '1') WHERE seq = 300")
    os.utime(chain / "record.sqlite", ns=(before.st_atime_ns, before.st_mtime_ns))
    listed = listing.summaries(folders)
    assert (listed[1]["verdict"], "row 300" in listed[1]["problem"]) == ("damaged", True)
    assert "reported" not in listed[1]

    monkeypatch.delattr(past_runs, "call_apart")  # what has not changed is not proven again
    assert listing.summaries(folders) == listed
