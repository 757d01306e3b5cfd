"""Expected values are the regulation's, or worked out beside each test."""

import numpy as np
import pytest
from pytest import approx

from cellctl.model.vehicle import RoadLoad
from cellctl.results.formulas.humidity import nox_humidity_factor, saturation_pressure_kpa, specific_humidity_g_per_kg
from cellctl.results.wltp import battery, veline
from results.handoffs import ABSENT, case, changed, result_of, valid


def round_numbers(regulation="r154-1b", fuel="e10", charge_ah=0.0, names=("low", "medium", "high"), **vehicle):
    """Equal phases of 5 km and 100 m3. For E10, DF is 13.4 / 1.01 and CO2 is 378.381 g/km."""
    phase = {
        "duration_s": 500,
        "distance_km": 5,
        "ambient": {"temperature_c": 23, "pressure_kpa": 100, "relative_humidity_pct": 50},
        "cvs_volume_l": 100_000,
        "exhaust_bag": {"co2_pct": 1, "co_ppm": 80, "thc_ppmc": 20, "ch4_ppmc": 5, "nox_ppm": 4},
        "air_bag": {"co2_pct": 0.0397, "co_ppm": 0, "thc_ppmc": 0, "ch4_ppmc": 0, "nox_ppm": 0},
        "batteries": {"12v": {"charge_ah": charge_ah}},
    }
    data = case("wltp-r154-petrol")
    data["vehicle"] |= {"fuel": {"type": fuel, "density_kg_per_l": 0.75}, **vehicle}
    cycles = [{"name": "made-up", "phases": [{"name": name, **phase} for name in names]}]
    return result_of({**data, "regulation": regulation, "methane_response_factor": 1.1, "cycles": cycles})


def added_g_per_km(result):
    return result.corrected.co2_g_per_km - result.cycles[0].total.co2_g_per_km


@pytest.mark.parametrize(("temperature_c", "kpa"), [(14, 1.5975), (20, 2.3371), (23, 2.8083), (30, 4.2427)])
def test_saturation_pressure(temperature_c, kpa):
    assert saturation_pressure_kpa(temperature_c) == approx(kpa, abs=5e-5)


def test_humidity_and_kh():
    assert specific_humidity_g_per_kg(23, 100, 50) == approx(8.8455, abs=5e-5)
    assert nox_humidity_factor(8.8455) == approx(0.9422, abs=5e-5)
    assert nox_humidity_factor(42) is None


def test_masses():
    phase = round_numbers().cycles[0].phases[0]
    assert phase.dilution_factor == approx(13.26733)
    # 20 000 l/km, times the density, times the net concentration.
    assert phase.co2_g_per_km == approx(378.381, abs=5e-4)  # 1 - 0.0397 * 0.924627 = 0.963292 %
    assert phase.co_g_per_km == approx(2.0)
    assert phase.thc_g_per_km == approx(0.2584)
    assert phase.nmhc_g_per_km == approx(0.18734)  # 20 - 1.1 * 5 = 14.5 ppm
    assert phase.nox_g_per_km == approx(0.164 * 0.9422, rel=1e-4)


def test_eu_2017_rounds_df_and_kh_before_use():
    phase = round_numbers("eu-2017").cycles[0].phases[0]
    assert (phase.dilution_factor, phase.kh) == (13.27, 0.94)
    assert phase.nox_g_per_km == approx(0.164 * 0.94)


@pytest.mark.parametrize(
    ("fuel", "unit", "x", "thc_g_per_l", "k", "density", "hc_share"),
    [
        ("e10", "l", 13.4, 0.646, 0.1206, 0.75, 0.829),
        ("b7", "l", 13.5, 0.625, 0.1165, 0.75, 0.858),
        ("e85", "l", 12.5, 0.934, 0.1743, 0.75, 0.574),
        ("lpg", "l", 11.9, 0.649, 0.1212, 0.538, 0.825),
        ("ng", "m3", 9.5, 0.716, 0.1336, 0.654, 0.749),
    ],
)
def test_fuel_consumption(fuel, unit, x, thc_g_per_l, k, density, hc_share):
    co2 = 392.8 * (1 - 0.0397 * (1 - 1.01 / x))
    expected = k / density * (hc_share * 0.4 * thc_g_per_l + 0.429 * 2 + 0.273 * co2)
    result = round_numbers(fuel=fuel)
    for figures in (result.cycles[0].total, result.corrected):
        known = {key: value for key, value in figures if key.endswith("100km") and value is not None}
        assert known == {f"fuel_{unit}_per_100km": approx(expected)}
    assert getattr(result.corrected, f"fuel_km_per_{unit}") == approx(100 / expected)


def test_reported_figures_are_rounded():
    reported = round_numbers().reported
    # 0.1608 * (0.2142 + 0.858 + 103.299) = 16.783 l/100 km, or 5.958 km/l
    assert (reported.co2_g_per_km, reported.fuel_l_per_100km, reported.fuel_km_per_l) == (378, 16.8, 6.0)
    assert (reported.thc_mg_per_km, reported.nmhc_mg_per_km, reported.nox_mg_per_km) == (258.4, 187.3, 154.5)


def test_a_phase_is_corrected_with_the_whole_cycles_hc_and_co():
    result = result_of(valid())
    total, low = result.cycles[0].total, result.corrected.phases[0]
    carbon = 0.829 * total.thc_g_per_km + 0.429 * total.co_g_per_km + 0.273 * low.co2_g_per_km
    assert low.fuel_l_per_100km == approx(0.1206 / 0.748 * carbon)


def test_battery_correction():
    assert battery.co2_difference_g_per_km(-20, 174, 23.266) == approx(-0.804, abs=5e-4)


# 1 Ah at 12 V in 5 km, pressure-charged: 0.0036 * 12 * 184 / 0.67 / 5
PER_AH = 2.372776
ASKED = {"corrections": {"battery_when_charging": True}}


@pytest.mark.parametrize(
    ("regulation", "charge_ah", "keys", "added"),
    [
        ("r154-1b", -0.1, {}, 0.1 * PER_AH),
        ("r154-1b", 1, {}, 0),
        ("r154-1b", 1, ASKED, -PER_AH),
        ("r154-1b", -1, {"engine": {"aspiration": "natural"}}, PER_AH * 174 / 184),
        # A phase burns 10 * 8.64 * 16.783 * 5 = 7250 Wh, so c is 0.01 at 6.04 Ah, 0.015 at 9.06 and 0.005 at 3.02.
        ("eu-2017", -6.0, {}, 0),
        ("eu-2017", -6.1, {}, 6.1 * PER_AH),
        ("eu-2017", 6.1, {}, 0),
        ("eu-2017", 6.0, ASKED, 0),
        ("eu-2017", 6.1, ASKED, -6.1 * PER_AH),
        ("eu-2017", -9.0, {"names": ("low", "medium", "low_2")}, 0),
        ("eu-2017", -9.1, {"names": ("low", "medium", "low_2")}, 9.1 * PER_AH),
        ("eu-2017", -3.0, {"names": ("low", "medium", "high", "extra_high")}, 0),
        ("eu-2017", -3.1, {"names": ("low", "medium", "high", "extra_high")}, 3.1 * PER_AH),
        ("eu-2017", -0.1, {"fuel": "lpg"}, 0.1 * PER_AH * 164 / 184),
    ],
)
def test_when_the_battery_correction_applies(regulation, charge_ah, keys, added):
    result = round_numbers(regulation, charge_ah=charge_ah, **keys)
    assert added_g_per_km(result) == approx(added, abs=1e-5)
    assert next(step for step in result.steps if step.step == "3").applied == bool(added)


@pytest.mark.parametrize(
    ("regulation", "steps"),
    [("r154-1a", "1 2 2b 3 4a 4b 4c 5"), ("r154-1b", "1 2 3 4a 4b 4c 5"), ("eu-2017", "1 2 3 4a 4b 5")],
)
def test_steps_of_each_edition(regulation, steps):
    assert [step.step for step in result_of(valid(regulation)).steps] == steps.split()


def test_step_2b_leaves_a_perfect_drive_alone():
    first, _, on_target, *_ = result_of(valid()).steps
    assert on_target.phases_co2_g_per_km == approx(first.phases_co2_g_per_km, rel=2e-5)


def test_wheel_power():
    # At 36 km/h and 1 m/s2: 100 + 18 + 38.88 + 1500 N, at 10 m/s.
    road_load = RoadLoad(f0_n=100, f1_n_per_kmh=0.5, f2_n_per_kmh2=0.03)
    assert veline.wheel_power_kw(np.array([35.82, 36.18]), road_load, 1500) == approx([16.5688])


def test_the_veline_is_fitted_twice():
    # Clipped at -2 kW, the means are 4 and 14: the line is 0.2 P + 1, which is zero at -5 kW.
    # Clipped there, they are 2.5 and 14, so the slope is 2 / 11.5; the target's are 3.5 and 13.
    driven = [np.array([10.0, -20]), np.array([14.0, 14])]
    target = [np.array([12.0, -9]), np.array([13.0, 13])]
    differences, _ = veline.co2_differences_g_per_s(driven, target, np.array([1.8, 3.8]), rated_power_kw=100)
    assert differences == approx([2 / 11.5, -2 / 11.5])


def test_level_1a_has_no_corrected_figure_without_the_trace():
    result = result_of(changed(valid(), {"cycles.0.speed_trace": ABSENT}))
    assert (result.corrected, result.reported, result.verdict) == (None, None, "unverified")
    assert sum("speed trace" in note for note in result.notes) == 1


def test_without_a_veline_a_regulated_test_has_no_corrected_figure():
    result = result_of(changed(valid(), {"cycles.0.phases.3.exhaust_bag.co2_pct": 0.25}))
    assert result.corrected is None
    assert result.verdict != "valid"


def test_a_missing_reading_is_never_taken_as_zero():
    total = result_of(changed(valid(), {"cycles.0.phases.1.air_bag.nox_ppm": None})).cycles[0].total
    assert total.nox_g_per_km is None
    assert total.co2_g_per_km is not None


def test_factors_that_count_as_one_are_noted():
    notes = " ".join(result_of(valid()).notes)
    assert "Ki" in notes
    assert "family" in notes
