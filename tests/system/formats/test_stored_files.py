"""What users stored with a release opens whole in every later one.

Each folder holds one format version as its release wrote it. Never change one: add the next beside it.
"""

import json
import shutil
import zipfile

import pytest

from cellctl.files.cell import read_cell
from cellctl.files.register import read_register
from cellctl.files.vehicle import read_vehicle
from cellctl.record.reader import read_record
from support import FORMATS, cellctl, cellctl_json


@pytest.fixture(params=sorted(path.name for path in FORMATS.iterdir() if path.name.isdecimal()))
def stored(request, tmp_path):
    folder = shutil.copytree(FORMATS / request.param, tmp_path / "stored")
    with zipfile.ZipFile(folder / "run.zip") as archive:
        archive.extractall(folder / "run")
    return folder


def test_a_record_and_its_hand_off_give_the_figures_of_their_day(stored):
    then = json.loads((stored / "run" / "result.json").read_text(encoding="utf-8"))
    for source in (stored / "run", stored / "run" / "handoff.json"):
        now = cellctl_json("results", source)
        assert now["verdict"] == then["verdict"] and now.keys() >= then.keys()
        for key, value in then["cycles"][0]["total"].items():
            assert now["cycles"][0]["total"][key] == pytest.approx(value), key


def test_a_record_keeps_its_samples_and_amendments(stored):
    record = read_record(stored / "run")
    assert [each.changes[0].new for each in record.amendments] == [4321]
    assert cellctl("export", stored / "run", "--out", stored / "log.csv").returncode == 0
    assert len((stored / "log.csv").read_text(encoding="utf-8").splitlines()) == record.sample_count + 1 > 481


def test_the_files_that_people_write(stored):
    assert read_vehicle(str(stored / "vehicle.toml")).road_load.coefficients == (110, 0.6, 0.032)
    cell = read_cell(stored / "cell.toml")
    assert {"dyno", "fan", "cvs", "analyser", "batteries.12v"} <= cell.devices.keys()
    cell.data_folder.mkdir()
    shutil.copy(stored / "register.jsonl", cell.data_folder)
    assert [entry.source for entry in read_register(cell)] == ["Example 1"]
    allowed = ("--allow", "simulated", "--allow", "unregulated", "--allow", "unjudged")
    assert cellctl_json("approve", stored / "campaign.toml", *allowed)["decision"] == "accepted"
