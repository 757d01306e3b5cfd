"""A soak counts only if no drive can have ended it, whatever has become of the records or the clock."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from cellctl.app.execute import execute
from cellctl.app.prepare import prepare
from cellctl.app.request import Request, Simulation
from cellctl.control.live.feed import LiveFeed
from cellctl.control.operator import Operator
from cellctl.record import facts
from cellctl.record.format import digest_of
from cellctl.record.reader import read_record
from support import new_cell, simulate


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    runs = tmp_path_factory.mktemp("history") / "runs"
    simulate(runs / "soak", procedure="soak", cycle=None, hours=0.01)
    simulate(runs / "drive", procedure="drive", after=runs / "soak")
    return runs


@pytest.fixture
def runs(made, tmp_path):
    return shutil.copytree(made, tmp_path / "runs")


def planned(runs, **more):
    return prepare(Request(procedure="type1", vehicle="petrol", cell=new_cell(runs.parent), **more)).job


def change(run, script):
    with closing(sqlite3.connect(run / "record.sqlite")) as database:
        database.executescript(script)


def stamp_earlier(run, hours):
    """As a PC with a wrong clock would have written it."""
    with closing(sqlite3.connect(run / "record.sqlite")) as database, database:
        digest = ""
        for seq, kind, text in database.execute("SELECT seq, kind, body FROM log ORDER BY seq").fetchall():
            if isinstance(body := json.loads(text), dict) and "utc" in body:
                text = json.dumps(
                    body | {"utc": (datetime.fromisoformat(body["utc"]) - timedelta(hours=hours)).isoformat()}
                )
            digest = digest_of(digest, seq, kind, text)
            database.execute("UPDATE log SET body = ?, digest = ? WHERE seq = ?", (text, digest, seq))


def test_a_sound_drive_ends_the_soak_and_leaves_no_doubt(runs):
    job = planned(runs, after=runs / "soak")
    assert (job.history.soak, job.history_doubt, job.number) == (None, None, 3)


@pytest.mark.parametrize(
    "damage",
    [
        lambda run: change(run, "DELETE FROM log WHERE seq = 200"),
        lambda run: change(run, "UPDATE log SET body = '{' WHERE seq = 1"),
        lambda run: (run / "record.sqlite").write_bytes(b""),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_a_damaged_drive_is_unknown_and_not_absent(runs, damage, named):
    damage(runs / "drive")
    job = planned(runs, after=runs / "soak" if named else None)
    assert "the record of run drive is damaged" in job.history_doubt


@pytest.mark.parametrize("override", [None, "the disk failed"])
def test_a_doubt_refuses_the_test_or_leaves_it_unverified(tmp_path, override):
    prepared = prepare(Request(procedure="type1", vehicle="petrol", cell=Simulation(), out=tmp_path, override=override))
    feed, operator = LiveFeed(), Operator()
    feed.subscribe(lambda topic, message: topic == "event" and operator.abort("that is enough"))
    outcome = execute(replace(prepared, job=replace(prepared.job, history_doubt="run x is damaged")), feed, operator)
    if override:
        assert read_record(tmp_path).facts(facts.OVERRIDE) == ["history (run x is damaged), because: the disk failed"]
    else:
        assert outcome.folder is None and "history: run x is damaged" in outcome.reason


@pytest.mark.parametrize("named", [False, True])
def test_a_drive_stamped_by_a_slow_clock_still_ends_the_soak(runs, named):
    stamp_earlier(runs / "drive", 12)
    job = planned(runs, after=runs / "soak" if named else None)
    assert job.history.soak is None and "the clock was wrong" in job.history_doubt


def test_a_later_drive_settles_the_doubt(runs):
    change(runs / "drive", "DELETE FROM log WHERE seq = 200")
    simulate(runs / "again", procedure="drive", after=runs / "soak")
    assert planned(runs).history_doubt is None
