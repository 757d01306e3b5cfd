"""Bad input exits 2 with the place and the cause, before anything is written."""

import re

import pytest

from cellctl.files.shipped import CONFIG
from support import SHORT, cellctl, edit


def simulated_run(tmp_path, *arguments, vehicle="petrol"):
    return cellctl("run", "type1", "--vehicle", vehicle, "--simulate", "--out", tmp_path / "run", *arguments)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("test_mass_kg = 1480", "test_mass_kg = -1480", ["test_mass_kg", "100"]),
        ("test_mass_kg = 1480", "test_mass_kg = nan", ["test_mass_kg", "finite"]),
        ("test_mass_kg = 1480", "", ["test_mass_kg", "missing"]),
        ("rated_power_kw", "rated_power", ["rated_power", "Did you mean rated_power_kw"]),
        ("density_kg_per_l = 0.748", "", ["fuel.density_kg_per_l"]),
    ],
)
def test_a_bad_vehicle(tmp_path, old, new, words):
    vehicle = tmp_path / "car.toml"
    vehicle.write_text((CONFIG / "vehicles" / "petrol.toml").read_text())
    edit(vehicle, old, new)
    done = simulated_run(tmp_path, vehicle=vehicle)
    assert done.returncode == 2
    assert all(word in done.stderr for word in ["car.toml", *words]), done.stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("option", "value"),
    [("--time-scale", "0"), ("--time-scale", "nan"), ("--regulation", "euro"), ("--cycle", "wltc-4")],
)
def test_a_bad_option(tmp_path, option, value):
    done = simulated_run(tmp_path, option, value)
    assert (done.returncode, value in done.stderr) == (2, True)


def test_nothing_is_overwritten(tmp_path):
    assert (
        cellctl(
            "run", "drive", "--vehicle", "petrol", "--simulate", "--cycle", SHORT, "--out", tmp_path / "run"
        ).returncode
        == 0
    )
    before = {path.name: path.read_bytes() for path in (tmp_path / "run").iterdir()}
    assert set(before) == {"record.sqlite", "handoff.json", "result.json", "report.html", "simulator.json"}
    assert simulated_run(tmp_path).returncode == 2
    assert cellctl("export", tmp_path / "run", "--out", tmp_path / "run" / "record.sqlite").returncode == 2
    assert cellctl("report", tmp_path / "run").returncode == 0
    assert {path.name: path.read_bytes() for path in (tmp_path / "run").iterdir()} == before

    assert cellctl("init", tmp_path / "cell").returncode == 0
    (tmp_path / "cell" / "cell.toml").write_text("mine")
    assert cellctl("init", tmp_path / "cell").returncode == 2
    assert (tmp_path / "cell" / "cell.toml").read_text() == "mine"


def test_a_run_on_a_cell_needs_the_vehicles_name(tmp_path):
    text = (CONFIG / "vehicles" / "petrol.toml").read_text()
    (vehicle := tmp_path / "car.toml").write_text(re.sub(r"(?m)^(name|id) = .*", "", text))
    done = cellctl("run", "type1", "--vehicle", vehicle, "--cell", CONFIG / "cell.toml", "--out", tmp_path / "run")
    assert (done.returncode, "car.toml: id: missing" in done.stderr) == (2, True), done.stderr
