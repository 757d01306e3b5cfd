"""`cellctl cop`, on values, tables and hand-offs."""

import json
from math import log
from pathlib import Path

import pytest
from typer.testing import CliRunner

from approval.nedc import electric_cycles, handoff, range_test, type1
from cellctl.cli.main import app
from cellctl.errors import InputError


def run(line):
    return CliRunner().invoke(app, ["cop", "--approved", "140", *line.split()], catch_exceptions=False)


def taken(line):
    return [each["value"] for each in json.loads(run(f"{line} --json").stdout)["vehicles"]]


@pytest.mark.parametrize(
    ("line", "status", "last"),
    [
        ("130 131", 5, "TEST ANOTHER, after vehicle 2"),
        ("130 131 132 200", 0, "PASS, after vehicle 3"),
        ("139 141 142", 5, "TEST ANOTHER, after vehicle 3"),
        ("150 151 152 --deviation 0.02", 3, "FAIL, after vehicle 3"),
        ("145 146 147 --deviation 0.02 --fixed-evolution", 0, "PASS, after vehicle 3"),
        ("141 141 141", 3, "FAIL, after vehicle 3"),
    ],
)
def test_decisions(line, status, last):
    done = run(line)
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (status, f"Decision: {last}")
    assert json.loads(run(f"{line} --json").stdout)["decision"].replace("-", " ").upper() in last


def test_the_statistic_stands_beside_its_decision_numbers():
    statistic = sum(log(140) - log(each) for each in (139, 141, 138)) / 0.02
    assert f"{statistic:.3f} 3.327 -4.724 test another" in " ".join(run("139 141 138 --deviation 0.02").stdout.split())


def test_evolution_and_ki():
    assert taken("150 160 140 --run-in 135 --run-in-km 15000") == pytest.approx([135, 144, 126])
    assert taken("150 100 --fixed-evolution --ki 1.05") == pytest.approx([144.9, 96.6])


@pytest.mark.parametrize(
    "text",
    ["Week 3\nVIN;CO₂ [g/km];km\n1;139,5;4\n2;141;5\n", "139.5\n141\n", "name,co2_g_per_km\nA,139.5\n\nB,141\n"],
)
def test_tables(text):
    Path("sample.csv").write_text(text, encoding="utf-8")
    assert taken("--table sample.csv") == [139.5, 141]


@pytest.mark.parametrize(
    ("rows", "message"), [("A,139\nB,\nC,140", "row 3"), ("A,139\nB,141\nMean,140", "row 4"), ("A,139,5", "row 2")]
)
def test_no_row_is_passed_over_or_misread(rows, message):
    Path("sample.csv").write_text(f"name,co2_g_per_km\n{rows}\n")
    with pytest.raises(InputError, match=message):
        run("--table sample.csv")


def test_hand_offs():
    for name, co2, vehicle in (("a", 130, "1"), ("b", 131, "2"), ("c", 132, "3"), ("again", 117, "1")):
        Path(name).write_text(json.dumps(type1(co2, id=vehicle)))
    assert "PASS (unverified)" in run("a b c --allow unverified").stdout
    line = "a b 140 --ki 1.1 --run-in again --run-in-km 3000 --allow unverified"
    assert taken(line) == pytest.approx([128.7, 129.69, 138.6], rel=1e-4)
    for line, message in {
        "a b c": "give --allow unverified",
        "a b again --allow unverified": "in the sample already",
        "b c --run-in again --run-in-km 3000 --allow unverified": "not of the first vehicle",
        "a --electric": "pure electric",
    }.items():
        with pytest.raises(InputError, match=message):
            run(line)


def test_the_electric_option_takes_the_first_two_cycles():
    Path("two").write_text(json.dumps(handoff("range", "pev", electric_cycles(1600, 1480))))
    Path("whole").write_text(json.dumps(range_test(47, 170)))
    assert taken("two whole --electric --allow unverified") == pytest.approx([3080 / 22, 150])
    Path("aborted").write_text(json.dumps(handoff("range", "pev", electric_cycles(1600, 1480)) | {"ended": "aborted"}))
    with pytest.raises(InputError, match="aborted: void"):
        run("aborted --electric --allow unverified")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "either"),
        ("140 " * 33, "33 vehicles"),
        ("140 14.1", "value 2: 14.1"),
        ("140 nan", "value 2: nan"),
        ("140,5", "no number"),
        ("140 --deviation 3", "natural logarithms"),
        ("140 --deviation 0", "natural logarithms"),
        ("140 --run-in 135 --run-in-km 15001", "at most 15000"),
        ("140 --run-in 135", "go together"),
        ("140 --run-in 135 --run-in-km 10 --fixed-evolution", "alternatives"),
        ("140 --electric --regulation r101-2005", "no such check"),
        ("140 --regulation r154-1a", "no production check"),
    ],
)
def test_bad_input(line, message):
    with pytest.raises(InputError, match=message):
        run(line)
