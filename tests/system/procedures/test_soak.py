"""Preconditioning and soak, as a test finds them or is told of them."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from cellctl import regulations
from cellctl.app.history import history_at_start
from cellctl.app.prepare import prepare
from cellctl.app.request import Request, Simulation
from cellctl.control.readiness import soak_checks
from cellctl.extract.history import left_by
from cellctl.model.evidence import Preparation
from cellctl.model.history import DrivenAs, History
from cellctl.model.procedures import PROCEDURES
from cellctl.record.schema import Amendment
from cellctl.results.checks.preparation import preparation_checks
from recordings import SHORT_SOAK, SHORT_TEST
from support import cellctl, new_cell, simulate

SOAKED = {"preconditioning": "x", "soak_h": 12, "soak_min_c": 22, "soak_max_c": 24, "oil_c": 23, "coolant_c": 23}


def not_passed(edition, **changes):
    checks = preparation_checks(Preparation(**SOAKED | changes), True, edition)
    return {check.id: check.status for check in checks if check.status != "pass"}


@pytest.mark.parametrize(
    ("id", "key", "on_the_limit", "beyond"),
    [
        ("soak-time", "soak_h", 6, 5.99),
        ("soak-time", "soak_h", 36, 36.01),
        ("soak-temperature", "soak_min_c", 20, 19.9),
        ("soak-temperature", "soak_max_c", 26, 26.1),
        ("oil-temperature", "oil_c", 25, 25.1),
        ("coolant-temperature", "coolant_c", 21, 20.9),
    ],
)
def test_both_sides_of_each_limit(id, key, on_the_limit, beyond):
    edition = regulations.edition("eu-2017")
    assert not_passed(edition, **{key: on_the_limit}) == {}
    assert not_passed(edition, **{key: beyond}) == {id: "fail"}


def test_a_log_that_covers_little_of_the_soak_proves_nothing():
    assert not_passed(regulations.edition("eu-2017"), soak_logged_h=6) == {"soak-temperature": "not-measured"}


def soak(folder, *faults, **more):
    return simulate(folder, *faults, procedure="soak", cycle=None, hours=0.2, **more)


@pytest.mark.parametrize(("seconds", "fails"), [(60, False), (200, True)])
def test_the_soak_is_judged_by_its_five_minute_average(tmp_path, seconds, fails):
    """7 °C too warm, which takes the average past 26 °C after about 130 s."""
    run = soak(tmp_path, f"cell-hot@200+{seconds}")
    assert ("soak-temperature" in run.failed) == fails
    assert "soak-air" in run.warned


def test_a_test_does_not_start_on_a_soak_that_would_void_it(recorded, tmp_path):
    recorded(tmp_path / "soak", *SHORT_SOAK)
    run = simulate(tmp_path / "test", cycle=None, after=tmp_path / "soak")
    assert run.outcome.folder is None and "soak time: 0.23" in run.outcome.reason


def test_a_test_finds_its_vehicles_last_soak(tmp_path):
    cell = new_cell(tmp_path)
    soak(tmp_path / "runs" / "ours")
    soak(tmp_path / "runs" / "another", vehicle="hybrid")
    job = prepare(Request(procedure="type1", vehicle="petrol", cell=cell)).job
    assert job.history.soak == "run ours" and job.history_is_simulated
    assert job.history.soak_logged_h == pytest.approx(0.2, abs=0.002)


@pytest.mark.slow
def test_at_14_degrees_the_air_drag_is_higher(recorded, tmp_path):
    warm, cold = recorded(tmp_path / "warm", *SHORT_TEST), simulate(tmp_path / "cold", atct=True)
    assert cold.result.verdict == "valid" and 11 < cold.handoff.evidence.start_temperature_c < 17
    f2 = [run.record.start.dyno_setting.f2_n_per_kmh2 for run in (warm, cold)]
    assert f2[1] - f2[0] == pytest.approx(warm.handoff.vehicle.road_load.f2_n_per_kmh2 * (293 / 287 - 1))
    refused = cellctl("run", "type1", "--vehicle", "petrol", "--simulate", "--atct", "--regulation", "r154-1b")
    assert refused.returncode == 2 and "no test at 14" in refused.stderr


def test_a_later_drive_ends_the_soak_that_is_named(recorded, tmp_path):
    cell = new_cell(tmp_path)
    recorded(tmp_path / "runs" / "soak", *SHORT_SOAK)
    simulate(tmp_path / "runs" / "later", "driver-abort@5", procedure="drive")
    job = prepare(Request(procedure="type1", vehicle="petrol", cell=cell, after=tmp_path / "runs" / "soak")).job
    assert job.history == History(since_utc=job.history.since_utc) and job.history.since_utc


NOW = datetime(2026, 3, 2, 8, tzinfo=UTC)
REAL_CELL = SimpleNamespace(now=lambda: NOW)
ELSEWHERE = {"soak_h": 12, "soak_min_c": 22, "soak_max_c": 24}


def ago(hours, **more):
    return History(**{"since_utc": (NOW - timedelta(hours=hours)).isoformat(), "preconditioning": "run p"} | more)


def logged(hours, highest_c=24):
    return {"soak": "run s", "soak_logged_h": hours, "soak_min_c": 22, "soak_max_c": highest_c}


@pytest.fixture(scope="module")
def job():
    return prepare(Request(procedure="type1", vehicle="petrol", cell=Simulation())).job


@pytest.mark.parametrize(
    ("history", "entered", "wrong"),
    [
        (ago(300), ELSEWHERE, {}),
        (ago(300, **logged(8, 29)), ELSEWHERE, {}),
        (ago(12, driven_as=DrivenAs(atct=False, phases=4), **logged(12)), {}, {}),
        (ago(12, driven_as=DrivenAs(atct=False, phases=3), **logged(12)), {}, {"preconditioning": "not-measured"}),
        (ago(12, driven_as=DrivenAs(atct=True, phases=4), **logged(12)), {}, {"preconditioning": "not-measured"}),
        (ago(2), ELSEWHERE, {"soak-time": "fail"}),
        (ago(12.2, **logged(12, 29)), ELSEWHERE, {"soak-temperature": "fail"}),
        (ago(12, **logged(6)), {}, {"soak-temperature": "not-measured"}),
        (ago(12, **logged(6)), {"soak_min_c": 21, "soak_max_c": 25}, {}),
        (ago(12, **logged(6)), {"soak_min_c": 19, "soak_max_c": 25}, {"soak-temperature": "fail"}),
        (ago(11.8, preconditioning=None, undriven=True, **logged(11.7)), {}, {"preconditioning": "not-measured"}),
        (ago(11.8, preconditioning=None, undriven=True, **logged(11.7)), {"soak_h": 12}, {}),
        (ago(11.8, preconditioning=None, undriven=True, **logged(11.7, 29)), ELSEWHERE, {"soak-temperature": "fail"}),
    ],
)
def test_what_is_entered_fills_in_but_never_overrules_what_is_known(job, history, entered, wrong):
    job = replace(job, history=history, entered=entered | {"oil_c": 23, "coolant_c": 23})
    checks = soak_checks(REAL_CELL, replace(job, history=history_at_start(job, False, NOW)))
    assert {check.id: check.status for check in checks if check.status != "pass"} == wrong


@pytest.mark.parametrize(("hours", "preconditioning"), [(1, "run p"), (37, None)])
def test_a_soak_does_not_count_from_a_drive_of_long_ago(job, hours, preconditioning):
    found = history_at_start(replace(job, procedure=PROCEDURES["soak"], history=ago(hours)), False, NOW)
    assert found.preconditioning == preconditioning
    assert datetime.fromisoformat(found.since_utc) == NOW - timedelta(hours=hours if preconditioning else 0)


def test_a_late_log_at_14_degrees_and_a_soak_declared_void_prove_nothing(tmp_path):
    record = simulate(tmp_path, procedure="soak", cycle=None, hours=0.01, atct=True).record
    for minutes, gap_s in ((9, 0), (11, 660)):
        since = (record.utc_at(0) - timedelta(minutes=minutes)).isoformat()
        late = replace(record, start=replace(record.start, preparation=History(since_utc=since)))
        assert left_by(late).longest_soak_gap_s == gap_s
    assert left_by(replace(record, amendments=[Amendment(utc="", by="A", why="a slip", void=True)])).soak_max_c is None
