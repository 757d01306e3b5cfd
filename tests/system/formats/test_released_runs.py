"""Whole run folders, as release 0.1.0 wrote them, stay proven and usable. Never change one of these files."""

import hashlib
import json
import zipfile
from pathlib import Path

import pytest

from cellctl.app.amend import amend
from cellctl.app.export import export_run
from cellctl.app.rederive import rederive
from cellctl.app.report import write_report
from cellctl.app.sources import read_handoff
from cellctl.app.verify import verify
from cellctl.cli import audit_commands
from cellctl.errors import InputError
from cellctl.model.check import Rule
from cellctl.record import facts
from cellctl.record.reader import read_record
from cellctl.results import measured, pipeline, releases
from cellctl.results.releases import Correction
from support import FORMATS, cellctl, cellctl_json

DERIVED = ("handoff.json", "result.json", "report.html")
RUNS = ("test", "amended", "void", "equipment", "electric/range", "electric/recharge", "interrupted-soak/precondition")


@pytest.fixture
def released(tmp_path):
    def unpack(name):
        with zipfile.ZipFile(FORMATS / "0.1.0" / f"{name.partition('/')[0]}.zip") as archive:
            archive.extractall(tmp_path)
        return tmp_path / name

    return unpack


def contents(folder, prefix=""):
    return [hashlib.sha256((folder / f"{prefix}{name}").read_bytes()).hexdigest() for name in DERIVED]


def change_json(path, change):
    document = json.loads(path.read_text(encoding="utf-8"))
    change(document)
    path.write_text(json.dumps(document), encoding="utf-8")


def change_text(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def check_named(result, check_id):
    return next(check for check in result["checks"] if check["id"] == check_id)


@pytest.mark.parametrize("name", RUNS)
def test_it_verifies_exports_reports_and_can_be_amended(released, name, tmp_path):
    run = released(name)
    before, stored_verdict = contents(run), json.loads((run / "result.json").read_bytes())["verdict"]
    found = verify(run)
    assert (found.problems, found.superseded) == ([], [])
    assert "derived by cellctl 0.1.0" in found.notes[0]

    export_run(run, tmp_path / "log.csv", tell=pytest.fail)
    assert len((tmp_path / "log.csv").read_text(encoding="utf-8").splitlines()) == read_record(run).sample_count + 1
    assert write_report(run, tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")

    assert amend(run, "Shift B", "an audit", "seen", {}).result.verdict == stored_verdict
    assert verify(run, found.digest).problems == []
    assert contents(run / "superseded", "1-") == before


def test_a_report_that_is_written_again_leaves_the_run_proven(released):
    run = released("amended")
    old_report = (run / "report.html").read_bytes()
    assert cellctl("report", run).returncode == 0
    assert cellctl_json("verify", run)["ok"]
    assert (run / "superseded" / "1-report.html").read_bytes() == old_report
    assert [row["verdict"] for row in cellctl_json("table", run)["runs"]] == ["valid"]


def test_an_interrupted_soak_is_taken_up(released, tmp_path):
    soak, resumed = released("interrupted-soak") / "soak", tmp_path / "resumed"
    samples = read_record(soak).sample_count
    arguments = ("--vehicle", "petrol", "--simulate", "--after", soak, "--hours", 0.2, "--out", resumed)
    result = cellctl_json("run", "soak", *arguments, status=3)["result"]
    assert [check["id"] for check in result["checks"] if check["status"] == "fail"] == ["soak-time"]  # 6 h are due
    record = read_record(resumed)
    assert record.start.software.startswith("cellctl 0.1.0") and record.sample_count > samples
    assert record.first(facts.RESTART).digest == read_record(soak).digest
    assert verify(resumed).problems == []


def reword(result):
    for check in result["checks"]:
        check |= {"message": f"In other words, {check['message']}", "limit": "within bounds", "paragraph": "9.9.9"}
    result |= {"notes": ["Another note."], "unconfirmed": [], "edition_title": "R154"}
    result["steps"][0]["name"] = "The first step"


@pytest.mark.parametrize(
    "change",
    [
        reword,
        lambda result: result["checks"].reverse(),
        lambda result: result["checks"].remove(check_named(result, "rmsse")),
        lambda result: result.pop("steps_table"),
        lambda result: result["cycles"][0]["total"].pop("pn_per_km"),
        lambda result: result.update(a_later_key=1),
    ],
)
def test_wording_order_and_added_keys_or_checks_are_no_change(released, change):
    run = released("test")
    change_json(run / "result.json", change)
    change_text(run / "report.html", "Results by phase", "Each phase")
    assert verify(run).problems == []
    assert amend(run, "Shift B", "an audit", "seen", {}).result.verdict == "valid"


def pass_all_checks(result):
    result["checks"] = [check for check in result["checks"] if check["status"] in ("pass", "warn")]
    result["verdict"] = "valid"


@pytest.mark.parametrize(
    ("name", "file", "change"),
    [
        ("test", "result.json", lambda result: result["reported"].update(co2_g_per_km=99)),
        ("test", "result.json", lambda result: result["reported"].update(nox_mg_per_km=None)),
        ("test", "result.json", lambda result: result["cycles"][0]["phases"].pop()),
        ("test", "result.json", lambda result: result["steps"][2].update(co2_g_per_km=300.0)),
        ("test", "result.json", lambda result: result.update(simulated=False)),
        ("test", "result.json", lambda result: result.pop("simulated")),
        ("test", "result.json", lambda result: check_named(result, "rmsse").update(value=0.1)),
        ("test", "result.json", lambda result: check_named(result, "rmsse").update(message="RMSSE: 0.1 km/h")),
        ("test", "handoff.json", lambda handoff: handoff["cycles"][0]["phases"][0].update(cvs_volume_l=1000.0)),
        ("test", "handoff.json", lambda handoff: handoff["cycles"][0]["speed_trace"]["driven_kmh"].reverse()),
        ("amended", "result.json", lambda result: result["checks"].remove(check_named(result, "amendment"))),
        ("void", "result.json", lambda result: result.update(verdict="valid")),
        ("void", "result.json", pass_all_checks),
        ("test", "result.json", lambda result: result.update(Reported=result.pop("reported"))),
        ("test", "result.json", lambda result: check_named(result, "iwr").update(message="IWR was 0.39%")),
        ("test", "result.json", lambda result: result["checks"].append({"id": "new", "status": "fail"})),
        ("void", "result.json", lambda result: check_named(result, "bag-leak").pop("status")),
        ("void", "handoff.json", lambda handoff: handoff["evidence"].update(findings=[])),
    ],
)
def test_an_edited_figure_or_verdict_fails(released, name, file, change):
    run = released(name)
    change_json(run / file, change)
    assert verify(run).problems[0].startswith(f"{file} does not follow from the record")
    with pytest.raises(InputError, match="only a run that verifies"):
        amend(run, "Shift B", "an audit", "seen", {})


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("amended", "<dd>312 <small>", "<dd>308 <small>"),  # which is a figure of another row
        ("amended", "<dt>CO2</dt><dd>312 ", "<dt>Carbon dioxide</dt><dd>299 "),
        ("amended", ">307.93<", ">297.93<"),
        ("amended", "Driven 0.262 km", "Driven 0.261 km"),
        ("amended", "from 0.748 to 0.751", "from 0.748 to 0.749"),
        ("amended", '<span class="qualifier">simulated</span>', ""),
        ("amended", "<h1>Compact petrol", "<h1>Another car"),
        ("void", "<strong>Void</strong>", "<strong>Valid</strong>"),
        ("void", "Verdict: void", "Verdict: valid"),
        *(("test", "<dd>441.1 ", f"<dd>{edited} ") for edited in ("41,1", "&lt;60", "[41.1]", "4e2", "441")),
        ("test", "441.1 <small>mg/km", "441.1 <small>µg/km"),
        ("test", "not judged, as this is not a regulated test", "all met"),
        ("test", "V-0142", "W-0142"),
        ("test", "cycle short.csv", "cycle wltc-3b"),
        ("test", "<footer", "<![foo]><footer"),
        ("void", ">failed<", ">passed<"),
        ("void", '<p class="line">', '<p class="line" hidden>'),
        ("void", "(void, simulated, not a regulated test)", "(valid)"),
        ("amended", "a late entry", ""),
        ("void", '<td><span class="bad">failed</span>', '<td><span class="good">pass</span>'),
    ],
)
def test_an_edited_report_fails(released, name, old, new):
    run = released(name)
    change_text(run / "report.html", old, new)
    assert verify(run).problems[0].startswith("report.html does not follow from the record")


@pytest.fixture
def corrected_nox(monkeypatch):
    """A release in which NOx comes out a tenth higher."""
    factor = measured.nox_humidity_factor
    monkeypatch.setattr(measured, "nox_humidity_factor", lambda humidity: 1.1 * factor(humidity))

    def declare(release="0.2.0", applies_to=lambda handoff: handoff.vehicle.has_engine):
        keys = ("result.*nox_*", "result.*.kh", "result.limits.nox.value")
        correction = Correction(release=release, summary="NOx was too low.", applies_to=applies_to, keys=keys)
        monkeypatch.setattr(releases, "CORRECTIONS", (correction,))

    return declare


def test_a_declared_correction_supersedes_the_stored_figure(released, corrected_nox, capsys):
    run = released("amended")
    before = contents(run)
    assert verify(run).problems
    corrected_nox()
    found = verify(run)
    nox = next(value for value in found.superseded if value.key == "reported.nox_mg_per_km")
    assert (found.problems, nox.stored, nox.correction) == ([], 441.1, "NOx was too low.")
    assert nox.corrected == pytest.approx(1.1 * 441.1, rel=0.01)

    with pytest.raises(audit_commands.typer.Exit) as ended:
        audit_commands.verify(run)
    printed = capsys.readouterr().out
    assert ended.value.exit_code == 0
    assert all(text in printed for text in ("SUPERSEDED", "NOx was too low.", f"441.1, and is now {nox.corrected}"))

    assert rederive(run).result.reported.nox_mg_per_km == nox.corrected
    assert (verify(run, found.digest).problems, verify(run).superseded) == ([], [])
    assert contents(run / "superseded", "1-") == before


def test_a_report_that_was_written_between_two_releases_is_superseded_too(released, corrected_nox):
    run = released("test")
    change_text(run / "report.html", "<title>", '<meta name="generator" content="cellctl 0.1.5, build 0">\n<title>')
    corrected_nox()
    assert verify(run).problems == []


def test_a_superseded_run_can_be_amended(released, corrected_nox):
    corrected_nox()
    assert amend(run := released("test"), "Shift B", "an audit", "seen", {}).superseded
    assert verify(run).problems == []


def test_a_correction_explains_nothing_else(released, corrected_nox):
    run = released("amended")
    corrected_nox(applies_to=lambda handoff: not handoff.vehicle.has_engine)
    assert verify(run).problems
    corrected_nox(release="0.1.0")
    assert verify(run).problems
    corrected_nox()
    change_text(run / "report.html", "<dd>441.1 ", "<dd>41.1 ")
    assert "report.html" in verify(run).problems[0]
    change_json(run / "result.json", lambda result: result["reported"].update(co2_g_per_km=99))
    assert "reported.co2_g_per_km is 99" in verify(run).problems[0]


@pytest.fixture
def later_check(monkeypatch):
    """A release with one more check."""

    def add(status):
        check = Rule(id="oven", subject="Oven", limit="hot", paragraph=None).says(status, "cold")
        monkeypatch.setitem(releases.LATER_CHECKS, "oven", "0.2.0")
        monkeypatch.setattr(
            pipeline.road_load_source, "add_check", lambda evaluation, *_: evaluation.checks.append(check)
        )

    return add


def test_a_later_check_without_evidence_is_not_made(released, later_check):
    run = released("test")
    later_check("not-measured")
    for handoff in (read_handoff(run), read_handoff(run / "handoff.json")):  # the file names no release
        result = pipeline.compute(handoff)
        assert result.verdict == "valid" and "oven" in result.checks_not_made
        assert any(note.startswith("Checks not made") and "Oven" in note for note in result.notes)
    assert (verify(run).problems, verify(run).superseded) == ([], [])
    assert pipeline.compute(handoff.model_copy(update={"recorded_by": "0.2.0"})).verdict == "unverified"


def test_a_later_check_that_fails_supersedes_the_verdict(released, later_check):
    run = released("test")
    later_check("fail")
    found = verify(run)
    assert found.problems == []
    assert [(value.key, value.stored, value.corrected) for value in found.superseded] == [("verdict", "valid", "void")]


def test_rederive_mends_edited_files_but_not_over_a_changed_record(released):
    run = released("test")
    change_json(run / "result.json", lambda result: result["reported"].update(co2_g_per_km=99))
    assert "is 99" in cellctl_json("rederive", run)["problems"][0]
    assert verify(run).problems == [] and '"co2_g_per_km": 99' in (run / "superseded" / "1-result.json").read_text()
    change_text(run / "report.html", read_record(run).digest, "0" * 64)
    assert cellctl("rederive", run).returncode == 2


def test_the_changelog_names_every_correction():
    changelog = " ".join((Path(__file__).parents[3] / "CHANGELOG.md").read_text(encoding="utf-8").split())
    assert [correction for correction in releases.CORRECTIONS if correction.summary not in changelog] == []
    assert [check_id for check_id in releases.LATER_CHECKS if f"`{check_id}`" not in changelog] == []
