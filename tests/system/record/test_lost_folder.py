"""A record that is taken away in mid-run stops the test, and is saved from its open file."""

import json
import os
import shutil

import pytest

from cellctl.record.reader import read_record, rows
from cellctl.record.writer import RecordWriter
from support import SHORT, cell_state, cellctl_json, printed_link, started, wait_for


def replace_by_a_copy(path):
    shutil.copy(path, path.with_name("copy"))
    path.with_name("copy").replace(path)


def written(folder):
    writer = RecordWriter(folder)
    for tick in range(100):
        writer.append_sample([tick])
    wait_for(lambda: stored_ticks(folder) == list(range(100)))
    return writer


def stored_ticks(folder):
    return [json.loads(text)[0] for _, kind, text, _ in rows(folder) if kind == "sample"]


@pytest.mark.parametrize(
    ("harm", "saved_in"),
    [
        (lambda run: shutil.rmtree(run.parent), "a-rescued"),
        (lambda run: run.parent.rename(run.parent.with_name("moved")), "a-rescued"),
        (shutil.rmtree, "runs/a-rescued"),
        (lambda run: (run / "record.sqlite").unlink(), "runs/a-rescued"),
        (lambda run: (run / "record.sqlite-wal").unlink(), "runs/a-rescued"),
        (lambda run: replace_by_a_copy(run / "record.sqlite-wal"), "runs/a-rescued"),
        (lambda run: replace_by_a_copy(run / "record.sqlite"), "runs/a-rescued"),
    ],
)
@pytest.mark.parametrize("at_the_very_end", [False, True])
def test_every_row_is_saved(tmp_path, harm, saved_in, at_the_very_end):
    writer = written(tmp_path / "runs" / "a")
    harm(tmp_path / "runs" / "a")
    if not at_the_very_end:
        assert "deleted, moved or replaced" in wait_for(lambda: writer.trouble, 2)
    writer.append_sample([100])
    assert (writer.close(), writer.folder) == (True, tmp_path / saved_in)
    assert stored_ticks(writer.folder) == list(range(101))


def test_a_log_that_is_emptied_is_noticed(tmp_path):
    writer = written(tmp_path / "a")
    os.truncate(tmp_path / "a" / "record.sqlite-wal", 0)
    wait_for(lambda: writer.was_lost, 2)
    writer.close()


@pytest.mark.slow
def test_the_test_stops_safely_and_says_where_its_record_is(tmp_path):
    options = ("--simulate", "--cycle", SHORT, "--time-scale", 10, "--out", tmp_path / "runs" / "a", "--json")
    with started("run", "drive", "--vehicle", "petrol", *options, log=tmp_path / "log") as process:
        console = printed_link(tmp_path / "log", "Console")
        wait_for(lambda: cell_state(console)["state"] == "driving")
        shutil.rmtree(tmp_path / "runs")
        run = json.loads(process.communicate(timeout=90)[0])
    saved = tmp_path / "a-rescued"
    assert (process.returncode, run["folder"], run["safety_breaches"]) == (4, str(saved), [])
    assert (run["result"]["verdict"], run["result"]["cause"]) == ("void", "record")
    assert run["reason"].endswith(f"deleted, moved or replaced. All of its rows are saved in {saved}")
    assert cellctl_json("verify", saved)["ok"]
    ticks = [sample[0] for sample in read_record(saved).samples()]
    assert ticks == list(range(ticks[0], ticks[-1] + 1))
