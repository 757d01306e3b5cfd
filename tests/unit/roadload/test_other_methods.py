"""On-board anemometry, torque meters, the wind tunnel, and the calculated road loads."""

import pytest
from pytest import approx

from roadload.track import MASSES, RADIUS_M, SPEEDS_KMH, Track, worst_error_pct, write

ON_BOARD = "pair,direction,time_s,speed_kmh,air_speed_kmh,yaw_deg"
TORQUES = "pair,direction,time_s,speed_kmh,torque_nm"
METERS = "--wheel-radius-m", RADIUS_M, "--drag-area-m2", 0.654, "--drag-area-with-meters-m2"
TUNNEL = "--drag-area-m2", 0.654, "--mass-kg", 1500, "--rotating-mass-kg", 45  # 0.654 m² is 0.03 N/(km/h)²
AT_293_K = "--temperature-c", 19.85


def terms(found, name="road_load"):
    return list(found[name].values())


@pytest.mark.parametrize(("slope", "status"), [(("--slope-pct", 0.3), 0), ((), 5)])
def test_on_board_anemometry_finds_the_true_force_in_a_strong_wind(roadload, tmp_path, slope, status):
    track = Track(wind_m_per_s=5, cross_m_per_s=2.5, gust_m_per_s=0.5)
    table = write(tmp_path / "log.csv", ON_BOARD, track.labelled(5))
    found = roadload("on-board", table, *track.options, *slope, status=status)
    assert worst_error_pct(found["road_load"]) < 2
    assert "4.3.2.6.10" in found["unconfirmed"][0]


def test_a_cross_wind_that_never_changes_cannot_be_taken_out(roadload, tmp_path):
    track = Track(cross_m_per_s=2.5)
    table = write(tmp_path / "log.csv", ON_BOARD, track.labelled(5))
    found = roadload("on-board", table, *track.options, "--slope-pct", 0.3, status=3)
    assert "Add pairs in another wind" in found["failed"]["steady-cross-wind"]


def test_an_air_speed_in_another_unit_fails(roadload, tmp_path):
    track = Track()
    rows = [(*row, air_kmh / 1.609, yaw_deg) for *row, air_kmh, yaw_deg in track.labelled(2)]
    found = roadload("on-board", write(tmp_path / "log.csv", ON_BOARD, rows), *track.options, status=3)
    assert "0.62 km/h for each km/h" in found["failed"]["air-speed"]


def test_on_board_anemometry_needs_five_pairs(roadload, tmp_path):
    track = Track()
    table = write(tmp_path / "log.csv", ON_BOARD, track.labelled(3))
    found = roadload("on-board", table, *track.options, "--slope-pct", 0.3, status=3)
    assert "Measure at least 2 more" in found["failed"]["pairs"]


@pytest.mark.parametrize(("drift_m_per_s2", "failed"), [(0, set()), (0.004, set()), (0.015, {"drift"})])
def test_torque_meters_find_the_true_torque(roadload, tmp_path, drift_m_per_s2, failed):
    track = Track()
    table = write(tmp_path / "torques.csv", TORQUES, track.torques(4, drift_m_per_s2))
    found = roadload("torque-meter", table, *track.options, *METERS, 0.654, status=3 if failed else 0)
    assert set(found["failed"]) == failed
    assert worst_error_pct(found["road_load"], factor=1.02) < 2
    assert found["running_resistance"]["c2_nm_per_kmh2"] == approx(0.03 * RADIUS_M, rel=0.02)


def test_mean_torques_are_unverified_and_lose_the_drag_of_the_meters(roadload, tmp_path):
    rows = [(pair, way, v, 40 + 0.01 * v**2) for pair in (1, 2, 3) for way in "ab" for v in SPEEDS_KMH]
    table = write(tmp_path / "means.csv", "pair,direction,speed_kmh,torque_nm", rows)
    day = Track(wind_m_per_s=0, temperature_c=19.85, pressure_kpa=100)
    found = roadload("torque-meter", table, *day.options, *METERS, 0.654 * 1.25, status=5)
    assert set(found["failed"]) == {"duration", "steadiness", "drift"}
    assert found["running_resistance"]["c2_nm_per_kmh2"] == approx(0.008)


@pytest.fixture
def belt(tmp_path):
    return write(tmp_path / "belt.csv", "speed_kmh,force_n", [(v, 120 + 0.5 * v) for v in SPEEDS_KMH])


def test_a_flat_belt_and_a_tunnel_add_up(roadload, belt):
    found = roadload("wind-tunnel", belt, "--flat-belt", *TUNNEL, "--temperature-c", 22.85, "--test-mass-kg", 1485)
    assert terms(found) == approx([118.8 * 1.0258, 0.5 * 1.0258, 0.03], rel=1e-4)
    assert not found["unconfirmed"]


def test_rollers_are_corrected_to_a_flat_road(roadload, belt):
    found = roadload("wind-tunnel", belt, "--roller-radius-m", 0.6, "--wheel-radius-m", 0.3, *TUNNEL, *AT_293_K)
    assert terms(found) == approx([120 / 1.1**0.5, 0.5 / 1.1**0.5, 0.03], rel=1e-4)
    assert "6.6.3" in found["unconfirmed"][0]


@pytest.mark.parametrize(("readings_c", "status"), [((17, 23), 0), ((20, 26), 0), ((18, 25), 3), ((16.9, 20), 3)])
def test_the_cell_keeps_to_one_set_point(roadload, belt, readings_c, status):
    readings = [word for each in readings_c for word in ("--temperature-c", each)]
    roadload("wind-tunnel", belt, "--flat-belt", *TUNNEL, *readings, status=status)


@pytest.mark.parametrize(("apart_n", "status"), [(4, 0), (12, 3)])
def test_two_decelerations_must_agree(roadload, tmp_path, apart_n, status):
    rows = [
        (v, 1545 * 10 / 3.6 / (120 + 0.5 * v + 0.03 * v**2 + side * apart_n / 2))
        for side in (1, -1)
        for v in SPEEDS_KMH
    ]
    table = write(tmp_path / "belt.csv", "speed_kmh,time_s", rows)
    options = "--flat-belt", *TUNNEL, *AT_293_K, "--dyno-f2-n-per-kmh2", 0.03
    assert worst_error_pct(roadload("wind-tunnel", table, *options, status=status)["road_load"]) < 0.1


def test_the_wind_tunnel_needs_to_know_the_bench(command, belt):
    assert "--flat-belt" in command("wind-tunnel", belt, *MASSES, "--drag-area-m2", 0.6, status=2).stderr


def test_the_default_road_load(roadload):
    found = roadload("default", "--test-mass-kg", 1500, "--width-m", 1.8, "--height-m", 1.5)
    assert terms(found) == approx([210, 0, 0.0042 + 0.0459])


REPRESENTATIVE = (
    *("--representative-test-mass-kg", 3000, "--representative-frontal-area-m2", 5),
    *("--representative-rolling-resistance-kg-per-t", 8),
)


@pytest.mark.parametrize(
    ("mass_kg", "tyres", "area_m2", "expected"),
    [(3300, 9, 5.5, [15 + 0.95 * 362.373, 0, 0.1095]), (2700, 7, 4.5, [60 + 0.8 * 243.513, 0, 0.092])],
)
def test_a_member_of_a_matrix_family(roadload, mass_kg, tyres, area_m2, expected):
    own = "--test-mass-kg", mass_kg, "--rolling-resistance-kg-per-t", tyres, "--frontal-area-m2", area_m2
    forces = "--representative-f0-n", 300, "--representative-f2-n-per-kmh2", 0.1
    assert terms(roadload("matrix-family", *own, *REPRESENTATIVE, *forces)) == approx(expected)
    torques = "--representative-c0-nm", 120, "--representative-c2-nm-per-kmh2", 0.04, "--wheel-radius-m", 0.408
    found = roadload("matrix-family", *own, *REPRESENTATIVE, *torques)
    assert terms(found, "running_resistance") == approx([0.4 * term for term in expected])


def test_us_coefficients(roadload):
    found = roadload("convert", "--a-lbf", 30, "--b-lbf-per-mph", -0.2, "--c-lbf-per-mph2", 0.02)
    assert terms(found) == approx([133.4466, -0.552799, 0.0343494], rel=1e-5)
