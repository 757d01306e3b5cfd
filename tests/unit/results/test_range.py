import pytest
from pytest import approx

from cellctl.cycles.applicable import for_edition
from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from cellctl.model.procedures import procedure_named
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import edition
from cellctl.results.electrified import rules
from cellctl.results.refusals import require_vehicle
from results import electrified_handoffs as given
from results.electrified_handoffs import broken_off, constant, statuses, too_slow, wltc
from results.handoffs import ABSENT, case, changed, result_of
from unit.results.test_cases import assert_agrees


@pytest.mark.parametrize("name", ["range-consecutive", "range-shortened", "plug-in-charge-depleting"])
def test_the_cases_agree_within_a_thousandth(name):
    result = result_of(case(f"electrified/{name}"))
    assert_agrees(result.model_dump(), case(f"electrified/{name}", "expected"))
    assert (result.verdict, result.regulated) == ("unverified", True)


def test_the_consecutive_example():
    result = result_of(given.consecutive())
    electric = result.electric
    assert (result.verdict, result.regulated, statuses(result)) == ("valid", True, {})
    assert (electric.weights[0], electric.range_km) == approx((0.411111, 57.977), rel=1e-4)
    assert [len(each.weights) for each in (electric.city, *electric.phases)] == [3, 3, 3, 2, 2]
    assert electric.phases[3].dc_wh_per_km == approx((1600 * 1600 + 7400 * 1580) / 9000 / 8.254)
    assert (result.reported.electric.range_km, result.reported.recharge_energy_kwh) == (58, 10.2)


def test_the_shortened_example():
    result = result_of(given.shortened())
    electric = result.electric
    assert (result.verdict, result.regulated, statuses(result)) == ("valid", True, {})
    found = (electric.weights[0], electric.dc_wh_per_km, electric.range_km, electric.mains_wh_per_km)
    assert found == approx((0.071154, 153.042, 339.776, 173.644), rel=1e-4)
    assert (electric.city.range_km, electric.city.mains_wh_per_km) == approx((419.474, 140.652), rel=1e-5)
    assert (result.reported.electric.range_km, result.reported.electric.city.mains_wh_per_km) == (340, 141)


def test_level_1b_has_three_phases_and_no_city():
    cycles = [wltc([-450, -600, -1050]), broken_off(wltc([-400, -570, -500]))]
    result = result_of(given.handoff("range", "pev", cycles, "r154-1b"))
    assert (result.verdict, result.regulated, result.electric.city) == ("valid", True, None)
    assert result.electric.range_km == approx(3570 / 2100 * 15.013)
    assert result.electric.mains_wh_per_km is None
    assert any("recharge" in note for note in result.notes)


@pytest.mark.parametrize(
    ("key", "inside", "outside", "found"),
    [
        ("evidence.stop_after_break_off_s", 60, 60.1, {"break-off-stop": "fail"}),
        ("evidence.breaks_s", [200, 400], [200, 400.1], {"breaks": "fail"}),
        ("evidence.breaks_s", [], ABSENT, {"breaks": "not-measured"}),
        ("evidence.recharge_delay_s", 7200, 7200.1, {"recharge-delay": "fail"}),
        ("evidence.recharge_delay_s", 0, None, {"recharge-delay": "not-measured"}),
        ("evidence.longest_mains_gap_s", None, 30, {"mains-gap": "warn"}),
        ("recharge_energy_wh", 9000, 8999, {"recharge-energy": "fail"}),
        ("recharge_energy_wh", 18_000, 18_001, {"recharge-energy": "warn"}),
        ("evidence.current_sensors.traction.voltage", "measured", "nominal", {"battery-voltage": "not-measured"}),
        ("method", "consecutive", "shortened", {"sequence": "fail"}),
    ],
)
def test_both_sides_of_a_limit(key, inside, outside, found):
    data = given.consecutive()
    assert statuses(result_of(changed(data, {key: inside}))) == {}
    assert statuses(result_of(changed(data, {key: outside}))) == found


@pytest.mark.parametrize(
    ("outside_s", "by_kmh", "status"), [(3.9, 20, "fail"), (5, 20, None), (5.1, 20, "fail"), (4, -20, "warn")]
)
def test_the_test_ends_at_the_break_off(outside_s, by_kmh, status):
    data = given.consecutive()
    data["cycles"][2] = broken_off(wltc([-410, -560, -780]), outside_s=outside_s, by_kmh=by_kmh)
    assert statuses(result_of(data)).get("break-off") == status


@pytest.mark.parametrize(
    ("cycle", "seconds", "status"), [(1, 1, None), (1, 1.1, "fail"), (2, 3.9, "warn"), (2, 4, "fail")]
)
def test_an_earlier_excursion(cycle, seconds, status):
    data = given.consecutive("eu-2017")
    too_slow(data["cycles"][cycle], 880, seconds)
    result = result_of(data)
    assert statuses(result).get("excursions") == status
    if cycle == 2:  # that Medium phase was not followed, so it does not count
        assert [len(each.weights) for each in (result.electric.city, *result.electric.phases[:2])] == [2, 3, 2]


def test_each_cycle_has_its_own_ten_excursions():
    data = given.consecutive("eu-2017")
    for cycle in data["cycles"][:2]:
        for second in range(10):
            too_slow(cycle, 1600 + 5 * second, 0.5)
    assert statuses(result_of(data)) == {}
    too_slow(data["cycles"][1], 1700, 0.5)
    assert result_of(data).reasons[0].message.endswith("in cycle 2")


@pytest.mark.parametrize(("end_wh", "found"), [(5200, {}), (5201, {"end-segment": "fail"})])
def test_the_ten_per_cent_rule_counts_every_piece(end_wh, found):
    data = given.shortened(end_wh)
    data["cycles"][-1:] = [constant(-4000, 200), broken_off(constant(4000 - end_wh, 900), 500)]
    assert statuses(result_of(data)) == found


@pytest.mark.parametrize(
    ("speed_kmh", "ramp_s", "status"), [(100, 60, None), (100, 61, "fail"), (99, 30, "fail"), (110, 30, "fail")]
)
def test_the_constant_speed(speed_kmh, ramp_s, status):
    data = given.shortened()
    data["cycles"][-1] = broken_off(constant(-3000, 900, speed_kmh, ramp_s), 500)
    assert statuses(result_of(data)).get("constant-speed") == status


def test_a_contradicted_or_overridden_procedure_is_not_regulated():
    overridden = result_of(changed(given.consecutive(), {"vehicle.estimated_range_km": 70}))
    assert (overridden.regulated, overridden.verdict) == (False, "valid")
    data = given.consecutive()
    data["cycles"].insert(1, data["cycles"][1])
    contradicted = result_of(changed(data, {"recharge_energy_wh": 14_000}))
    assert (contradicted.regulated, statuses(contradicted)) == (False, {"range-method": "warn"})


def test_a_reversed_sensor_is_named():
    data = given.consecutive()
    for cycle in data["cycles"]:
        for phase in cycle["phases"]:
            phase["batteries"]["traction"]["energy_wh"] *= -1
    result = result_of(data)
    assert (result.verdict, result.electric) == ("void", None)
    assert "reversed" in result.reasons[0].message


def test_the_nominal_voltage_does_not_stand_in():
    result = result_of(changed(given.consecutive(), {"cycles.0.phases.0.batteries.traction": {"charge_ah": -1.3}}))
    assert (result.electric, statuses(result)["battery-voltage"]) == (None, "not-measured")


@pytest.mark.parametrize("kept", [slice(0), slice(1), slice(2, 3)])
@pytest.mark.parametrize("ended", ["aborted", "completed"])
@pytest.mark.parametrize(("procedure", "powertrain"), [("range", "pev"), ("charge-depleting", "ovc-hev")])
def test_a_test_cut_short_is_void(procedure, powertrain, ended, kept):
    data = given.handoff(procedure, powertrain, given.consecutive()["cycles"][kept])
    assert result_of({**data, "ended": ended}).verdict == "void"


def test_a_recharge_by_itself():
    result = result_of(given.recharge())
    assert (result.verdict, result.regulated, result.reported.recharge_energy_kwh) == ("valid", True, 10.3)
    unlinked = result_of(changed(given.recharge(), {"evidence.recharge_delay_s": None}))
    assert (unlinked.verdict, unlinked.regulated) == ("valid", False)
    assert result_of(changed(given.recharge(), {"recharge_energy_wh": None})).verdict == "unverified"
    assert result_of(changed(given.recharge(), {"ended": "aborted"})).verdict == "void"


def test_table_a8_4():
    distances_km = (100, 100.1, 150, 150.1, 200, 200.1, 300, 300.1)
    assert list(map(rules.break_budget_s, distances_km)) == [600, 1200, 1200, 1800, 1800, 3600, 3600, None]


@pytest.mark.parametrize(("regulation", "below_km", "above_km"), [("eu-2017", 69.79, 69.81), ("r154-1b", 60.04, 60.06)])
def test_table_a8_3(regulation, below_km, above_km):
    cycle = for_edition(named_cycle("wltc-3b"), edition(regulation))
    assert (rules.range_method(below_km, cycle), rules.range_method(above_km, cycle)) == ("consecutive", "shortened")
    assert rules.range_method(500, named_cycle("wltc-3b-city")) == "consecutive"


def test_cycle_energy_counts_only_positive_force():
    vehicle = Vehicle(test_mass_kg=1000, road_load={"f0_n": 100, "f1_n_per_kmh": 0, "f2_n_per_kmh2": 0})
    target = [0] * 10 + [3.6] * 20 + [0]  # 0, 1, 1 and 0 m/s at the whole seconds
    assert rules.cycle_energy_wh(target, vehicle) == approx((1130 * 0.5 + 100) / 3600)


@pytest.mark.parametrize(
    ("powertrain", "procedure", "instead"),
    [
        ("pev", "type1", "range"),
        ("ovc-hev", "range", "type1 or charge-depleting"),
        ("novc-hev", "charge-depleting", "type1"),
    ],
)
def test_the_wrong_procedure_names_the_right_one(powertrain, procedure, instead):
    with pytest.raises(InputError, match=f"Use {instead}$"):
        require_vehicle(Vehicle(powertrain=powertrain), edition("eu-2017"), procedure_named(procedure))


def test_a_recharge_with_a_digit_too_many():
    data = given.consecutive()
    data["recharge_energy_wh"] *= 10
    assert [check.id for check in result_of(data).checks if check.status == "fail"] == ["recharge-excess"]
