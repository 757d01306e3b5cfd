"""UN R101's Type I. Expected values are worked from the printed formulae."""

import re

import numpy as np
import pytest
from pytest import approx

from cellctl import regulations
from cellctl.cycles.applicable import applicable_cycle, preconditioning_cycle
from cellctl.cycles.gears.choice import choose_gears
from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from cellctl.files.vehicle import read_vehicle
from cellctl.model.handoff import Handoff
from cellctl.model.result import Excursion
from cellctl.results.checks.driving import excursion_check
from cellctl.results.explain.explainer import Explainer
from cellctl.results.r101.part_coefficients import fit_parts
from results.handoffs import case, changed, result_of, valid
from unit.results.test_cases import assert_agrees

R101 = regulations.edition("r101")
WLTP = re.compile(r"Sub-Annex|Annex B\d|Table A\d")
K = {"k_co2_g_per_km_per_ah": 40, "k_fuel_per_100km_per_ah": 1.7}
TANK = {
    "method": "pressure",
    "tank_volume_l": 100,
    "before": {"pressure_kpa": 70_000, "temperature_c": 19.85},
    "after": {"pressure_kpa": 60_000, "temperature_c": 19.85},
}


def nedc(changes=None):
    data = case("nedc-petrol-e5")
    data["evidence"] = valid()["evidence"] | {"bag_ages_s": [900, 600], "bag_switch_delays_s": [0.1]}
    data["vehicle"]["nedc_road_load"] = {"source": "tabulated"}
    target = named_cycle("nedc-automatic").target_kmh.tolist()
    data["cycles"][0]["speed_trace"] = {"target_kmh": target, "driven_kmh": target}
    return changed(data, changes or {})


def hybrid(urban_ah, extra_urban_ah, changes=None):
    data = nedc({"vehicle.powertrain": "novc-hev", "vehicle.batteries.12v.nominal_voltage_v": 200} | (changes or {}))
    for phase, q in zip(data["cycles"][0]["phases"], (urban_ah, extra_urban_ah), strict=True):
        phase["batteries"] = {"12v": {"charge_ah": q, "energy_wh": 200 * q}}
    return data


def reasons(data):
    return {check.id: check.status for check in result_of(data).reasons}


@pytest.mark.parametrize("name", ["nedc-petrol-e5", "nedc-petrol-e10"])
def test_the_cases_agree_within_a_thousandth(name):
    result = result_of(case(name))
    assert_agrees(result.model_dump(), case(name, "expected"))
    assert (result.verdict, result.regulated) == ("unverified", True)


def test_a_whole_test_is_valid_and_reports_each_part():
    result = result_of(nedc())
    assert (result.verdict, result.limits, result.cycles[0].trace.iwr_pct) == ("valid", [], None)
    shown = [(each.co2_g_per_km, each.fuel_l_per_100km) for each in (*result.reported.phases, result.reported)]
    assert shown == [(148, 6.4), (146, 6.3), (147, 6.3)]
    urban = 0.118 / 0.75 * (0.848 * 0.0305635 + 0.429 * 0.158833 + 0.273 * 147.5588)  # with its own HC and CO
    assert result.corrected.phases[0].fuel_l_per_100km == approx(urban, rel=1e-5)


@pytest.mark.parametrize(
    ("regulation", "fuel", "factor", "hc"),
    [
        ("r101", {"type": "e10", "density_kg_per_l": 0.75}, 0.120 / 0.75, 0.830),
        ("r101", {"type": "b5", "density_kg_per_l": 0.83}, 0.116 / 0.83, 0.861),
        ("r101", {"type": "b7", "density_kg_per_l": 0.83}, 0.116 / 0.83, 0.859),
        ("r101", {"type": "e85", "density_kg_per_l": 0.78}, 0.1742 / 0.78, 0.574),
        ("r101", {"type": "lpg"}, 0.1212 / 0.538, 0.825),
        ("r101", {"type": "lpg", "hydrogen_carbon_ratio": 2.6}, 0.1212 / 0.538 * 1.00518, 0.825),
        ("r101", {"type": "ng"}, 0.1336 / 0.654, 0.749),
        ("r101", {"type": "h2ng", "natural_gas_pct": 80}, 86432 / 339158.4, 627.84 / 864.32),
        ("r101-2005", {"type": "e5", "density_kg_per_l": 0.75}, 0.1154 / 0.75, 0.866),
        ("r101-2005", {"type": "b7", "density_kg_per_l": 0.83}, 0.1155 / 0.83, 0.866),
    ],
)
def test_fuel_consumption(regulation, fuel, factor, hc):
    result = result_of(changed(case("nedc-petrol-e5"), {"regulation": regulation, "vehicle.fuel": fuel}))
    total, unit = result.cycles[0].total, "m3" if fuel["type"].endswith("ng") else "l"
    carbon = hc * total.thc_g_per_km + 0.429 * total.co_g_per_km + 0.273 * total.co2_g_per_km
    assert getattr(result.corrected, f"fuel_{unit}_per_100km") == approx(factor * carbon, rel=1e-9)


@pytest.mark.parametrize("powertrain", ["ice", "novc-fchv"])
def test_hydrogen_comes_from_the_tank_over_the_theoretical_distance(powertrain):
    changes = {"vehicle.powertrain": powertrain, "vehicle.fuel": {"type": "hydrogen"}, "cycles.0.hydrogen": TANK}
    result = result_of(nedc(changes))
    expected = 0.024 * 0.1 / 10.9367 * (70e6 / 1.457 - 60e6 / 1.390) / 293
    assert result.corrected.fuel_kg_per_100km == approx(expected, rel=1e-4)
    assert result.reported.fuel_kg_per_100km == round(expected, 1)
    assert [check.status for check in result.checks if check.id == "hydrogen"] == ["pass"]
    assert not WLTP.search(result.model_dump_json())
    with pytest.raises(InputError, match='no results for "hydrogen" under r101-2005'):
        result_of(nedc(changes | {"regulation": "r101-2005"}))


@pytest.mark.parametrize(("ki", "on_fuel"), [({"co2": 1.05}, 1.05), ({"co2": 1.05, "fuel": 1.06}, 1.06)])
def test_ki_reaches_co2_and_fuel(ki, on_fuel):
    corrected = result_of(nedc({"vehicle.corrections": {"ki": {"kind": "factor", **ki}}})).corrected
    assert corrected.co2_g_per_km == approx(1.05 * 146.7807, rel=1e-5)
    assert corrected.phases[0].co2_g_per_km == approx(1.05 * 147.5588, rel=1e-5)
    assert corrected.fuel_l_per_100km == approx(on_fuel * 6.327827, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"evidence.temperature_c.max": 30, "evidence.bag_ages_s.0": 1200}, {}),
        ({"evidence.temperature_c.min": 19.9}, {"temperature": "fail"}),
        ({"evidence.bag_ages_s.0": 1201}, {"bag-age": "fail"}),
        ({"evidence.preparation.oil_c": 26.1}, {"oil-temperature": "fail"}),
        ({"evidence.preparation.soak_h": 5.9}, {"soak-time": "fail"}),
        ({"evidence.preparation.soak_h": 60, "evidence.preparation.preconditioning": None}, {}),
        (
            {
                "vehicle.fuel": {"type": "b7", "density_kg_per_l": 0.835},
                "evidence.preparation.soak_h": 37,
                "evidence.preparation.preconditioning": None,
            },
            {"soak-time": "fail", "preconditioning": "not-measured"},
        ),
        ({"vehicle.nedc_road_load": None}, {"road-load-source": "not-measured"}),
        ({"vehicle.nedc_road_load": None, "simulated": True}, {"road-load-source": "warn"}),
    ],
)
def test_limits_on_the_test(changes, expected):
    assert reasons(nedc(changes)) == expected


@pytest.mark.parametrize(
    ("found", "status"), [([(15.5, 0.5), (61, 0.5)], "pass"), ([(15.5, 0.6)], "fail"), ([(73, 0.1)], "fail")]
)
def test_trace_tolerance(found, status):
    target = named_cycle("nedc-automatic").target_kmh
    assert excursion_check([Excursion(*each) for each in found], R101, target).status == status


def test_the_fan_need_follow_only_to_50_kmh():
    assert all(R101.fan.allows(air, speed) for air, speed in ((35, 40), (45, 120), (130, 120)))
    assert not any(R101.fan.allows(air, speed) for air, speed in ((34, 40), (46, 40), (44, 120), (131, 120)))


@pytest.mark.parametrize(
    ("name", "cycle", "preconditioning_s"),
    [
        ("petrol-manual", "nedc-manual", 780 + 2 * 400),
        ("diesel", "nedc-automatic", 3 * 400),
        ("hybrid", "nedc-automatic", 2 * 1180),
        ("electric", "nedc-electric", 1180),
    ],
)
def test_cycles_by_vehicle(name, cycle, preconditioning_s):
    vehicle = read_vehicle(name)
    assert applicable_cycle(vehicle, R101).name == cycle
    assert preconditioning_cycle(vehicle, R101).duration_s == preconditioning_s


def test_preconditioning_keeps_the_fixed_shift_points():
    vehicle = read_vehicle("petrol-manual")
    test, before = (
        choose_gears(vehicle, each(vehicle, R101), "current") for each in (applicable_cycle, preconditioning_cycle)
    )
    assert before.gear[:1580] == test.gear[:1180] + test.gear[780:1180]


def test_a_hybrid_is_exempt_when_charging_or_within_one_percent():
    # 0.6908 l hold 5969 Wh, of which 1 % is 0.298 Ah at 200 V.
    for balances_ah in ((0.5, 0.5), (-0.2, -0.09)):
        result = result_of(hybrid(*balances_ah))
        assert (result.verdict, result.corrected.co2_g_per_km) == ("valid", approx(146.7807, rel=1e-5))
    result = result_of(hybrid(-0.2, -0.1))
    assert (result.verdict, result.corrected, result.reported) == ("unverified", None, None)


def test_a_hybrid_takes_no_ki():
    """5.5.1 has it for vehicles with a combustion engine only."""
    result = result_of(hybrid(0.5, 0.5, {"vehicle.corrections": {"ki": {"kind": "factor", "co2": 1.05, "fuel": 1.06}}}))
    assert (result.corrected.co2_g_per_km, result.corrected.fuel_l_per_100km) == approx((146.7807, 6.327827), rel=1e-5)
    assert sum("Ki" in note for note in result.notes) == sum("Ki is not applied" in note for note in result.notes) == 1


def test_a_hybrid_is_corrected_part_by_part():
    corrections = {"urban": K, "extra_urban": K | {"k_co2_g_per_km_per_ah": 20}}
    corrected = result_of(hybrid(-1, 0.5, {"vehicle.corrections": corrections})).corrected
    assert [phase.co2_g_per_km for phase in corrected.phases] == approx([187.5588, 136.3284], rel=1e-5)
    assert corrected.fuel_l_per_100km == approx(6.327827 + 1.7 * (4.0136 - 0.5 * 6.9039) / 10.9175, rel=1e-5)


def test_coefficients_are_fitted_for_each_part():
    tests = {}
    for q, share in ((-1, 0.9), (0.1, 1.0), (1, 1.1)):
        data = hybrid(q, q / 2)
        for phase in data["cycles"][0]["phases"]:
            phase["cvs_volume_l"] *= share
        tests[str(q)] = Handoff.model_validate(data)
    found, slope = fit_parts(tests), np.polyfit([-1, 0.1, 1], [0.9, 1, 1.1], 1)[0]
    assert found.verdict == "valid"
    assert found.parts["urban"].k_co2_g_per_km_per_ah == round(147.5588 * slope, 2)
    assert found.parts["extra_urban"].k_co2_g_per_km_per_ah == round(2 * 146.3284 * slope, 2)
    del tests["-1"]
    assert fit_parts(tests).verdict == "unverified"


@pytest.mark.parametrize("regulation", ["r101", "r101-2005"])
def test_nothing_cites_the_wltp(regulation):
    corrections = {"urban": K, "extra_urban": K, "ki": {"kind": "factor", "co2": 1.05}}
    finding = {"id": "stall", "consequence": "warn", "message": "x", "paragraph": "Sub-Annex 6, 1.2.6.9.1"}
    data = hybrid(-1, 0, {"regulation": regulation, "vehicle.corrections": corrections, "evidence.findings": [finding]})
    assert not WLTP.search(result_of(data).model_dump_json())
    with_ki = nedc({"regulation": regulation, "vehicle.corrections": corrections})
    explainers = [Explainer(Handoff.model_validate(each)) for each in (data, with_ki)]
    cited = {step.paragraph or "" for each in explainers for name in each.figures for step in each.explain(name).steps}
    assert {"Annex 6, 1.4.3", "Annex 8, 5.3.4.1 and 5.3.6.1", "Annex 10, 3.3.1", "5.2.2 and 5.2.3"} <= cited
    assert not [each for each in cited if WLTP.search(each) or each.startswith("Annex 7")]
