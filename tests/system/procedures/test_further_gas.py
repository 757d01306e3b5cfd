"""An optional gas needs only a row in the table and a model in the simulator. A copy of the source is given N2O."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cellctl
import cellctl_simulators
from cellctl.files.shipped import CONFIG
from support import SHORT, edit, simulate

ROW = '    GasType(name="n2o", title="N2O", density_g_per_l=1.964, optional=True),\n'
MODEL = """    "n2o": TraceGas(
        room_air_ppm=0.33,
        stale_bag_ppm=1.0,
        ranges_ppm=(10, 100),
        g_per_mol=44.013,
        mol_per_carbon=lambda cold, load: 0.001 * (cold + 0.2),
    ),
"""


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for folder in (Path(cellctl.__file__).parent, Path(cellctl_simulators.__file__).parent, CONFIG):
        shutil.copytree(folder, copy / folder.name)
    edit(copy / "cellctl/model/gases.py", "    NOX,\n)", f"    NOX,\n{ROW})")
    edit(copy / "cellctl_simulators/models/gases.py", '    "nox": GasModel', f'{MODEL}    "nox": GasModel')
    return copy


def with_n2o(source, *arguments):
    command = [sys.executable, "-m", "cellctl", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr + done.stdout[-3000:]
    return done.stdout


def short_test(source, folder):
    simulated = ("--simulate", "--time-scale", "max", "--seed", 0, "--vehicle", "petrol", "--cycle", SHORT)
    truth = json.loads(with_n2o(source, "run", "type1", *simulated, "--out", folder, "--json"))["truth"]
    return json.loads((folder / "result.json").read_text()), truth


def exported_rows(source, folder):
    with_n2o(source, "export", folder, "--out", folder.parent / "samples.csv")
    with (folder.parent / "samples.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_with_a_channel_the_gas_is_measured_from_end_to_end(source, tmp_path):
    edit(source / "config/cell.toml", "nox = 5 }", "nox = 5, n2o = 6 }")
    result, truth = short_test(source, folder := tmp_path / "run")
    assert result["verdict"] == "valid"
    for phase, true in zip(result["cycles"][0]["phases"], truth["phases"], strict=True):
        assert phase["n2o_g_per_km"] * phase["distance_km"] == pytest.approx(true["n2o_g"], rel=0.02)

    handoff = json.loads((folder / "handoff.json").read_text())
    checks = [check for check in handoff["evidence"]["analyser_checks"] if check["gas"] == "n2o"]
    assert {check["use"] for check in checks} == {"continuous", "bags"}
    assert all(check["span_after_ppm"] == pytest.approx(check["span_gas_ppm"], rel=0.01) for check in checks)
    assert handoff["cycles"][0]["phases"][0]["air_bag"]["n2o_ppm"] == pytest.approx(0.33, abs=0.02)

    assert "cycles.0.phases.0.exhaust_bag.n2o_ppm" in with_n2o(source, "results", folder, "--explain", "n2o_g_per_km")
    assert (folder / "report.html").read_text().count("N2O") >= 4  # the figures, the bags, and both checks
    assert max(float(row["n2o_ppm"] or 0) for row in exported_rows(source, folder)) > 1


@pytest.mark.slow
def test_without_a_channel_nothing_changes(source, tmp_path):
    result, _ = short_test(source, folder := tmp_path / "run")
    before = simulate(tmp_path / "before")
    assert (result["verdict"], result["checks"]) == ("valid", before.result.model_dump()["checks"])
    assert result["cycles"][0]["total"] == before.result.cycles[0].total.model_dump() | {"n2o_g_per_km": None}
    assert "n2o_ppm" not in exported_rows(source, folder)[0]
    assert "N2O" not in (folder / "report.html").read_text()
    assert json.loads(with_n2o(source, "results", before.outcome.folder, "--json"))["verdict"] == "valid"
