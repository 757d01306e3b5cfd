"""`report`, `export` and `table` on a run whose vehicle, operator and phase are named like a formula."""

import csv
import html
import io
import json
import re
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import openpyxl
import pytest
from asammdf import MDF
from pypdf import PdfReader

from cellctl.app.verify import verify
from cellctl.files.shipped import CONFIG
from cellctl.record.reader import read_record
from cellctl.reports.export import mdf as export_mdf
from cellctl.reports.export import workbook
from support import SHORT, cellctl

NAME = "=1+1 <b>x</b>"


@pytest.fixture(scope="module")
def tested(recorded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    vehicle = (CONFIG / "vehicles" / "petrol.toml").read_text(encoding="utf-8").replace("Compact petrol", NAME)
    (folder / "car.toml").write_text(vehicle, encoding="utf-8")
    (folder / "cycle.csv").write_text(SHORT.read_text(encoding="utf-8").replace("town", NAME), encoding="utf-8")
    given = ("--vehicle", folder / "car.toml", "--cycle", folder / "cycle.csv", "--operator", NAME)
    assert recorded(folder / "run", "type1", *given, "--fault", "dyno-silent@20+1").status == 0
    return folder / "run"


@pytest.fixture(scope="module")
def logged(tested):
    """Each column of the record itself."""
    record = read_record(tested)
    return dict(zip(record.columns, zip(*record.samples(), strict=True), strict=True))


def result_of(run):
    return json.loads((run / "result.json").read_text(encoding="utf-8"))


def test_both_reports_keep_names_as_text_and_leave_the_run_verified(tested):
    assert cellctl("report", tested, "--format", "pdf").returncode == 0
    pages = [page.extract_text() for page in PdfReader(tested / "report.pdf").pages]
    assert all(read_record(tested).digest in page for page in pages)
    assert all(f"{label} {NAME}" in " ".join(" ".join(pages).split()) for label in ("Name", "Operator"))
    page = (tested / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and f"<th>Operator</th><td>{html.escape(NAME)}</td>" in page
    assert f">{html.escape(NAME)}</text>" in page
    order = ["Reported figures", "Speed trace", "Corrections", "Emission limits", "Checks", "Analyser checks"]
    order += ["Instruments", "Calibration", "Amendments"]
    assert [each for each in re.findall("<h2>(.*?) ?<", page) if each in order] == order
    assert verify(tested).problems == []


def test_a_hand_off_alone_gives_a_report_that_says_so(tested, tmp_path):
    source = shutil.copy(tested / "handoff.json", tmp_path / "theirs.json")
    assert cellctl("report", source).returncode == 0
    page = (tmp_path / "theirs.report.html").read_text(encoding="utf-8")
    assert "rests on a hand-off alone" in page and "<h2>Instruments" not in page
    for out in (source, tested / "report.html", tested / "result.json", tmp_path / "report.docx", tmp_path):
        assert cellctl("report", source, "--out", out).returncode == 2


def test_mdf_reads_back_with_units_texts_and_gaps(tested, logged, tmp_path, monkeypatch):
    monkeypatch.setattr(export_mdf, "SAMPLES_AT_ONCE", 200)
    assert cellctl("export", tested, "--out", tmp_path / "log.mf4").returncode == 0
    assert None in logged["speed_kmh"][logged["phase"].index(NAME) :]
    with MDF(tmp_path / "log.mf4") as mdf:
        assert f"vehicle: {NAME}" in mdf.header.description and "simulated: True" in mdf.header.description
        units = {"speed_kmh": "km/h", "temperature_c": "°C", "cvs_flow_m3_per_min": "m³/min", "brake_on": ""}
        assert {name: mdf.get(name).unit for name in units} == units
        channels = {name: values for name, values in logged.items() if name not in ("tick", "time_s")}
        for name in ("co2_ppm", "co_ppm", "thc_ppmc", "ch4_ppmc", "nox_ppm"):  # calibration gas has its own channels
            readings = list(zip(logged[name], logged["analyser_input"], strict=True))
            channels[name] = [ppm for ppm, source in readings if source in ("sample", None)]
            channels[f"calibration_{name}"] = [ppm for ppm, source in readings if source not in ("sample", None)]
        for name, values in channels.items():
            found, due = mdf.get(name).samples.tolist(), [each for each in values if each is not None]
            assert found == [each.encode() if isinstance(each, str) else each for each in due], name
        assert mdf.get("phase").timestamps[0] == 0
        assert np.isnan(mdf.get("speed_kmh", ignore_invalidation_bits=True).samples).any()


def test_mdf_without_its_extra_says_what_to_install(tested, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    refused = cellctl("export", tested, "--format", "mdf", "--out", tmp_path / "log.mf4")
    assert (refused.returncode, "cellctl[mdf]" in refused.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_the_workbook_has_every_sample_and_no_formula(tested, logged, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "EXCEL_ROWS", len(logged["tick"]) - 9)
    assert cellctl("export", tested, "--out", tmp_path / "log.XLSX").returncode == 0
    book = openpyxl.load_workbook(tmp_path / "log.XLSX")
    assert book.sheetnames == ["summary", "phases", "checks", "samples", "samples 2", "events"]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    summary, result = dict(book["summary"].values), result_of(tested)
    assert (summary["vehicle"], summary["operator"], book["phases"]["B2"].value) == (NAME, NAME, NAME)
    assert summary["reported_co2_g_per_km"] == result["reported"]["co2_g_per_km"]
    assert book["checks"].max_row == len(result["checks"]) + 1
    (headings, *first), (again, *second) = book["samples"].values, book["samples 2"].values
    assert (again, len(second)) == (headings, 10)
    for name in ("speed_kmh", "phase"):
        assert [row[headings.index(name)] for row in first + second] == pytest.approx(list(logged[name]))


def test_text_that_looks_like_a_workbooks_own_markup_stays_text():
    with workbook.workbook(file := io.BytesIO(), "") as sheets:
        sheets.add("names", ["name"], [["<r>a & b</r>"], ["{=1+1}"]])
    assert list(openpyxl.load_workbook(file)["names"].values) == [("name",), ("<r>a & b</r>",), ("{=1+1}",)]


def test_a_table_marks_a_damaged_run_and_lists_the_others(tested, tmp_path):
    for name in ("a", "b", "c"):
        shutil.copytree(tested, tmp_path / "runs" / name)
    with closing(sqlite3.connect(tmp_path / "runs" / "a" / "record.sqlite")) as database:
        database.executescript("DELETE FROM log WHERE seq = 50")
    (tmp_path / "runs" / "c" / "record.sqlite").unlink()
    shown = cellctl("table", tmp_path / "runs")
    rows = list(csv.DictReader(io.StringIO(shown.stdout)))
    co2 = result_of(tested)["reported"]["co2_g_per_km"]
    assert shown.returncode == 3 and "row 50 was removed" in rows[0]["problem"]
    assert [(row["verdict"], row["vehicle"], row["reported_co2_g_per_km"]) for row in rows] == [
        ("damaged", "", ""),
        ("valid", f"'{NAME}", f"{co2:g}"),
        ("damaged", "", ""),
    ]
    both = cellctl("table", tested, tested / "handoff.json", "--out", tmp_path / "runs.xlsx", "--json")
    assert both.returncode == 0
    assert [(row["vehicle"], row["simulated"]) for row in json.loads(both.stdout)["runs"]] == [(NAME, True)] * 2
    named = [
        cell for row in openpyxl.load_workbook(tmp_path / "runs.xlsx")["runs"] for cell in row if cell.value == NAME
    ]
    assert [cell.data_type for cell in named] == ["s"] * 3


def test_a_soak_shows_its_temperature_between_the_limits(tmp_path):
    cellctl("run", "soak", "--vehicle", "petrol", "--simulate", "--hours", 0.1, "--out", tmp_path / "soak")
    page = (tmp_path / "soak" / "report.html").read_text(encoding="utf-8")
    assert ">5-minute average</text>" in page and "20 and 26 °C</text>" in page
    assert not re.search("<h2>(Speed trace|Reported|Bag|Emission)", page)
