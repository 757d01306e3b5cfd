import json
import tomllib

import pytest
from typer.testing import CliRunner

from cellctl.cli.main import app
from cellctl.model.handoff import Handoff
from cellctl.reports.render.html import render_html
from cellctl.reports.run_report import run_report
from cellctl.results.pipeline import compute
from results import electrified_handoffs as given


def saved(path, data):
    path.write_text(json.dumps(data), encoding="utf-8")
    return str(path)


def cellctl(*arguments):
    return CliRunner().invoke(app, arguments, env={"COLUMNS": "80"}, catch_exceptions=False)


@pytest.mark.parametrize(
    ("build", "label", "value", "unit"),
    [
        (given.shortened, "Range", "340", "km"),
        (given.depleting, "Depleting CO2", "18", "g/km"),
        (lambda: given.sustaining(co2=[116] * 4, k=None), "CO2", "116", "g/km"),
        (given.fuel_cell, "Hydrogen", "0.86", "kg/100km"),
        (given.recharge, "Recharge", "10.3", "kWh"),
    ],
)
def test_both_show_the_headline(tmp_path, build, label, value, unit):
    data = build()
    shown = cellctl("results", saved(tmp_path / "handoff.json", data), "--explain")
    assert shown.exit_code == 0
    assert f"{label} {value} {unit}" in shown.stdout.partition("Reported")[2]
    assert max(map(len, shown.stdout.splitlines())) <= 80
    handoff = Handoff.model_validate(data)
    page = render_html(run_report(handoff, compute(handoff)))
    assert f"<dt>{label}</dt><dd>{value} <small>{unit}</small>" in page.partition("<h2>Checks")[0]


def test_a_fitted_coefficient_corrects_an_earlier_test_and_weights_another(tmp_path):
    points = {-12: 112.1, -6: 115.4, 1: 119.6, 5: 121.5, 11: 125.2}
    tests = [saved(tmp_path / f"{x}.json", given.sustaining(23.267 * x, [y] * 4, k=None)) for x, y in points.items()]
    block = cellctl("fit-correction", *tests).stdout.partition("\n# ")[2].partition("\n")[2]
    assert tomllib.loads(block) == {"corrections": {"k_co2_g_per_wh": 0.5675}}

    vehicle = tmp_path / "vehicle.toml"
    vehicle.write_text(f'name = "{given.BASE["vehicle"]["name"]}"\n{block}', encoding="utf-8")
    both = ("results", saved(tmp_path / "depleting.json", given.depleting()), "--sustaining", tests[0], "--json")
    assert cellctl(*both).exit_code == 5
    result = json.loads(cellctl(*both, "--corrections", str(vehicle)).stdout)
    weighted = 0.734111 * 17.570 + (1 - 0.734111) * (112.1 + 0.5675 * 12)
    assert result["verdict"] == "valid"
    assert result["charge_depleting"]["weighted"]["co2_g_per_km"] == pytest.approx(weighted, rel=1e-4)
