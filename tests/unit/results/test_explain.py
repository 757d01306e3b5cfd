"""Every figure can be followed back to the hand-off, and what is printed is what was computed."""

import json
import math

import pytest
from pytest import approx
from typer.testing import CliRunner

from cellctl.cli.main import app
from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.results.explain.explainer import Explainer, explain, leaves
from cellctl.results.pipeline import compute
from results import electrified_handoffs as built
from results.handoffs import CASES, case, changed, driven_off, hydrogen_engine, valid, with_particles

FUNCTIONS = {"exp": math.exp, "log10": math.log10, "pow": math.pow}
FACTORS = {
    "ki": {"kind": "offset", "co2_g_per_km": 2.0, "nox_mg_per_km": 3.0},
    "family_factor": 1.02,
    "run_in": {"co2": 0.98, "thc": 1.1, "fuel_efficiency": 1.02},
    "deterioration": {"kind": "assigned"},
}
TANK = {
    "method": "pressure",
    "tank_volume_l": 120,
    "before": {"pressure_kpa": 70_000, "temperature_c": 20},
    "after": {"pressure_kpa": 66_000, "temperature_c": 18},
}
EXAMPLES = {
    **{path.name: lambda path=path: [json.loads(path.read_text("utf-8"))] for path in CASES.rglob("*.handoff.json")},
    "factors": lambda: [driven_off(changed(valid(), {"vehicle.corrections": FACTORS}), 5, (100, 0.5))],
    "factors-1b": lambda: [changed(valid("r154-1b"), {"vehicle.corrections": FACTORS})],
    "both-tests": lambda: [built.depleting(), built.sustaining(-150)],
    "both-tests-1b": lambda: [built.depleting("r154-1b", 3), built.sustaining(-150, (155, 128, 122), 0.5, "r154-1b")],
    "particles": lambda: [with_particles(valid())],
    "hydrogen-engine": lambda: [hydrogen_engine()],
    "hydrogen-tank": lambda: [hydrogen_engine(TANK)],
    "cutter": lambda: [
        case("wltp-petrol-charging") | {"methane": {"method": "cutter-methane", "ethane_efficiency": 0.97}}
    ],
    "hybrid": lambda: [built.sustaining(-150)],
    "fuel-cell": lambda: [built.fuel_cell(**TANK)],
}


def at(data, key):
    for part in key.split("."):
        data = data[int(part)] if isinstance(data, list) else dict(data)[part]
    return data


def handoffs(given):
    return [Handoff.model_validate(each) for each in given]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_figure_is_explained_down_to_the_handoff(name):
    given = handoffs(EXAMPLES[name]())
    explainer, result = Explainer(*given), compute(*given)
    figures = {path: value for path, value in leaves(result) if value is not None}
    assert explainer.figures == list(figures)
    checked = set()
    for path, value in figures.items():
        explanation = explainer.explain(path)
        assert explanation.value == approx(value, rel=1e-12, abs=1e-12)
        for step in explanation.steps:
            if (mark := (step.figure, step.name, step.value, step.equation)) in checked:
                continue
            checked.add(mark)
            handed_on = not step.is_arithmetic and len(step.inputs) == 1 and step.inputs[0].key
            assert step.paragraph or handed_on, path
            for each in step.inputs:
                if each.step:
                    assert each.value == explanation.steps[each.step - 1].value
                elif each.key:
                    source = at(given[each.key.startswith("sustaining:")], each.key.removeprefix("sustaining:"))
                    assert each.value == (None if isinstance(source, list) else source)
            if step.is_arithmetic:
                symbols = {each.symbol: each.value for each in step.inputs}
                again = eval(step.equation.replace("^", "**"), dict(FUNCTIONS), symbols)
                assert again == approx(step.value, rel=1e-9, abs=1e-12), step


def nudged(data):
    if isinstance(data, dict):
        kept = ("duration_s", "speed_trace", "evidence", "format", "max_speed_kmh")
        return {key: each if key in kept else nudged(each) for key, each in data.items()}
    if isinstance(data, list):
        return [nudged(each) for each in data]
    return data * 0.999 if type(data) in (int, float) else data


@pytest.mark.parametrize(
    "name", ["factors", "particles", "hydrogen-tank", "both-tests", "fuel-cell", "range-shortened.handoff.json"]
)
def test_no_measured_value_passes_for_a_constant(name):
    def fixed_parts(given):
        explainer = Explainer(*handoffs(given))
        finals = [path for path in explainer.figures if path.startswith("reported")]
        return {
            (step.equation, *(each.value for each in step.inputs if not each.step and not each.key))
            for path in finals
            for step in explainer.explain(path).steps
        }

    given = EXAMPLES[name]()
    assert fixed_parts(given) == fixed_parts(nudged(given))


def test_equal_values_keep_their_own_origins():
    data = case("wltp-r154-petrol")
    first = data["cycles"][0]["phases"][0]
    data["cycles"][0]["phases"] = [{**first, "name": name} for name in built.NAMES]
    steps = explain(*handoffs([data]), "cycles[0].phases[2].nox_g_per_km").steps
    keys = {each.key for step in steps for each in step.inputs if each.key}
    assert "cycles.0.phases.2.air_bag.nox_ppm" in keys
    assert all(key.startswith("cycles.0.phases.2.") for key in keys)


@pytest.mark.parametrize(("regulation", "annex"), [("eu-2017", "Sub-Annex 7"), ("r154-1a", "Annex B7")])
def test_paragraphs_are_the_editions(regulation, annex):
    handoff = Handoff.model_validate(case("wltp-r154-petrol") | {"regulation": regulation})
    assert explain(handoff, "cycles.0.phases.0.co2_g_per_km").steps[0].paragraph == f"{annex}, 3.2.1"


def test_names():
    explainer = Explainer(*handoffs([case("wltp-petrol-charging")]))
    assert explainer.explain("co2_g_per_km").figure == "corrected.co2_g_per_km"
    with pytest.raises(InputError, match=r"Did you mean co2_g_per_km\?"):
        explainer.explain("co2_g_km")
    with pytest.raises(InputError, match="no value for pm_mg_per_km"):
        explainer.explain("pm_mg_per_km")


def test_the_command():
    def output(*words):
        done = CliRunner().invoke(app, ["results", *words])
        assert done.exit_code == 5
        return done.stdout

    path = str(CASES / "wltp-petrol-charging.handoff.json")
    assert "hand-off cycles.0.phases.3.exhaust_bag.co2_pct" in output(path, "--explain", "reported.co2_g_per_km")
    assert "--explain FIGURE" in output(path, "--explain")
    assert "corrected.co2_g_per_km" in json.loads(output(path, "--explain", "--json"))["explainable"]
    assert json.loads(output("--explain", "co2_g_per_km", path, "--json"))["figure"] == "corrected.co2_g_per_km"
