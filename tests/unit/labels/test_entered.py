"""Labels from entered values, against the clauses and Appendix A of ADR 81/03."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

from cellctl.cli.main import app
from cellctl.errors import InputError
from cellctl.labels.applicability import Build, duty_of
from labels.labelling import PETROL, said, texts

NAMED = "--category MA --make A --model B --transmission Automatic"
CNG = PETROL.replace("-l-", "-m3-")
ELECTRIC = "--energy-wh-per-km 141.5 --range-km 60.4"


@pytest.mark.parametrize(
    ("build", "label", "co2_number"),
    [
        (("MA", 3500), "required", True),
        (("mc", 3501), "optional", True),
        (("M1", 4500), "optional", True),
        (("M1", 4501), "none", False),
        (("NA",), "required", True),
        (("NA", 3000, "enclosed", 70), "required", True),
        (("MD", 3500), "required", False),
        (("MD3",), "optional", False),
        (("NB1", None, "enclosed", 50), "optional", True),
        (("NB1", None, "enclosed", 50.1), "none", False),
        (("N2", 4000, "chassis-one-row", 60), "optional", True),
        (("N2", 4000, "chassis-one-row", 61), "none", False),
        (("NB", 4000, "chassis-more-rows", 51), "none", False),
        (("NB2",), "none", False),
        (("LC",), "none", False),
    ],
)
def test_who_needs_a_label_and_a_co2_number(build, label, co2_number):
    duty = duty_of(Build(*build), "fuel")
    assert (duty.label, duty.co2_number) == (label, co2_number)


@pytest.mark.parametrize(
    ("flags", "kind", "co2", "words"),
    [
        (f"--fuel e10 {PETROL}", "fuel", 149, "Petrol|(L/100km)|6.5|8.0|5.4|149"),
        (f"--fuel cng {CNG}", "fuel", 149, "CNG|(m³/100km)|6.5"),
        (f"--fuel diesel --powertrain novc-hev {PETROL}", "fuel", 149, "Diesel/Electric Hybrid"),
        (f"--powertrain pev {ELECTRIC}", "energy", 0, "Electric|142|60|0|CO₂ Emissions and Vehicle Recharging"),
        (
            f"--powertrain ovc-hev --fuel lpg {ELECTRIC} --fuel-l-per-100km 0 --co2-g-per-km 0.5",
            "energy",
            1,
            "Plug-in LPG/Electric Hybrid|0.0|1",
        ),
        (f"--powertrain ovc-fchv {ELECTRIC} --fuel-kg-per-100km 0.3", "energy", 0, "Fuel Consumption (kg/100km)|0.3|0"),
        ("--powertrain fcv --fuel-kg-per-100km 0.85", "hydrogen", 0, "Hydrogen Fuel Cell|(kg/100km)|0.9|0"),
        ("--fuel hydrogen --fuel-kg-per-100km 2", "hydrogen", 0, "Hydrogen Internal Combustion|2.0|0"),
    ],
)
def test_wording_units_and_rounding(flags, kind, co2, words):
    answer = said(f"{NAMED} {flags} --out label.svg")
    assert (answer["label"], answer["co2_number_g_per_km"]) == (kind, co2)
    assert answer["fitting"] == ("optional" if kind == "hydrogen" else "required")
    assert {f"{kind.upper()} CONSUMPTION", "LAYOUT PROOF: NOT FOR FITTING", *words.split("|")} <= set(texts())


def test_both_formats_hold_the_same_words_and_a_name_stays_text():
    for out in ("label.svg", "label.pdf"):
        said(f"--vehicle petrol {PETROL} --model Škoda --out {out}", "--make", "=1+1 <b>x</b>")
    (page,) = PdfReader("label.pdf").pages
    assert "=1+1 <b>x</b> Škoda" in texts()
    assert "More information at www.greenvehicleguide.gov.au" in " ".join(texts())
    assert page.extract_text().split() == " ".join(texts()).split()
    inks = {each.get_object()[1] for each in page["/Resources"]["/ColorSpace"].values()}
    assert inks == {"/PANTONE Warm Red", "/PANTONE 116", "/PANTONE 360 CVC"}


@pytest.mark.parametrize("model", ["W" * 200, "Long Wheelbase " * 13, "車\x1b" * 9])
def test_a_long_name_lies_whole_between_the_heading_and_the_boxes(model):
    said(f"--vehicle petrol {PETROL} --make M --out label.svg", "--model", model)
    root = ElementTree.parse("label.svg")
    _, _, heading, panel, *_ = root.iterfind("{*}rect")
    top, bottom = float(heading.get("y")) + float(heading.get("height")), float(panel.get("y"))
    lines = [each for each in root.iterfind("{*}text") if top < float(each.get("y")) < bottom]
    wanted = f"M{model}AutomaticPetrol".encode("unicode_escape").decode()
    assert "".join(each.text for each in lines).replace(" ", "") == wanted.replace(" ", "")
    assert float(lines[0].get("y")) - float(lines[0].get("font-size")) > top
    assert max(float(each.get("textLength")) for each in lines) <= float(heading.get("width"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--vehicle petrol --fuel-l-per-100km 6",
            "--urban-fuel-l-per-100km, --extra-urban-.*, --co2-g-per-km: missing",
        ),
        (f"--category MA --fuel lpg {PETROL}", "--make, --model, --transmission: missing"),
        (f"{NAMED} {PETROL}", "--fuel: missing"),
        (f"{NAMED} --fuel e85 {PETROL}", "no wording for ice on e85"),
        (f"{NAMED} --fuel cng {PETROL}", "not on this vehicle's fuel label.*--fuel-m3-per-100km"),
        (f"--vehicle petrol {PETROL} --co2-g-per-km nan", "--co2-g-per-km: nan should be from 1 to 999"),
        (f"--vehicle petrol {PETROL} --fuel-l-per-100km 99.95", "--fuel-l-per-100km: 99.95 should be"),
        (f"--vehicle petrol {PETROL} --regulation r154-1a --allow mismatched", "Appendix C .* is empty"),
        (f"--vehicle petrol {PETROL} --regulation r101-2005", "--allow mismatched"),
        ("--vehicle fuel-cell --fuel-kg-per-100km 1 --regulation r101", "clause 5.7.1"),
        (f"--vehicle electric {ELECTRIC} --co2-g-per-km 20", "shows 0 here"),
        ("--vehicle diesel --category N2", "--gvm-kg: missing"),
        ("--vehicle diesel --category NA --gvm-kg 3600", "does not suit NA"),
        ("--vehicle diesel --gvm-kg 4.2", "less than the vehicle weighs"),
        (f"--vehicle petrol {PETROL} --out label.png", "ends in .svg or .pdf"),
    ],
)
def test_bad_input_is_named_and_an_old_label_is_kept(flags, message):
    Path("label.svg").write_text("old")
    with pytest.raises(InputError, match=message):
        said(f"--out label.svg {flags}")
    assert Path("label.svg").read_text() == "old"


def test_a_vehicle_that_needs_no_label_gets_none():
    done = CliRunner().invoke(app, "label --vehicle diesel --category NB --gvm-kg 4600 --out label.svg")
    assert done.exit_code == 0
    assert "Label: none needed" in done.stdout
    assert not Path("label.svg").exists()


def test_without_a_file_to_write_a_missing_value_is_null():
    answer = said("--vehicle plug-in")
    assert (answer["label"], answer["co2_number_required"], answer["co2_number_g_per_km"]) == ("energy", True, None)
