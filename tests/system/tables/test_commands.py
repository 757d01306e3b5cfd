"""`cycle`, `gears` and `trace`, and that `run` drives what they show."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from cellctl.cycles.library import named_cycle
from cellctl.files.shipped import CONFIG
from cellctl.record.reader import read_record
from support import SHORT, cellctl, cellctl_json, edit, simulate


@pytest.mark.parametrize(
    ("name", "seconds", "metres"),
    [
        ("nedc-manual", 1180, 11028.2),
        ("nedc-automatic", 1180, 10936.7),
        ("nedc-electric", 1180, 11022.2),
        ("wltc-3b-city", 1022, 7850.4),
    ],
)
def test_a_named_cycle(name, seconds, metres):
    assert (named_cycle(name).duration_s, named_cycle(name).distance_km * 1000) == (
        seconds,
        pytest.approx(metres, abs=0.06),
    )


def test_run_drives_the_trace_that_cycle_shows(tmp_path):
    (vehicle := tmp_path / "slow.toml").write_text((CONFIG / "vehicles" / "petrol.toml").read_text())
    edit(vehicle, "rated_power_kw = 96", "rated_power_kw = 43")
    edit(vehicle, "max_speed_kmh = 200", "max_speed_kmh = 120")
    shown = cellctl_json("cycle", "--vehicle", vehicle)
    assert (shown["name"], max(shown["speed_kmh"])) == ("wltc-3b", 120)
    assert shown["downscale_factor"] > 0.01 and shown["time_s"][-1] > 1800
    cellctl_json(
        "run",
        "drive",
        "--vehicle",
        vehicle,
        "--simulate",
        "--fault",
        "driver-abort@1",
        "--out",
        tmp_path / "run",
        status=4,
    )
    assert asdict(read_record(tmp_path / "run").start.cycle) == shown

    assert (
        cellctl("cycle", "--vehicle", vehicle, "--out", tmp_path / "c.csv", "--plot", tmp_path / "c.svg").returncode
        == 0
    )
    again = cellctl_json("cycle", tmp_path / "c.csv")
    assert (again["speed_kmh"], again["phases"]) == (shown["speed_kmh"], shown["phases"])
    assert len(cellctl_json("cycle", "wltc-3b", "--regulation", "r154-1b")["phases"]) == 3


@pytest.mark.slow
def test_the_simulated_driver_follows_the_gear_cues(tmp_path):
    listed, used = cellctl_json("gears", "--vehicle", "petrol-manual", "--cycle", SHORT)["gear"], {}

    def watch(world, *_):
        def note(now_s):
            if world.books.start_s and abs((time_s := now_s - world.books.start_s) % 1 - 0.5) < 0.1 and 0 < time_s < 48:
                used[int(time_s)] = world.driver.controls.gear

        world.before_step.append(note)

    run = simulate(tmp_path, vehicle="petrol-manual", arrange=watch)
    assert run.result.verdict == "valid"
    assert list(used.values()) == listed[:48] and max(listed) >= 3


def write_log(path, time_s, speed_kmh, header="time_s,speed_kmh", more=""):
    path.write_text(header + "\n" + "".join(f"{t:.2f},{v:.4f}{more}\n" for t, v in zip(time_s, speed_kmh, strict=True)))
    return path


def test_a_log_against_the_equation_sheets_indices(tmp_path):
    speed_kmh = np.concatenate([np.zeros(1234), 1.01 * named_cycle("wltc-3b").target_kmh, np.zeros(50)])
    log = write_log(
        tmp_path / "log.csv", np.arange(len(speed_kmh)) / 10, speed_kmh, "time_s,speed_kmh,I [A],U [V]", ",-2,12"
    )
    (vehicle := tmp_path / "car.toml").write_text(
        "test_mass_kg = 1500\n[road_load]\nf0_n = 100\nf1_n_per_kmh = 0.5\nf2_n_per_kmh2 = 0.03"
    )
    found = cellctl_json("trace", log, "--cycle", "wltc-3b", "--vehicle", vehicle)
    expected = {"start_s": 123.4, "er_pct": 2.219, "dr_pct": 1, "eer_pct": 1.193, "iwr_pct": 2.01, "rmsse_kmh": 0.589}
    expected |= {"battery_change_ah": -1, "battery_change_wh": -12}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("kept", "check", "has_distance"),
    [
        (np.s_[::10], "sample-rate", True),
        (np.s_[:12_000], "coverage", False),
        (np.r_[0:5000, 5100:18_001], "coverage", False),
    ],
)
def test_a_log_that_is_too_coarse_or_too_short_says_so(tmp_path, kept, check, has_distance):
    log = write_log(tmp_path / "log.csv", (np.arange(18_001) / 10)[kept], named_cycle("wltc-3b").target_kmh[kept])
    found = cellctl_json("trace", log, "--cycle", "wltc-3b", "--plot", tmp_path / "drive.png", status=5)
    assert (found["start_s"], found["rmsse_kmh"], found["distance_km"] is not None) == (0, None, has_distance)
    assert check in [each["id"] for each in found["checks"] if each["status"] == "not-measured"]


def test_our_own_export_gives_the_runs_own_figures(tmp_path):
    own = simulate(tmp_path / "run", procedure="drive").result.cycles[0]
    cellctl("export", tmp_path / "run", "--out", tmp_path / "log.csv")
    for options in ((), ("--cycle", SHORT)):
        found = json.loads(cellctl("trace", tmp_path / "log.csv", *options, "--json").stdout)
        assert (found["start_s"], found["iwr_pct"]) == (0, pytest.approx(own.trace.iwr_pct))
        assert found["battery_change_wh"] == pytest.approx(own.total.battery_change_wh, abs=0.05)
