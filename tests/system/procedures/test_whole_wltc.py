"""The whole test through the installed command, against the simulator's books."""

import csv
import json

import jsonschema
import pytest

from support import SHORT, cellctl, cellctl_json, cellctl_process


@pytest.mark.slow
def test_a_simulated_test_is_valid_and_finds_the_books(tmp_path):
    folder = tmp_path / "run"
    options = ("--time-scale", "max", "--seed", 1, "--out", folder)
    run = cellctl_json("run", "type1", "--vehicle", "petrol", "--simulate", *options, through=cellctl_process)

    result, truth = run["result"], run["truth"]
    total = result["cycles"][0]["total"]
    assert (run["ended"], result["verdict"], result["simulated"], result["regulated"]) == (
        "completed",
        "valid",
        True,
        True,
    )
    # The filter is weighed afterwards.
    assert [check["id"] for check in result["checks"] if check["status"] != "pass"] == ["pm-weights"]
    assert run["safety_breaches"] == []
    assert total["co2_g_per_km"] * total["distance_km"] == pytest.approx(truth["co2_g"], rel=0.005)
    assert total["co_g_per_km"] * total["distance_km"] == pytest.approx(truth["co_g"], rel=0.02)
    assert total["distance_km"] == pytest.approx(truth["distance_km"], rel=0.001)
    throughput_wh = truth["battery_throughput_wh"]
    assert total["battery_change_wh"] == pytest.approx(truth["battery_change_wh"], abs=0.002 * throughput_wh)
    assert 0.4 <= result["cycles"][0]["trace"]["rmsse_kmh"] <= 0.9

    assert cellctl("export", folder, "--format", "csv", "--out", tmp_path / "log.csv").returncode == 0
    with (tmp_path / "log.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    driven = [row for row in rows if row["phase"]]
    assert [row["time_s"] for row in driven] == [f"{index / 10:.1f}" for index in range(18_001)]
    assert float(rows[0]["time_s"]) < 0
    for row in driven:  # Sub-Annex 5, 1.1.1
        speed_kmh = float(row["speed_kmh"])
        assert speed_kmh < 5 or abs(float(row["fan_air_speed_kmh"]) - speed_kmh) <= max(5, 0.1 * speed_kmh)
        assert row["co2_ppm"] and row["cvs_flow_m3_per_min"]

    schema = json.loads((SHORT.parents[1] / "docs" / "handoff.schema.json").read_text())
    jsonschema.validate(json.loads((folder / "handoff.json").read_text()), schema)
    assert cellctl_json("results", folder / "handoff.json") == cellctl_json("results", folder) == result
    assert json.loads((folder / "result.json").read_text()) == result
    assert cellctl_json("results", folder, "--regulation", "eu-2017")["verdict"] == "valid"
    assert "<svg" in (folder / "report.html").read_text(encoding="utf-8")
