"""The family's range, vehicle M, and individual vehicles."""

import numpy as np
import pytest
from pytest import approx

from approval.campaigns import LOADS, assert_ends_equal_h_and_l, engine, individuals, member, pair
from cellctl.approval.campaign import Family, Representative
from cellctl.errors import InputError
from cellctl.model.vehicle import TargetRoadLoad

ICE = {"regulation": "eu-2017", "powertrain": "ice"}


@pytest.fixture(scope="module")
def family():
    return pair(150.5, 134.5, family=Family(delta_cda_m2=0.08), **ICE)


def test_energy_demand_meets_the_sheet(family):
    found = family[1].target.energies_j(np.array([[100, 0.5, 0.03, 1500]]))
    wanted = [11_251_468, 1_240_796, 2_115_686, 3_106_656, 4_788_329]
    assert [each[0] for each in found.values()][:5] == approx(wanted, abs=1)


def test_the_ends_are_h_and_l_and_ties_go_up(family):
    assert_ends_equal_h_and_l(*family)
    keys = ("test_mass_kg", "rolling_resistance_kg_per_t", "delta_cda_m2")
    rows = [dict(zip(keys, row, strict=True)) for row in ((1600, 8.4, 0.08), (1400, 7.1, 0), (1500, 8.4, 0.02))]
    high, low, between = individuals(family[1], *rows)
    assert (high["co2_g_per_km"], low["co2_g_per_km"]) == (151, 135)
    speeds = np.arange(20, 131, 10)
    f2, f0 = np.polyfit(speeds**2, 100 - 0.1 * speeds + 0.03 * speeds**2, 1)
    assert between["f0_n"] == approx(130 - (130 - f0) * (1600 - 1500) * 8.4 / (1600 * 8.4 - 1400 * 7.1))
    assert between["f2_n_per_kmh2"] == approx(0.034 - (0.034 - f2) * 0.75)
    low_j, high_j = low["cycle_energy_j"], high["cycle_energy_j"]
    assert between["co2_g_per_km"] == round(134.5 + 16 * (between["cycle_energy_j"] - low_j) / (high_j - low_j))


@pytest.mark.parametrize(
    ("high", "widest", "given"),
    [(160, 30, ICE), (120, 24, ICE), (90, 18, {"regulation": "eu-2017"}), (150, 20, {}), (60, 17, {})],
)
def test_the_range_on_both_sides(high, widest, given):
    assert pair(high, high - widest, **given)[0].decision == "accepted"
    approval, line = pair(high, high - widest - 0.01, **given)
    assert (approval.decision, line) == ("rejected", None)


def test_h_and_l_lie_5_g_apart():
    assert [pair(150, low)[0].decision for low in (145, 145.01)] == ["accepted", "rejected"]


def test_beyond_the_line_is_flagged(family):
    near, far = (130, 0.6, 0.034, 1630), (130, 0.6, 0.034, 1800)
    assert [(row["status"], row["co2_g_per_km"]) for row in individuals(family[1], near)] == [("out-of-range", None)]
    rows = individuals(pair(family=Family(extrapolation=True))[1], near, far)
    assert [(row["status"], row["co2_g_per_km"]) for row in rows] == [("extrapolated", 151), ("out-of-range", None)]
    assert individuals(pair(150, 130, family=Family(extrapolation=True))[1], near)[0]["status"] == "out-of-range"


@pytest.mark.parametrize(("declared", "status", "individual"), [(138.5, "pass", 137), (142, "warn", 142)])
def test_vehicle_m_widens_the_range_or_splits_it(declared, status, individual):
    approval, line = pair(150, 122, M=member(engine("M", 130), co2_g_per_km=declared))
    assert next(check.status for check in approval.checks if check.id == "linearity") == status
    assert individuals(line, LOADS["M"])[0]["co2_g_per_km"] == individual
    assert_ends_equal_h_and_l(approval, line)


def test_a_combustion_family_has_a_vehicle_m_at_level_1a():
    """Table A7/1, step 9: the highest emission of the three counts."""
    middle = member(engine("M", 140, powertrain="ice", nox_ppm=0.5), co2_g_per_km=152)
    approval, line = pair(170, 132, powertrain="ice", M=middle)
    nox = {role: each.tests[0].values["cycle"]["nox_mg_per_km"] for role, each in approval.vehicles.items()}
    assert nox["M"] > max(nox["H"], nox["L"]) + 1
    assert approval.emissions["nox_mg_per_km"] == approx(nox["M"], abs=0.05)
    assert any("vehicle M" in text for text in approval.unconfirmed)
    assert_ends_equal_h_and_l(approval, line)
    assert pair(170, 132, powertrain="ice")[0].decision == "rejected"
    with pytest.raises(InputError, match="eu-2017 has one for powertrain novc-hev, ovc-hev, not ice"):
        pair(M=member(engine("M", 135, **ICE), co2_g_per_km=143), **ICE)


def test_a_matrix_family_has_no_range():
    tested = {"test_mass_kg": 1600, "rolling_resistance_kg_per_t": 8, "frontal_area_m2": 4}
    matrix = Representative(**tested, road_load=TargetRoadLoad.of(160, 0, 0.04))
    _, line = pair(190, 135, family=Family(matrix=matrix), **ICE)
    (row,) = individuals(line, {"test_mass_kg": 1500, "rolling_resistance_kg_per_t": 8, "frontal_area_m2": 3.8})
    loads = line.target.refitted(np.array([[0.2 * 160 + 0.8 * 150, 0, 0.2 * 0.04 + 0.8 * 0.038, 1500]]), 0.6)
    assert [row["f0_n"], row["f2_n_per_kmh2"]] == approx(loads[0, [0, 2]])
