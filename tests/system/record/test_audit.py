"""`verify` finds every change, and `amend` hides none."""

import hashlib
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from cellctl.app.run_folder import recover_run
from cellctl.app.verify import verify
from cellctl.cli.audit_commands import amend
from cellctl.errors import InputError
from cellctl.extract.corrections import changes_for
from cellctl.model.history import History
from cellctl.record.amendments import describe
from cellctl.record.closing import append, is_closed, utc_now
from cellctl.record.reader import read_record
from cellctl.record.schema import Amendment, Change
from cellctl.reports.export.samples import sample_rows
from recordings import SHORT_TEST
from support import cellctl, cellctl_json


@pytest.fixture
def run(recorded, tmp_path):
    copy = recorded(tmp_path / "a copy", *SHORT_TEST)
    assert copy.status == 0
    return copy.folder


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


def test_an_export_keeps_every_sample_that_can_be_read(run):
    whole = list(sample_rows(read_record(run)))
    samples = "SELECT seq FROM log WHERE kind = 'sample' ORDER BY seq"
    sql(run, f"UPDATE log SET body = '[1, 2' WHERE seq = ({samples} LIMIT 1 OFFSET 700)")
    sql(run, f"UPDATE log SET body = '{{}}' WHERE seq IN (2, ({samples} LIMIT 1 OFFSET 701))")
    sql(run, f"DELETE FROM log WHERE seq IN ({samples} LIMIT 8 OFFSET 702)")
    left = list(sample_rows(read_record(run, despite_changes=True)))
    assert len(left) == len(whole) - 10 and left[-1] == whole[-1]


def test_a_damaged_byte_in_the_table_definition(run):
    path = run / "record.sqlite"
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE T\xffBLE"))
    assert not is_closed(run) and "tables" in verify(run).problems[0]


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
        ("report.html", "</svg>", "<style>header {display: none}</style></svg>"),
    ],
)
def test_a_changed_derived_file(run, name, old, new):
    (run / name).write_text((run / name).read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    assert verify(run).problems[0].startswith(f"{name} does not follow from the record")


def test_a_key_that_is_there_twice(run):
    (run / "result.json").write_bytes((run / "result.json").read_bytes().replace(b"{", b'{"regulated": true,', 1))
    (run / "report.pdf").touch()
    found = verify(run)
    assert "regulated twice" in found.problems[0]
    assert found.notes == ["It was recorded as run", "Not checked: report.pdf"]


def test_text_that_cannot_be_written_never_enters_the_record(run):
    with pytest.raises(InputError, match=r"by: .* not UTF-8"):
        amend(run, by="Ren\udce9", why="late", note="tyres at 250 kPa")
    assert read_record(run).amendments == []


def test_recover_finishes_an_amendment_that_was_cut_off(run):
    append(read_record(run), Amendment(utc=utc_now(), by="A", why="a leak", void=True))
    assert "recover" in verify(run).problems[0]
    assert recover_run(run)[2] and '"verdict": "void"' in (run / "result.json").read_text(encoding="utf-8")


def test_recover_undoes_a_row_that_a_power_cut_left_half_written(run, tmp_path):
    digest = read_record(run).digest
    with closing(sqlite3.connect(run / "record.sqlite")) as database:
        database.execute("PRAGMA cache_size=1")  # so that the row reaches the file before its commit
        database.execute("INSERT INTO log VALUES (NULL, 'amendment', ?, '')", ["x" * 200_000])
        cut = shutil.copytree(run, tmp_path / "cut")
    with pytest.raises(InputError, match="recover"):
        read_record(cut)
    assert recover_run(cut)[0].digest == digest


def test_a_soak_time_that_the_clock_gave_cannot_be_entered(run):
    record = read_record(run)
    assert changes_for(record, {"soak_h": "9"}) == [Change("soak_h", old=6, new=9)]
    timed = replace(record, start=replace(record.start, preparation=History(since_utc=record.start.utc)))
    with pytest.raises(InputError, match="measured"):
        changes_for(timed, {"soak_h": "9"})
    logged = History(since_utc=record.start.utc, undriven=True, soak_logged_h=7)
    timed = replace(record, start=replace(record.start, preparation=logged))
    assert changes_for(timed, {"soak_h": "9"})[0].new == 9


def test_an_amendment_says_that_it_turned_the_verdict():
    changes = [Change("oil_c", old=0, new=23)]
    row = Amendment(utc=utc_now(), by="A", why="a slip", changes=changes, verdict_before="void", verdict_after="valid")
    assert "oil temperature from 0 to 23 °C; this turned the verdict from void to valid" in describe(row)


def test_a_deviation_stands_beside_the_verdict(run):
    text = "test mass 1480 kg, not <b>1520</b> kg"
    result = cellctl_json("amend", run, "--by", "Shift A", "--why", "a slip", "--deviation", text)["result"]
    assert (result["verdict"], result["deviations"]) == ("valid", [text])
    report = (run / "report.html").read_text(encoding="utf-8")
    banner = report.partition('<section class="verdict')[2].partition("</section>")[0]
    assert "with a deviation" in banner and "not &lt;b&gt;1520" in banner
    assert "with a deviation" in cellctl("results", run).stdout and verify(run).problems == []
    allowed = ("--allow", "simulated,unregulated")
    assert "deviating" in cellctl("ki", "--without", run, "--during", run, "--cycles-between", 9, *allowed).stderr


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
