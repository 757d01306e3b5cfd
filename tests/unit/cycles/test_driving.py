from dataclasses import astuple

import numpy as np
from pytest import approx

from cellctl.cycles.indices import drive_indices
from cellctl.cycles.library import named_cycle
from cellctl.cycles.tolerance import away_from_mode_changes, band, excursions, most_within
from cellctl.model.result import Excursion
from cellctl.model.vehicle import RoadLoad
from cellctl.regulations import edition

TOLERANCE = edition("eu-2017").trace
ROAD_LOAD = RoadLoad(f0_n=100, f1_n_per_kmh=0.5, f2_n_per_kmh2=0.03)
TARGET = named_cycle("wltc-3b").target_kmh


def test_indices_of_a_driver_one_per_cent_fast():
    indices = drive_indices(TARGET, 1.01 * TARGET, ROAD_LOAD, 1500)
    assert astuple(indices) == approx((2.219, 1.000, 1.193, 1.000, 2.010, 0.589), abs=5e-4)


def test_indices_of_a_perfect_driver():
    assert astuple(drive_indices(TARGET, TARGET, ROAD_LOAD, 1500)) == (0,) * 6


def test_energy_ratings_need_the_vehicle():
    indices = drive_indices(TARGET, TARGET)
    assert (indices.er_pct, indices.eer_pct, indices.iwr_pct) == (None, None, 0)


def test_a_target_at_rest_gives_no_ratings():
    assert astuple(drive_indices([0] * 50, [0] * 50, ROAD_LOAD, 1500)) == (None,) * 5 + (0,)


def test_a_vehicle_at_rest_has_no_energy_economy():
    indices = drive_indices(TARGET, 0 * TARGET, ROAD_LOAD, 1500)
    assert (indices.dr_pct, indices.eer_pct) == (approx(-100), None)


def test_the_band_is_2_kmh_around_the_extremes_within_1_s():
    lower, upper = band(10 + 0.3 * np.arange(101), TOLERANCE)  # 3 km/h each second
    assert lower[[0, 50, 100]] == approx([8, 20, 35])
    assert upper[[0, 50, 100]] == approx([15, 30, 42])


def test_a_speed_on_the_limit_is_inside():
    assert excursions([30.1] * 4, [32.1, 28.1, 32.1, 28.1], TOLERANCE) == []


def test_excursions_on_either_side_and_at_the_end():
    driven = np.full(101, 50.0)
    driven[10:20], driven[50], driven[98:] = 52.1, 47.9, 60
    assert excursions([50] * 101, driven, TOLERANCE) == [Excursion(1, 1), Excursion(5, 0.1), Excursion(9.8, 0.3)]


def test_a_day_of_excursions_is_counted_at_once():
    found = [Excursion(float(second), 0.1) for second in range(86_400)]
    assert (most_within(found, 3600), most_within(found, None), most_within([], None)) == (3600, 86_400, 0)


def test_only_an_excursion_at_a_corner_is_at_a_change_of_mode():
    target_kmh = np.interp(np.arange(401), [0, 100, 200, 400], [0, 0, 30, 30])
    found = [Excursion(start_s, 0.1) for start_s in (2.0, 10.0, 15.0, 20.0, 35.0)]
    assert [each.start_s for each in away_from_mode_changes(found, target_kmh)] == [2, 15, 35]
