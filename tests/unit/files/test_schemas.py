"""What an editor would say of the files that `init` writes."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from cellctl.app.starter_files import write_schemas, write_starter
from cellctl.errors import InputError
from cellctl.files.cell import read_cell
from cellctl.files.shipped import CONFIG
from starter import with_each_example

CAMPAIGN = Path(__file__).parents[3] / "examples" / "family" / "campaign.toml"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    write_starter(folder := tmp_path_factory.mktemp("lab"))
    (folder / "campaign.toml").write_text("#:schema ./schemas/campaign.schema.json\n" + CAMPAIGN.read_text())
    return folder


def complaints(path, text=None):
    text = text or path.read_text()
    schema = json.loads((path.parent / re.match(r"#:schema (\S+)\n", text)[1]).read_text())
    return [error.message for error in Draft7Validator(schema).iter_errors(tomllib.loads(text))]


def test_every_shipped_file_is_written_and_fits_its_schema(lab):
    for source in CONFIG.rglob("*.*"):
        assert (lab / source.relative_to(CONFIG)).read_bytes().endswith(source.read_bytes())
    assert {path.name: found for path in lab.rglob("*.toml") if (found := complaints(path))} == {}
    for path in (lab / "schemas").iterdir():
        Draft7Validator.check_schema(json.loads(path.read_text()))


@pytest.mark.parametrize(
    ("file", "right", "wrong"),
    [
        ("cell.toml", "data_dir =", "data_folder ="),
        ("cell.toml", "\nlead_s =", "\nleed_s ="),  # a role's key
        ("cell.toml", "\nframing =", "\nframeing ="),  # a driver's
        ("cell.toml", '\ndischarge = "negative"', '\ndischarge = "minus"'),
        ("cell.toml", '"abb-fan"', '"modbus-cvs"'),
        ("cell.toml", "\nunit = 240", "\nlead_byte = 32"),  # another driver's
        ("cell.toml", "[batteries.12v]", '[batteries."12 v"]'),
        ("vehicles/petrol.toml", "test_mass_kg = 1480", "test_mass_kg = 1.48"),
        ("vehicles/petrol.toml", "idle_speed_rpm", "idle_rpm"),
        ("maps/dyno.toml", '"float32"', '"float"'),
        ("campaign.toml", "tests =", "test ="),
    ],
)
def test_a_typo_does_not_fit(lab, file, right, wrong):
    text = (lab / file).read_text()
    assert right in text
    assert complaints(lab / file, text.replace(right, wrong, 1))


def test_each_commented_example_works_once_it_is_uncommented(lab):
    tried = []
    for name, path in with_each_example(lab / "cell.toml"):
        assert complaints(path) == []
        tried.append((name, read_cell(path)))
    assert len(tried) >= 5


def test_init_overwrites_nothing_and_schemas_only_schemas(lab, tmp_path):
    (tmp_path / "cell.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_starter(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["cell.toml"]
    write_schemas(tmp_path)
    assert len(write_schemas(tmp_path)) == len(list((lab / "schemas").iterdir()))
    assert (tmp_path / "cell.toml").read_text() == "mine"
