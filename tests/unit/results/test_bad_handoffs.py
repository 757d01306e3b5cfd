import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from cellctl.errors import InputError
from cellctl.files.documents import read_json
from cellctl.model.handoff import Handoff
from cellctl.results.pipeline import compute
from results.handoffs import ABSENT, case, changed, result_of, valid

LOW = "cycles.0.phases.0"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (f"{LOW}.exhaust_bag.co2_pct", float("nan"), r"exhaust_bag\.co2_pct.*finite"),
        (f"{LOW}.cvs_volume_l", float("inf"), "cvs_volume_l.*finite"),
        (f"{LOW}.cvs_volume_l", 0, "cvs_volume_l.*greater than 0"),
        (f"{LOW}.exhaust_bag.co2_pct", 3291, "co2_pct.*20"),
        (f"{LOW}.ambient.pressure_kpa", 997, "pressure_kpa.*120"),
        (f"{LOW}.distance_km", 0, r"phases\[0\]\.distance_km.*above 0"),
        (f"{LOW}.distance_km", -3, "distance_km"),
        (f"{LOW}.distance_km", "3,1", "distance_km.*number"),
        (f"{LOW}.distance_km", True, "distance_km.*number"),
        (f"{LOW}.distanse_km", 3, "distanse_km.*distance_km"),
        (f"{LOW}.batteries.48v", {"charge_ah": 1}, "48v.*no such battery"),
        ("cycles.0.speed_trace", {"target_kmh": [0, 0], "driven_kmh": [0, 0]}, "speed_trace.*18001"),
        ("cycles.0.speed_trace", {"target_kmh": [0, 0], "driven_kmh": [0, 0, 0]}, "speed_trace.*must match"),
        ("vehicle.test_mass_kg", -1500, "test_mass_kg.*100"),
        ("vehicle.powertrain", "pev", "powertrain.*ice"),
        ("vehicle.fuel.type", "e5", r"fuel\.type.*e10"),
        ("evidence", {"temperature_c": {"min": 25, "max": 20}}, "temperature_c.*swapped"),
        (f"{LOW}.name", "medium", r"phases\[0\]\.name.*is low, not medium"),
        ("regulation", "r155", "regulation.*r154-1a"),
        ("procedure", "type9", "procedure.*type1"),
        ("format", ABSENT, "format.*missing"),
    ],
)
def test_refused_with_the_key_and_what_is_right(tmp_path, key, value, message):
    path = tmp_path / "handoff.json"
    path.write_text(json.dumps(changed(case("wltp-r154-petrol"), {key: value})), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        compute(read_json(path, Handoff))


@pytest.mark.parametrize("name", ["range-shortened", "plug-in-charge-depleting"])
def test_an_electrified_test_needs_its_powertrain(name):
    with pytest.raises(InputError, match=r"vehicle\.powertrain: missing"):
        result_of(changed(case(f"electrified/{name}"), {"vehicle.powertrain": ABSENT}))


@pytest.mark.parametrize("voltage_v", [0.012, 120])
def test_charge_and_energy_that_disagree_correct_nothing(voltage_v):
    result = result_of(changed(valid(), {"vehicle.batteries.12v.nominal_voltage_v": voltage_v}))
    assert (result.verdict, result.corrected) == ("unverified", None)
    assert sum("Check their units" in note for note in result.notes) == 1


def test_a_vehicle_that_really_stood_still_is_void():
    changes = {"cycles.0.speed_trace.driven_kmh": [0] * 18001}
    changes |= {f"cycles.0.phases.{index}.distance_km": 0 for index in range(4)}
    result = result_of(changed(valid(), changes))
    assert (result.verdict, result.cycles[0].total.co2_g_per_km) == ("void", None)


def numeric_keys(data, place=""):
    for key, value in enumerate(data) if isinstance(data, list) else data.items():
        if isinstance(value, dict | list) and key != "speed_trace":
            yield from numeric_keys(value, f"{place}{key}.")
        elif isinstance(value, int | float):
            yield f"{place}{key}"


@settings(max_examples=150)
@given(
    st.sampled_from(["r154-1a", "eu-2017"]),
    st.dictionaries(
        st.sampled_from(list(numeric_keys(valid()))),
        st.sampled_from([None, 0, 1e-320, 1e-6, -0.05, 1, 19, 100, 1e5, 1e308]),
        min_size=1,
        max_size=2,
    ),
)
def test_any_number_gives_a_refusal_or_a_finite_result(regulation, changes):
    try:
        result = result_of(changed(valid(regulation), changes))
    except InputError:
        return
    except ValidationError as error:
        assert error.title == "Handoff"
        return
    json.dumps(result.model_dump(), allow_nan=False)
