"""Both renderers say what the document says."""

import io
import re

import pytest
from pypdf import PdfReader

from cellctl.model.handoff import Handoff
from cellctl.model.result import Limit
from cellctl.reports import run_report
from cellctl.reports.render.document import Banner, Bullets, Column, Document, Pairs, Section, Table
from cellctl.reports.render.html import render_html
from cellctl.reports.render.pdf import render_pdf
from cellctl.reports.sections import limits
from cellctl.reports.wording import scientific
from cellctl.results.pipeline import compute
from results.handoffs import valid

DIGEST = "0123456789abcdef" * 4


def document(*sections, title="Car"):
    return Document("Test report", title, "", Banner("void", "bad", ["simulated"]), sections, "run-7", DIGEST)


def pages(of):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(render_pdf(of))).pages]


def test_a_long_table_breaks_across_pages_that_each_say_what_they_are():
    table = Table([Column("Phase", numeric=False), Column("Mass", "g")], [[f"row{n}", "1.0"] for n in range(120)])
    found = pages(document(Section("Masses", [table])))
    assert len(found) == 3
    for number, page in enumerate(found, 1):
        for words in ("run-7", DIGEST, "Verdict: void, simulated", f"Page {number} of 3", "Phase Mass g"):
            assert words in page
    assert re.findall(r"row(\d+)", " ".join(found)) == [str(n) for n in range(120)]


def test_no_text_is_lost_however_long_or_foreign():
    endless = Section("Run", [Pairs({"Why": "word " * 3000}), Table.of_text(["A", "B"], [["q" * 900, "1"]])])
    text = " ".join(pages(document(endless, title="Škoda Ёж Ω 車")))
    assert r"Škoda Ёж Ω \u8eca" in text
    assert (text.count("word"), text.count("q")) == (3000, 900)


def test_what_is_empty_has_no_heading():
    empty = document(Section("Nothing", [None, Bullets([]), Pairs({"Operator": None}), Table.of_text(["A"], [])]))
    assert "Nothing" not in render_html(empty) + pages(empty)[0]


@pytest.mark.parametrize("run", ["late bag", "awkward", "no cycle"], indirect=True)
def test_the_pdf_has_every_section_with_the_verdict_first(run):
    report = run_report.run_report(*run)
    text = " ".join(pages(report))
    at = text.index(run[1].verdict.capitalize())
    for section in report.sections:
        at = text.index(section.title, at)
    assert ("1900 s (limit: at most 1800 s)" in text) == (1900 in (run[0].evidence.bag_ages_s or []))


@pytest.mark.parametrize(
    ("found", "words"),
    [
        ([(59.0, True), (4.0, True)], "all met"),
        ([(59.0, True), (None, None)], "met where measured; not measured: PM"),
        ([(60.001, False), (4.0, True)], "exceeded by NOx 60.0010 mg/km (limit: 60)"),
    ],
)
def test_limits_are_told_apart_from_the_verdict(found, words):
    handoff = Handoff.model_validate(valid())
    judged = [
        Limit(compound=compound, limit=limit, unit="mg/km", value=value, met=met)
        for (compound, limit), (value, met) in zip((("nox", 60), ("pm", 4.5)), found, strict=True)
    ]
    result = compute(handoff).model_copy(update={"limits": judged, "verdict": "valid"})
    assert limits.summary(result) == words
    assert words in run_report.run_report(handoff, result).sections[0].blocks[-1].text


def test_particle_numbers_round_half_up():
    assert [scientific(each, 2) for each in (1.245e11, 9.995e10, 0, None)] == ["1.25e11", "1.00e11", "0", "-"]
