"""`verify` finds every change, and `amend` hides none."""

import hashlib
import shutil
import sqlite3
from contextlib import closing

import pytest

from cellctl.reports.verification import verify
from support import SHORT, cellctl, cellctl_json


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit") / "run"
    cellctl_json(
        "run", "type1", "--vehicle", "petrol", "--simulate", "--cycle", SHORT, "--out", folder, "--odometer-km", 100
    )
    return folder


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "a copy")


def sql(run, script):
    with closing(sqlite3.connect(run / "record.sqlite")) as database:
        database.executescript(script)


def test_a_copy_verifies_with_the_digest_in_its_report(run):
    found = cellctl_json("verify", run)
    assert found["ok"] and found["digest"] in (run / "report.html").read_text(encoding="utf-8")
    assert cellctl("verify", run, "--digest", found["digest"]).returncode == 0
    assert cellctl("verify", run, "--digest", "0" * 64).returncode == 3


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("UPDATE log SET body = replace(body, '1480', '1380') WHERE seq = 1", "row 1 (start) was changed"),
        ("UPDATE log SET body = body || ' ' WHERE seq = 700", "row 700 (sample) was changed"),
        ("UPDATE log SET kind = 'event' WHERE seq = 700", "row 700"),
        ("DELETE FROM log WHERE seq = 700", "row 700 was removed"),
        ("DELETE FROM log WHERE seq > 700", "no stop"),
        ("INSERT INTO log SELECT NULL, kind, body, digest FROM log WHERE seq = 700", "changed or added"),
        ("INSERT INTO log SELECT 0, kind, body, digest FROM log WHERE seq = 1", "row 0 was added"),
        ("CREATE TABLE other (x)", "tables"),
    ],
)
def test_a_changed_record(run, script, words):
    sql(run, script)
    assert words in verify(run).problems[0]


def test_no_command_calls_a_changed_record_valid(run, tmp_path):
    sql(run, "DELETE FROM log WHERE seq = 700")
    assert [cellctl(command, run).returncode for command in ("verify", "results", "report", "recover")] == [3, 2, 2, 2]
    assert cellctl("export", run, "--out", tmp_path / "log.csv").returncode == 3
    assert len((tmp_path / "log.csv").read_text().splitlines()) > 1000


def test_a_chain_that_is_forged_whole_no_longer_fits_the_report(run):
    with closing(sqlite3.connect(run / "record.sqlite")) as database, database:
        digest = ""
        for seq, kind, body in database.execute("SELECT seq, kind, body FROM log ORDER BY seq").fetchall():
            body = body.replace("Counting down", "Counting up")
            digest = hashlib.sha256(f"{digest}\n{seq}\n{kind}\n{body}".encode()).hexdigest()
            database.execute("UPDATE log SET body = ?, digest = ? WHERE seq = ?", (body, digest, seq))
    assert verify(run).problems == ["report.html does not carry the record's digest: one of the two has changed"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("handoff.json", '"co2_pct":0.', '"co2_pct":0.0'),
        ("handoff.json", '"simulated":true,', ""),
        ("result.json", '"regulated": false', '"regulated": true'),
        ("report.html", "Compact petrol", "Another car"),
        ("report.html", "<h1", "<svg><text>VALID</text></svg><h1"),
    ],
)
def test_a_changed_derived_file(run, name, old, new):
    (run / name).write_text((run / name).read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    assert verify(run).problems[0].startswith(f"{name} does not follow from the record")


def test_an_amendment_keeps_the_original(run):
    before, digest = cellctl_json("results", run), verify(run).digest
    who = ("--by", "Shift A", "--why", "the certificate of analysis came late")
    amended = cellctl_json(
        "amend", run, *who, "--set", "vehicle.fuel.density_kg_per_l=0.76", "--set", "odometer_km=110"
    )
    fuel = [result["corrected"]["fuel_l_per_100km"] for result in (before, amended["result"])]
    assert fuel[1] == pytest.approx(fuel[0] * 0.748 / 0.76)
    report = (run / "report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("Amended by Shift A", "from 0.748 to 0.76", "came late", amended["digest"]))
    assert cellctl_json("results", run, "--original") == before
    assert verify(run, digest).problems == []

    for bad in ("vehicle.test_mass_kg=1000", "vehicle.fuel.density_kg_per_l=7.6", "odometer_km=nan"):
        assert cellctl("amend", run, *who, "--set", bad).returncode == 2
    assert cellctl_json("amend", run, *who, "--void")["result"]["verdict"] == "void"
    sql(run, "DELETE FROM log WHERE seq = (SELECT max(seq) FROM log)")
    assert verify(run).problems
    (run / "report.html").unlink()
    assert cellctl("recover", run).returncode == 2
