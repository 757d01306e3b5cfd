"""Whatever a hand-off lacks is said in the lab's words."""

import json

import pytest
from pydantic import ValidationError

from cellctl.errors import InputError
from results.handoffs import ABSENT, CASES, changed, result_of, valid
from support import program_text_in


def keys_of(data, path=""):
    """Every dotted key, but of a list's first entry alone."""
    entries = data.items() if isinstance(data, dict) else enumerate(data[:1]) if isinstance(data, list) else ()
    for key, value in entries:
        if isinstance(key, str):
            yield f"{path}{key}"
        yield from keys_of(value, f"{path}{key}.")


GUTTED = [*CASES.glob("electrified/*.handoff.json"), *CASES.glob("*-e10.handoff.json"), *CASES.glob("*-charging.h*")]


@pytest.mark.parametrize("path", sorted(GUTTED), ids=lambda path: path.name)
def test_no_missing_key_is_named_as_a_key(path):
    text, shown, computed = path.read_text(), set(), 0
    for key in keys_of(json.loads(text)):
        try:
            result = result_of(changed(json.loads(text), {key: ABSENT}))
        except (ValidationError, InputError):  # an error about a file does name its key
            continue
        shown.update(program_text_in(result))
        computed += 1
    assert computed > 10
    assert shown == set()


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("cycles.0.phases.0.exhaust_bag", "the exhaust bag of Low was not read"),
        ("cycles.0.phases.3.air_bag.nox_ppm", "the air bag of Extra High has no reading of NOx"),
        ("cycles.0.phases.1.cvs_volume_l", "the CVS volume of Medium was not measured"),
        ("vehicle.fuel.density_kg_per_l", "the vehicle's fuel density is not given"),
    ],
)
def test_what_is_missing_is_named(key, words):
    result = result_of(changed(valid(), {key: ABSENT}))
    assert [check.message for check in result.checks if check.id == "data"] == [f"Data for the figures: {words}"]
