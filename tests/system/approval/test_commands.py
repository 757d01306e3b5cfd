"""The commands, on files."""

import csv
import json
import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from approval.campaigns import engine
from cellctl.cli.main import app
from cellctl.errors import InputError
from support import CELLCTL, SHORT

NAME = "=1+1 <b>x</b>"
CAMPAIGN = f"""format = "cellctl.campaign/1"
name = "{NAME}"
family = {{ delta_cda_m2 = 0.08, front_axle_share = 0.6 }}
H = {{ tests = ["h.json"], declared = {{ co2_g_per_km = 150 }}, rolling_resistance_kg_per_t = 8.4 }}
L = {{ tests = ["l.json"], declared = {{ co2_g_per_km = 135 }}, rolling_resistance_kg_per_t = 7.1 }}
"""
HEADER = "Name;Test mass [kg];tyre_class;rear_tyre_class;delta_cda_m2\n"
APPROVE = ["approve", "in/campaign.toml", "--allow", "simulated"]


@pytest.fixture
def folder():
    (path := Path("in")).mkdir()
    (path / "campaign.toml").write_text(CAMPAIGN)
    (path / "h.json").write_text(json.dumps(engine("H", 140, name=NAME, nox_ppm=1) | {"simulated": True}))
    (path / "l.json").write_text(json.dumps(engine("L", 125, nox_ppm=1)))
    return path


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_every_output_is_marked_and_a_name_stays_text(folder):
    Path("cars.csv").write_text(f"{HEADER}{NAME};1600;C;;0,08\nMixed;1500;b;C;0,04\nHeavy;1900;C;;0,08\n")
    done = run(*APPROVE, "--individuals", "cars.csv", "--out", "out.csv", "--report", "report.html")
    assert done.exit_code == 3
    assert "ACCEPTED (simulated)" in done.stdout
    assert "row 4 (Heavy): out-of-range" in done.stderr
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [rows[0][key] for key in ("name", "co2_g_per_km", "marked")] == [f"'{NAME}", "150", "simulated"]
    assert (rows[1]["status"], rows[2]["co2_g_per_km"]) == ("ok", "")
    page = Path("report.html").read_text()
    assert "=1+1 &lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x" not in page
    assert "simulated" in page


def test_json_and_a_table_of_one_row(folder):
    Path("cars.csv").write_text(f"{HEADER}{NAME};1400;B;;0\n")
    done = run(*APPROVE, "--individuals", "cars.csv", "--out", "out.json", "--json")
    assert (done.exit_code, json.loads(done.stdout)["individuals"]) == (0, {"ok": 1})
    out = json.loads(Path("out.json").read_text())
    assert (out["marked"], out["vehicles"][0]["name"], out["vehicles"][0]["co2_g_per_km"]) == (["simulated"], NAME, 135)


@pytest.mark.parametrize("place", ["vehicle", "campaign"])
def test_run_in_factors_are_refused(folder, place):
    if place == "vehicle":
        (folder / "h.json").write_text(json.dumps(engine("H", 140, corrections={"run_in": {"co2": 0.98}})))
    else:
        (folder / "campaign.toml").write_text(CAMPAIGN.replace("H = {", "H = { corrections.run_in.co2 = 0.98,"))
    with pytest.raises(InputError, match=r"h.json: its vehicle has \[corrections.run_in\]"):
        run(*APPROVE)


def test_another_test(folder):
    (folder / "campaign.toml").write_text(CAMPAIGN.replace("= 150", "= 141"))
    done = run(*APPROVE)
    assert done.exit_code == 5
    assert "ANOTHER TEST IS NEEDED (simulated), because\n  vehicle H, type1: co2_g_per_km is 140 " in done.stdout


@pytest.mark.parametrize(
    ("row", "out", "message"),
    [
        ("a;1500;D;;0", "out.csv", "row 2, 'tyre_class': 'D' is no class of C1"),
        ("a;1500;B;;", "out.csv", "row 2: give either delta_cda_m2"),
        ("a;;B;;0", "out.csv", "row 2, 'test_mass_kg': needs a number"),
        ("a;1500;B;;0", "cars.csv", "would be overwritten"),
    ],
)
def test_bad_tables(folder, row, out, message):
    Path("cars.csv").write_text(f"{HEADER}{row}\n")
    with pytest.raises(InputError, match=message):
        run(*APPROVE, "--individuals", "cars.csv", "--out", out)
    assert not Path("out.csv").exists()


def test_the_factors_print_blocks_to_paste(folder):
    allow = ["--allow", "simulated,mismatched"]
    text = run("ki", "--without=in/l.json", "--during=in/h.json", "--cycles-between=11", "--offset", *allow).stdout
    assert tomllib.loads(text)["corrections"]["ki"]["co2_g_per_km"] == 1.25
    assert "# in/h.json: simulated" in text
    text = run("family-factor", "in/h.json", "in/l.json", *allow).stdout
    assert tomllib.loads(text) == {"corrections": {"family_factor": 1.12}}


EXAMPLE = Path(__file__).parents[3] / "examples" / "family"


def test_the_example_prepares_each_vehicle_for_the_regulated_cycle():
    """Only its command lines, noted by a stand-in and read by the real parser. Other tests drive such a chain."""
    Path("cellctl").write_text('#!/bin/sh\n(IFS="|"; echo "$*") >>calls\n')
    Path("cellctl").chmod(0o755)
    environment = {**os.environ, "PATH": f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", EXAMPLE / "run.sh", "out"], env=environment, check=True)
    commands, calls = get_command(app).commands, [line.split("|") for line in Path("calls").read_text().splitlines()]
    *steps, last = [commands[name].make_context(name, arguments).params for name, *arguments in calls]
    for vehicle in "HL":
        chain = [each for each in steps if Path(each["vehicle"]).stem == vehicle]
        assert [each["procedure"] for each in chain] == ["precondition", "soak", "type1"]
        assert [each["after"] for each in chain] == [None, chain[0]["out"], chain[1]["out"]]
        campaign = Path(last["campaign"])
        assert campaign.parent / tomllib.loads(campaign.read_text())[vehicle]["tests"][0] == Path(chain[2]["out"])


@pytest.mark.slow
def test_the_example_family():
    """On a short cycle, whose CO2 is about twice that of the WLTC."""
    example = shutil.copytree(EXAMPLE, Path("family"))
    declared, campaign = iter([365, 345]), example / "campaign.toml"
    campaign.write_text(re.sub(r"(?<=co2_g_per_km = )[\d.]+", lambda _: str(next(declared)), campaign.read_text()))
    environment = {**os.environ, "PATH": f"{Path(CELLCTL).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["sh", "family/run.sh", "out", SHORT, "--allow", "unregulated"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader(Path("out/individuals.csv").read_text().splitlines()))
    co2 = [int(row["co2_g_per_km"]) for row in rows]
    assert co2[0] == 345 < co2[1] < co2[2] < co2[3] == 365
    assert {row["marked"] for row in rows} == {"simulated unregulated"}
    soaked = json.loads(Path("out/H/type1/handoff.json").read_text(encoding="utf-8"))["evidence"]["preparation"]
    assert soaked["soak"] == "run soak" and 6 < soaked["soak_h"] < 6.2
