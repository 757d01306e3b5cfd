import pytest
from pytest import approx

from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.regulations.electrified import UTILITY_2017, UTILITY_2023
from cellctl.results.electrified import rules
from cellctl.results.formulas.fuel_cell import compressibility
from cellctl.results.pipeline import compute
from cellctl.results.wltp.coefficient import fit
from cellctl.results.wltp.utility import UtilityCurve
from results import electrified_handoffs as given
from results.electrified_handoffs import DISTANCES_KM, broken_off, statuses, wltc
from results.handoffs import ABSENT, changed, result_of

CYCLE_KM = sum(DISTANCES_KM)


def together(depleting, sustaining):
    return compute(Handoff.model_validate(depleting), Handoff.model_validate(sustaining))


@pytest.mark.parametrize(
    ("coefficients", "distance_km", "shares"),
    [
        (UTILITY_2017, 800, (0.512633, 0.754590, 0.902076, 0.992976, 0.999924)),
        (UTILITY_2023, 800, (0.512633, 0.754590, 0.902075, 0.992893, 0.999880)),
        (UTILITY_2023, 2200, (0.238584, 0.434767, 0.658550, 0.945738, 0.999880)),
        (UTILITY_2023, 4260, (0.132470, 0.260530, 0.444685, 0.852767, 0.999880)),
    ],
)
def test_utility_check_values(coefficients, distance_km, shares):
    curve = UtilityCurve(coefficients, distance_km)
    assert [curve.share(km) for km in (23.266, 50, 100, 400, 5000)] == approx(shares, abs=1e-6)


@pytest.mark.parametrize("regulation", ["eu-2017", "r154-1a"])
def test_the_depleting_example(regulation):
    result = together(given.depleting(regulation), given.sustaining(co2=[140] * 4, regulation=regulation))
    found = result.charge_depleting
    assert (result.verdict, result.regulated, statuses(result), found.transition_cycle) == ("valid", True, {}, 2)
    factors = (0.096010, 0.127769, 0.154594, 0.134275, 0.040833, 0.054570, 0.066784, 0.059277)
    assert found.phase_utility_factors == approx(factors, abs=1e-6)
    expected = {"utility_factor": 0.734111, "co2_cd_g_per_km": 17.570, "mains_cd_wh_per_km": 167.602}
    expected |= {"mains_weighted_wh_per_km": 123.038, "r_cdc_km": 46.534, "eaer_km": 34.621, "r_cda_km": 34.621}
    expected |= {"mains_wh_per_km": 196.413, "aer_city_km": 35.630, "aer_km": CYCLE_KM + 3.095 + 4.756 + 1.5}
    assert found.model_dump(include=set(expected)) == approx(expected, rel=1e-4)
    assert found.weighted.co2_g_per_km == approx(50.123, rel=1e-4)
    assert found.weighted.fuel_l_per_100km == approx(0.1206 / 0.748 * 0.273 * 50.123, rel=1e-4)
    rounded = result.reported.charge_depleting
    assert (rounded.weighted.co2_g_per_km, rounded.weighted.fuel_l_per_100km, rounded.eaer_km) == (50, 2.2, 35)


def test_the_examples_phase_ranges_and_reec():
    found = together(given.depleting(), given.sustaining()).charge_depleting
    assert [each.range_km for each in found.phases] == approx((39.137, 40.529, 36.927, 27.563), rel=1e-4)
    assert found.city.range_km == approx(5880 / (2310 / (2 * 7.851)))
    assert [rules.reec(wh, 13.0e6 / 3600) for wh in (-4050, -1830, -60)] == approx((1.1215, 0.5068, 0.0166), abs=1e-4)


def test_weighted_pollutants_take_the_rest_from_the_sustaining_test():
    sustaining = changed(given.sustaining(), {"cycles.0.phases.0.exhaust_bag.co_ppm": 20})
    found = together(given.depleting(), sustaining).charge_depleting.weighted
    assert found.co_g_per_km == approx((1 - 0.734111) * 90_000 * 1.25 * 20e-6 / CYCLE_KM, rel=1e-4)


def test_a_later_distance_parameter():
    result = result_of(changed(given.depleting(), {"vehicle.emission_character": "EB"}))
    assert sum(result.charge_depleting.phase_utility_factors[:4]) == approx(0.238584, rel=1e-4)
    assert any("secondary source" in text for text in result.unconfirmed)


def test_level_1b_weights_by_distance():
    result = together(given.depleting("r154-1b", 3), given.sustaining(co2=[140] * 3, regulation="r154-1b"))
    found, grams = result.charge_depleting, 60 * 7.162
    assert (result.verdict, found.utility_factor, found.weighted, found.city, found.aer_city_km) == (
        "valid",
        *[None] * 4,
    )
    assert found.co2_cd_g_per_km == approx(grams / (2 * 15.013))
    share = 1 - grams / 15.013 / 140
    assert found.fuel_cd_km_per_l == approx((1 + share) * 15.013 / (share * grams * 0.1206 / 0.748 * 0.273 / 100))
    assert any("by distance" in text for text in result.unconfirmed)


@pytest.mark.parametrize(("reec", "found"), [(-0.0399, {}), (0.0399, {}), (-0.0401, {"confirmation": "fail"})])
def test_the_break_off_criterion(reec, found):
    data = given.depleting()
    demand_wh = 4050 / result_of(data).cycles[0].reec
    data["cycles"][2] = wltc([reec * demand_wh, 0, 0, 0], [140] * 4)
    assert statuses(result_of(data)) == found


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({"evidence.breaks_s": [1800, 1800]}, {}),
        ({"evidence.breaks_s": [1800, 1800.1]}, {"soak": "fail"}),
        ({"evidence.breaks_s": [1800]}, {"soak": "not-measured"}),
        ({"evidence.bag_ages_s.11": 1801}, {"bag-age": "fail"}),
        ({"recharge_energy_wh": None}, {}),
        ({"cycles.0.phases.0.exhaust_bag": ABSENT, "evidence.bag_ages_s.0": None}, {}),
        ({"cycles.1.phases.3.exhaust_bag": ABSENT}, {"data": "not-measured"}),
        ({"cycles.0.phases.0.exhaust_bag.co2_pct": 0.039}, {}),
        ({"cycles.0.phases.0.exhaust_bag.co2_pct": 0.1}, {"plausibility": "fail"}),
        ({"cycles.0.phases.0.batteries.traction": {"charge_ah": -480 / 350}}, {}),
    ],
)
def test_checks_of_a_depleting_test(changes, found):
    result = result_of(changed(given.depleting(), changes))
    assert statuses(result) == found
    assert result.charge_depleting.depleted_energy_wh == approx(5880)


def test_break_off_in_the_first_cycle():
    result = result_of(given.handoff("charge-depleting", "ovc-hev", given.depleting()["cycles"][2:]))
    assert (statuses(result), result.charge_depleting) == ({"confirmation": "fail"}, None)


def test_a_vehicle_that_cannot_sustain_its_charge():
    data = given.depleting()
    data["cycles"][2] = broken_off(wltc([-100, -100, -100], [150, 130, 120]))
    result = result_of(data)
    assert (statuses(result), result.regulated) == ({"confirmation": "warn"}, True)
    assert result.charge_depleting.transition_cycle == 2


@pytest.mark.parametrize(
    ("changes", "standing"),
    [
        ({"simulated": True}, ("valid", True)),
        ({"evidence.bag_ages_s.0": 2000}, ("void", False)),
        ({"ended": "aborted", "cycles": []}, ("void", False)),
        ({"evidence.dyno_setting_source": None}, ("unverified", False)),
    ],
)
def test_the_partner_marks_the_result(changes, standing):
    result = together(given.depleting(), changed(given.sustaining(), changes))
    assert (result.verdict, result.simulated) == standing


@pytest.mark.parametrize(
    ("key", "value"), [("vehicle.id", "other"), ("regulation", "eu-2017"), ("vehicle.test_mass_kg", 1999)]
)
def test_a_mismatched_partner_is_refused(key, value):
    with pytest.raises(InputError, match=key):
        together(given.depleting(), changed(given.sustaining(), {key: value}))


def test_one_recharge_after_both_tests():
    sustaining = changed(given.sustaining(), {"recharge_energy_wh": 6800, "evidence.recharge_delay_s": 60})
    result = together(changed(given.depleting(), {"recharge_energy_wh": None}), sustaining)
    assert statuses(result) == {"recharge-order": "warn"}
    assert result.charge_depleting.mains_cd_wh_per_km == approx(167.602, rel=1e-5)


def test_the_sustaining_example():
    data = given.sustaining(-150, [116] * 4)
    result = result_of(changed(data, {"vehicle.fuel.density_kg_per_l": 0.1206 * 0.273 * 116 / 5.1}))
    terms = result.steps[2].terms
    assert (result.verdict, result.reported.co2_g_per_km) == ("valid", 120)
    assert (terms["fuel_energy_wh"], terms["criterion"]) == approx((10251.9, 0.01463), rel=1e-4)
    assert result.corrected.co2_g_per_km == approx(119.659, rel=1e-5)
    assert result.corrected.phases[0].co2_g_per_km == approx(116 + 0.5675 * 37.5 / 3.095)


@pytest.mark.parametrize(("change_wh", "required"), [(-51.2, False), (-51.5, True), (300, False)])
def test_a_required_correction_needs_its_coefficient(change_wh, required):
    """The fuel holds 10,265 Wh, of which 0.5 % is 51.3 Wh."""
    result = result_of(given.sustaining(change_wh, [116] * 4, k=None))
    assert statuses(result) == ({"correction": "not-measured"} if required else {})
    assert any("fit-correction" in note for note in result.notes)
    if required:
        assert result.corrected is None
    else:
        assert (result.corrected.co2_g_per_km, result.corrected.phases[0].co2_g_per_km) == (approx(116), None)


def test_a_charge_is_credited_on_request():
    data = changed(given.sustaining(300, [116] * 4), {"vehicle.corrections.battery_when_charging": True})
    assert result_of(data).corrected.co2_g_per_km == approx(116 - 0.5675 * 300 / CYCLE_KM)


def tank(bar):
    return {"pressure_kpa": 100 * bar, "temperature_c": 19.85}


@pytest.mark.parametrize(
    ("hydrogen", "kg", "status"),
    [
        ({"method": "weighing", "before_kg": 40.2, "after_kg": 40.0}, 0.2, None),
        ({"method": "flow", "flow_kg": 0.2}, 0.2, "warn"),
        (
            {"method": "pressure", "tank_volume_l": 50, "before": tank(700), "after": tank(600), "approval": "A-1"},
            0.024245 / 100 * 0.05 * (700e5 / 1.457 - 600e5 / 1.390) / 293,
            None,
        ),
    ],
)
def test_hydrogen_by_each_method(hydrogen, kg, status):
    result = result_of(given.fuel_cell(**hydrogen))
    assert (result.verdict, statuses(result).get("hydrogen"), result.corrected.co2_g_per_km) == ("valid", status, None)
    assert result.corrected.fuel_kg_per_100km == approx(100 * kg / CYCLE_KM, rel=1e-4)


def test_hydrogen_readings_that_are_lacking_or_swapped():
    assert result_of(given.fuel_cell(method="weighing", before_kg=40.0)).verdict == "unverified"
    assert result_of(given.fuel_cell(method="weighing", before_kg=40.0, after_kg=40.2)).verdict == "void"


def test_compressibility_between_the_tables_points():
    assert compressibility(650, 300.5) == approx((1.390 + 1.457 + 1.372 + 1.436) / 4)


def test_the_fuel_cells_correction():
    result = result_of(changed(given.fuel_cell(-100), {"vehicle.corrections.k_fuel_kg_per_100wh": 0.006}))
    assert result.steps[1].terms["criterion"] == approx(100 / (0.2 * 121e6 / 3600))
    assert result.corrected.fuel_kg_per_100km == approx((20 + 0.6) / CYCLE_KM)
    assert result.reported.fuel_kg_per_100km == 0.89


def test_a_plug_in_fuel_cell():
    cycles = [wltc([-480, -700, -1120, -1750]), wltc([-450, -680, -600, -100]), wltc([0] * 4)]
    for cycle, masses_kg in zip(cycles, ([0] * 4, [0, 0, 0, 0.1], [0.05] * 4), strict=True):
        for phase, kg in zip(cycle["phases"], masses_kg, strict=True):
            phase["hydrogen"] = {"method": "weighing", "before_kg": 40 + kg, "after_kg": 40}
    sustaining = changed(given.fuel_cell(), {"vehicle.powertrain": "ovc-fchv"})
    result = together(given.handoff("charge-depleting", "ovc-fchv", cycles), sustaining)
    assert (result.verdict, result.charge_depleting.eaer_km) == ("valid", approx(1.5 * CYCLE_KM))
    weighted = 0.059277 * 10 / 8.254 + (1 - 0.734111) * 20 / CYCLE_KM
    assert result.charge_depleting.weighted.fuel_kg_per_100km == approx(weighted, rel=1e-4)


def fitted(tests):
    return fit({f"test {number}": Handoff.model_validate(data) for number, data in enumerate(tests, 1)})


@pytest.mark.parametrize(
    ("wh_per_km", "co2", "failed"),
    [
        ((-12, -6, 1, 5, 11), (112.1, 115.4, 119.6, 121.5, 125.2), []),
        ((-12, -9, -6, -3, 0), (112, 114, 116, 118, 120), ["both-signs"]),
        ((-12, 0, 12), (112, 114, 116.9), ["spread"]),
        ((-12, 0, 12), (112, 114, 117), []),
        ((-12, 0, 12), (110, 120, 130), []),
        ((-12, 0, 12), (110, 120, 130.1), ["steps"]),
        ((-12, 0, 4.5), (112, 116, 120), ["extremes"]),
        ((-12, 0, 4.6), (112, 116, 120), []),
        ((-12, 12), (112, 120), ["tests"]),
    ],
)
def test_the_sets_criteria(wh_per_km, co2, failed):
    found = fitted(given.sustaining(x * CYCLE_KM, [y] * 4, k=None) for x, y in zip(wh_per_km, co2, strict=True))
    assert [check.id for check in found.checks if check.status == "fail"] == failed
    assert found.verdict == ("void" if failed else "valid")
    if co2[0] == 112.1:
        assert found.coefficient == 0.5675


@pytest.mark.parametrize(("count", "verdict"), [(4, "void"), (5, "valid")])
def test_k_fuel_needs_five_tests(count, verdict):
    changes_wh = (-200, 100, -100, 200, 0)[:count]
    found = fitted(given.fuel_cell(wh, method="weighing", before_kg=40.2 + 6e-5 * wh, after_kg=40) for wh in changes_wh)
    assert (found.key, found.coefficient, found.verdict) == ("k_fuel_kg_per_100wh", 0.006, verdict)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "same test"),
        ({"ended": "aborted", "cycles.0.speed_trace": None}, "void"),
        ({"vehicle.powertrain": "ice"}, "hybrid"),
    ],
)
def test_tests_that_cannot_be_fitted(changes, message):
    with pytest.raises(InputError, match=f"test 2.*{message}"):
        fitted([given.sustaining(), changed(given.sustaining(), changes)])
