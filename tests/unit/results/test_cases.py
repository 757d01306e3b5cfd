import json
from pathlib import Path

import jsonschema
import pytest
from pytest import approx

from cellctl.model.handoff import handoff_schema
from results.handoffs import CASE_NAMES, case, result_of, valid

SCHEMA = Path(__file__).resolve().parents[3] / "docs" / "handoff.schema.json"


def assert_agrees(actual, expected, place="result"):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_agrees(actual[key], value, f"{place}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(actual, expected, strict=True)):
            assert_agrees(*pair, f"{place}[{index}]")
    else:
        assert actual == approx(expected, rel=1e-3), place


def test_there_are_five_cases():
    assert len(CASE_NAMES) == 5


@pytest.mark.parametrize("name", CASE_NAMES)
def test_agrees_within_a_thousandth(name):
    assert_agrees(result_of(case(name)).model_dump(), case(name, "expected"))


@pytest.mark.parametrize("name", CASE_NAMES)
def test_figures_without_evidence_are_unverified(name):
    result = result_of(case(name))
    assert (result.verdict, result.regulated, result.simulated) == ("unverified", True, False)


def test_the_published_schema_is_current():
    """docs/reference/results.md has the command that writes it anew."""
    assert json.loads(SCHEMA.read_text(encoding="utf-8")) == json.loads(handoff_schema())


@pytest.mark.parametrize("name", [*CASE_NAMES, "with evidence"])
def test_the_schema_takes_the_case(name):
    data = case(name) if name in CASE_NAMES else valid()
    for speeds in data["cycles"][0].get("speed_trace", {}).values():
        del speeds[200:]  # jsonschema is slow on long lists
    jsonschema.Draft202012Validator(json.loads(handoff_schema())).validate(data)


def test_the_schema_refuses_a_negative_mass():
    data = case("wltp-r154-petrol")
    data["vehicle"]["test_mass_kg"] = -1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, json.loads(handoff_schema()))
