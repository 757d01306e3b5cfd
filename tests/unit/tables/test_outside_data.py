"""Other people's files, as they are, against the figures that come with them."""

import json

import pytest

from support import cellctl, cellctl_json

KM_PER_MI = 1.609344


@pytest.mark.parametrize(
    ("file", "options", "miles"),
    [
        ("uddscol.txt", (), 7.450),
        ("fastsim_udds.csv", (), 7.450),
        ("hwycol10hz.csv", (), 10.257),
        ("hwycol.txt", ("--speed-unit", "mph"), 10.257),
        ("evsim_us06.txt", (), 8.008),
        ("fastsim_wltc_3b.csv", (), 23.2663 / KM_PER_MI),
    ],
)
def test_a_schedule(shared, file, options, miles):
    cycle = cellctl_json("cycle", shared / "outside" / "cycles" / file, *options)
    assert cycle["distance_km"] / KM_PER_MI == pytest.approx(miles, abs=0.001)


def test_a_unit_is_not_guessed(shared):
    done = cellctl("cycle", shared / "outside" / "cycles" / "hwycol.txt")
    assert (done.returncode, "--speed-unit" in done.stderr) == (2, True)


def trace(shared, log, cycle, *options):
    path = shared / "outside" / "cycles" / cycle
    done = cellctl(
        "trace",
        shared / "outside" / "logs" / f"{log} Test Data.txt",
        "--cycle",
        path if path.exists() else cycle,
        *options,
        "--json",
    )
    assert done.returncode in (0, 3), done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("log", "cycle", "miles", "iwr_pct", "rmsse_kmh"),
    [("61410005", "nedc-manual", 6.88, 9.60, 0.759), ("61410012", "uddscol.txt", 7.45, 2.60, 0.532)],
)
def test_a_diesel_drive(shared, log, cycle, miles, iwr_pct, rmsse_kmh):
    found = trace(shared, log, cycle)
    assert found["start_s"] == 0
    assert found["distance_km"] / KM_PER_MI == pytest.approx(miles, abs=0.01)
    assert (found["iwr_pct"], found["rmsse_kmh"]) == (
        pytest.approx(iwr_pct, abs=0.01),
        pytest.approx(rmsse_kmh, abs=0.001),
    )
    assert found["er_pct"] is found["battery_change_wh"] is None


@pytest.mark.parametrize(
    ("cycle", "options", "start_s", "energy_wh", "iwr_pct", "rmsse_kmh"),
    [
        ("fastsim_udds.csv", (), 0, 1248, 0.48, 0.603),
        ("hwycol.txt", ("--speed-unit", "mph", "--start", 1389), 1389, 1897, 4.10, 0.519),
        ("uddscol.txt", ("--start", 2754, "--discharge", "positive"), 2754, 1153, 0.85, 0.615),
        ("evsim_us06.txt", ("--start", 4220), 4220, 1982, 2.58, 0.858),
    ],
)
def test_an_electric_drive(shared, cycle, options, start_s, energy_wh, iwr_pct, rmsse_kmh):
    found = trace(shared, "61505019", cycle, *options)
    assert found["start_s"] == start_s
    assert found["battery_change_wh"] == pytest.approx(-energy_wh, rel=0.004)
    assert (found["iwr_pct"], found["rmsse_kmh"]) == (
        pytest.approx(iwr_pct, abs=0.01),
        pytest.approx(rmsse_kmh, abs=0.001),
    )


@pytest.mark.parametrize(("cycle", "start_s"), [("hwycol10hz.csv", 1389), ("evsim_us06.txt", 4220)])
def test_a_start_is_found(shared, cycle, start_s):
    assert trace(shared, "61505019", cycle)["start_s"] == pytest.approx(start_s, abs=0.5)


def test_the_draft_wltc_is_void_and_shows_where(shared, tmp_path):
    found = trace(shared, "61410004", "wltc-3b", "--plot", tmp_path / "drive.png")
    assert (found["verdict"], found["start_s"]) == ("void", 0)
    assert found["distance_km"] / KM_PER_MI == pytest.approx(14.36, abs=0.01)
    assert 1022 < max(found["excursions"], key=lambda each: each["duration_s"])["start_s"] < 1477
    assert (tmp_path / "drive.png").read_bytes().startswith(b"\x89PNG")
