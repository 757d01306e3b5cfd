"""Coastdowns with stationary anemometry: the check values, a known car, and the ways to fail."""

import tomllib

import pytest
from pytest import approx

from cellctl.roadload.precision import harmonic, precision_pct
from roadload.track import MASS_KG, MASSES, ROTATING_KG, SPEEDS_KMH, Track, true_force_n, worst_error_pct, write
from support import cellctl

LOG = "time_s,speed_kmh"
LABELLED = "pair,direction,time_s,speed_kmh,air_speed_kmh,yaw_deg"
CALM = Track(wind_m_per_s=0, slope_pct=0, temperature_c=20, pressure_kpa=100)


def times(path, *scales):
    """Interval times of a car that meets the true force on the day, times each pair's scale."""
    heading = ",".join(["speed_kmh", *(f"{way}{pair + 1}" for pair in range(len(scales)) for way in "ab")])
    rows = [
        (v, *((MASS_KG + ROTATING_KG) * 10 / 3.6 / true_force_n(v) * scale for scale in scales for _ in "ab"))
        for v in SPEEDS_KMH
    ]
    return write(path / "times.csv", heading, rows)


@pytest.mark.parametrize(("regulation", "force_n"), [("eu-2017", 204.77), ("r154-1a", 204.80)])
def test_check_values_of_the_times(roadload, tmp_path, regulation, force_n):
    rows = [(20, 20.0, 22.0, 20.4, 21.6, 19.8, 22.2), (30, *[19] * 6), (40, *[17] * 6)]
    table = write(tmp_path / "times.csv", "speed_kmh,a1,b1,a2,b2,a3,b3", rows)
    masses = "--mass-kg", 1500, "--rotating-mass-kg", 45
    point = roadload("coastdown", table, *masses, "--regulation", regulation, status=5)["points"][0]
    assert point["force_n"] == approx(force_n, abs=0.005)
    assert point["precision_pct"] == approx(0.306, abs=0.0005)


def test_check_values_of_the_correction(roadload, tmp_path):
    day = Track(wind_m_per_s=2.5, temperature_c=10, pressure_kpa=98)
    found = roadload("coastdown", times(tmp_path, 1, 1, 1), *day.options)
    terms = [found["corrections"][name] for name in ("k2", "k1_n", "wind_n")]
    assert terms == approx([0.98610, 1.579, 2.43], rel=3e-4)
    assert list(found["road_load"].values()) == approx([106.02, 0.457, 0.029583], rel=5e-4)


@pytest.mark.parametrize(("pairs", "h"), [(3, 4.3), (5, 2.8), (10, 2.3), (11, 2.2), (16, 2.1), (29, 2.0)])
def test_table_of_h(pairs, h):
    assert precision_pct([99, 100, 101], lambda _: 100, pairs) == approx(h / pairs**0.5)


def test_precision_needs_three_pairs():
    assert precision_pct([20, 21], harmonic) is None


@pytest.mark.parametrize(
    "day",
    [
        {},
        {"wind_m_per_s": 3.9, "slope_pct": -0.4, "temperature_c": 31, "pressure_kpa": 92, "seed": 1},
        {"wind_m_per_s": 1, "slope_pct": 0.5, "noise_kmh": 0.2, "rate_hz": 10, "seed": 2},
    ],
)
def test_a_log_with_wind_slope_and_noise_gives_the_true_force(roadload, tmp_path, day):
    track = Track(**day)
    found = roadload("coastdown", write(tmp_path / "log.csv", LOG, track.session(4)), *track.options)
    assert [point["pairs"] for point in found["points"]] == [4] * 12
    assert worst_error_pct(found["road_load"]) < 2 < worst_error_pct(found["measured"])


def test_each_run_is_corrected_alone_on_a_warming_day(roadload, tmp_path):
    rows = [
        (pair, *row[1:4], celsius)
        for pair, celsius in enumerate((10, 12, 14, 16), 1)
        for row in Track(temperature_c=celsius, seed=pair).labelled(1)
    ]
    table = write(tmp_path / "log.csv", "pair,direction,time_s,speed_kmh,temperature_c", rows)
    options = Track().options
    found = roadload("coastdown", table, *MASSES, *options[options.index("--pressure-kpa") :], status=3)
    assert set(found["failed"]) == {"precision"}  # the times are judged as measured, and the day moves them
    assert "Each run is corrected at its own temperature" in " ".join(found["notes"])
    assert worst_error_pct(found["road_load"]) < 2


@pytest.mark.parametrize(("lower_top_kmh", "failed"), [(88.0, set()), (78.0, {"split-runs"})])
def test_split_runs_are_joined_and_must_overlap(roadload, tmp_path, lower_top_kmh, failed):
    track = Track()
    upper = write(tmp_path / "upper.csv", LABELLED, track.labelled(3, bottom_kmh=72))
    lower = write(tmp_path / "lower.csv", LABELLED, track.labelled(3, top_kmh=lower_top_kmh))
    found = roadload("coastdown", upper, lower, *track.options, status=3 if failed else 0)
    assert set(found["failed"]) == failed
    assert worst_error_pct(found["road_load"]) < 2


def test_a_dropout_to_zero_costs_no_run(roadload, tmp_path):
    track = Track()
    rows = [(time_s, 0.0 if index % 400 == 399 else speed) for index, (time_s, speed) in enumerate(track.session(3))]
    found = roadload("coastdown", write(tmp_path / "log.csv", LOG, rows), *track.options)
    assert worst_error_pct(found["road_load"]) < 2


@pytest.mark.parametrize(("braked_at_kmh", "status"), [(17, 3), (15.7, 3), (14.5, 0)])
def test_an_interval_in_which_braking_began_is_left_out(roadload, tmp_path, braked_at_kmh, status):
    track, rows = Track(), []
    for pair, direction, sign, head_kmh in track.runs(3):
        speeds_kmh = track.coast(sign, head_kmh, bottom_kmh=braked_at_kmh)
        speeds_kmh += [speeds_kmh[-1] - 0.7 * tick for tick in range(1, 20)]
        rows += [(pair, direction, tick / 5, track.logged(speed)) for tick, speed in enumerate(speeds_kmh)]
    table = write(tmp_path / "log.csv", "pair,direction,time_s,speed_kmh", rows)
    found = roadload("coastdown", table, *track.options, status=status)
    assert list(found["failed"]) == ["reference-speeds"] * bool(status)
    assert worst_error_pct(found["road_load"]) < 2


def test_a_hole_in_a_fast_log_fails(roadload, tmp_path):
    track = Track(rate_hz=10)
    rows = [row for row in track.session(3) if not 60 < row[0] < 66]
    found = roadload("coastdown", write(tmp_path / "log.csv", LOG, rows), *track.options, status=3)
    assert "6 s after 60 s in log.csv" in found["failed"]["gaps"]


def test_a_slow_log_fails(roadload, tmp_path):
    track = Track(rate_hz=2)
    found = roadload("coastdown", write(tmp_path / "log.csv", LOG, track.session(3)), *track.options, status=3)
    assert set(found["failed"]) == {"sampling"}


def test_too_few_pairs_give_figures_marked_as_failed(command, tmp_path):
    printed = command("coastdown", times(tmp_path, 1, 1), *CALM.options, status=3).stdout
    assert "Measure at least 1 more" in " ".join(printed.split())
    assert "VOID: pairs" in printed and "f0_n = 118.4" in printed  # 120 N at 1520 kg, for 1500 kg


def test_scatter_says_how_many_more_pairs(roadload, tmp_path):
    # A deviation of 2 %: h / sqrt(n) is 1.60 for four pairs and 1.25 for five, and 1.5 is needed.
    found = roadload("coastdown", times(tmp_path, 0.98, 1, 1.02), *CALM.options, status=3)
    assert "about 2 more, for 5 in all" in found["failed"]["precision"]


@pytest.mark.parametrize("regulation", ["eu-2017", "r154-1a"])
def test_a_disturbed_pair_is_rejected(roadload, tmp_path, regulation):
    found = roadload("coastdown", times(tmp_path, 1, 0.85, 1.002, 0.998), *CALM.options, "--regulation", regulation)
    assert found["rejected_pairs"] == ["2"]
    assert worst_error_pct(found["measured"]) < 0.1


def test_no_more_than_a_third_may_be_rejected(roadload, tmp_path):
    rejected = "--reject-pair", 1, "--reject-pair", 2
    found = roadload("coastdown", times(tmp_path, *[1] * 5), *CALM.options, *rejected, status=3)
    assert "Measure at least 1 more" in found["failed"]["rejected-pairs"]


@pytest.mark.parametrize(
    ("day", "more", "status", "failed"),
    [
        ({"wind_m_per_s": 5}, ("--wind-5s-m-per-s", 5.5), 3, {"wind", "wind-5s"}),
        ({"wind_m_per_s": 4.5}, ("--wind-5s-m-per-s", 5), 3, {"wind-5s"}),
        ({"wind_m_per_s": 4.5}, (), 5, {"wind-5s"}),
        ({}, ("--peak-wind-m-per-s", 8, "--wind-5s-m-per-s", 4), 3, {"peak-wind"}),
        ({"cross_m_per_s": 2}, (), 3, {"cross-wind"}),
        ({"temperature_c": 35.5}, (), 3, {"temperature"}),
        ({"temperature_c": 3}, (), 0, set()),
        ({}, ("--temperature-c", 18), 5, {"temperature-spread"}),
        ({}, ("--test-mass-kg", 1521), 3, {"mass"}),
        ({}, ("--test-mass-kg", 1520, "--mass-kg", 1510), 0, set()),
    ],
)
def test_limits_of_weather_and_mass(roadload, tmp_path, day, more, status, failed):
    found = roadload("coastdown", times(tmp_path, 1, 1, 1), *Track(**day).options, *more, status=status)
    assert set(found["failed"]) == failed
    assert all("again" in message or "Give" in message or "Add" in message for message in found["failed"].values())


def test_the_drag_of_instruments_is_taken_off(roadload, tmp_path):
    found = roadload("coastdown", times(tmp_path, 1, 1, 1), *CALM.options, "--instrument-drag-area-m2", 0.1)
    assert found["road_load"]["f2_n_per_kmh2"] == approx(0.03 * 293.15 / 293 - 0.004587, abs=1e-5)


def test_a_matrix_family_has_no_linear_term(roadload, tmp_path):
    found = roadload("coastdown", times(tmp_path, 1, 1, 1), *CALM.options, "--matrix-family")
    assert found["road_load"]["f1_n_per_kmh"] == 0


@pytest.mark.parametrize(
    ("text", "more", "complaint"),
    [
        ("speed_kmh,a1,b1\n20,30,31\n30,fast,25\n40,20,21\n", (), "'fast'"),
        ("speed_kmh,a1,b1\n25,30,31\n35,24,25\n45,20,21\n", (), "25 km/h should be a reference speed"),
        ("speed_kmh,a1,b1\n20,30,31\n30,24,25\n", (), "a fit needs three reference speeds"),
        ("speed_kmh,a1,b1\n20,30,31\n30,24,25\n40,20,21\n", ("--reject-pair", 7), "should be one of 1"),
        ("speed_kmh,a1\n20,30\n30,24\n40,20\n", (), "a partner in the opposite direction"),
        ("time_s,speed_kmh\n0,88.2\n1,87.1\n0.5,86.3\n", (), "time runs backwards"),
        ("time_s,speed_kmh\n0,88.2\n1,87.1\n", (), "holds no coastdown"),
        ("time_s,speed_kmh\n0,88.2\n", ("--pressure-kpa", 1013), "--pressure-kpa: should be from 50 to 120"),
        ("time_s,speed_kmh\n0,88.2\n", ("--regulation", "r101"), "r101"),
    ],
)
def test_bad_input_is_named(command, tmp_path, text, more, complaint):
    (table := tmp_path / "bad.csv").write_text(text)
    assert complaint in command("coastdown", table, *MASSES, *more, status=2).stderr


def test_the_command_prints_a_block_to_paste_and_plots(tmp_path):
    track, plot = Track(), tmp_path / "fit.png"
    table = write(tmp_path / "log.csv", LOG, track.session(3))
    done = cellctl("roadload", "coastdown", table, *track.options, "--plot", plot)
    assert done.returncode == 0, done.stderr
    assert worst_error_pct(tomllib.loads(done.stdout[done.stdout.index("[road_load]") :])["road_load"]) < 2
    assert plot.read_bytes().startswith(b"\x89PNG")
