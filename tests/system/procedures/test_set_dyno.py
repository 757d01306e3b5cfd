"""Setting the dyno, against the simulated car's hidden losses."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from cellctl.app.prepare import prepare
from cellctl.app.request import Request, Simulation
from cellctl.errors import VehicleKeyError
from cellctl.extract.history import left_by
from cellctl.files.shipped import CONFIG
from cellctl.model.procedures import PROCEDURES
from cellctl.model.vehicle import RoadLoad
from cellctl.procedures.planning.dyno_setting import dyno_setting, entries_from
from cellctl.record import facts
from cellctl.record.schema import Amendment
from cellctl.roadload import dyno
from support import SHORT, cellctl, cellctl_json, edit, new_cell, simulate

TARGET = (110, 0.6, 0.032)


def true_errors_n(world, setting):
    road = [a + b for a, b in zip(setting, world.car.losses, strict=True)]
    return [
        sum((r - t) * kmh**power for power, (r, t) in enumerate(zip(road, TARGET, strict=True)))
        for kmh in range(20, 131, 10)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "losses"), [("fixed-run", (20, 0.9, 0.004)), ("iterative", (135, 0.1, 0.0))])
def test_both_methods_find_the_true_road_force(tmp_path, method, losses):
    run = simulate(
        tmp_path, procedure="set-dyno", method=method, arrange=lambda world, *_: setattr(world.car, "losses", losses)
    )
    found = run.result.dyno
    assert (run.result.verdict, run.world.rules.breaches) == ("valid", [])
    assert abs(found.runs[0].worst_error_n) > 20
    assert len(found.runs) == {"fixed-run": 4, "iterative": 3}[method]
    assert max(map(abs, true_errors_n(run.world, found.setting.coefficients))) < 2
    assert max(speed or 0 for speed in run.channel("speed_kmh")) < 145

    as_regulated = replace(run.record, start=replace(run.record.start, regulated=True))
    left = left_by(as_regulated)
    assert left.preconditioning == f"run {tmp_path.name}"
    assert datetime.fromisoformat(left.since_utc) >= run.record.utc_at(run.record.facts(facts.COASTDOWN)[-1].last_tick)
    assert (
        left_by(replace(as_regulated, amendments=[Amendment(utc="", by="A", why="a slip", void=True)])).preconditioning
        is None
    )


def test_a_warm_up_that_was_not_driven_is_none(tmp_path):
    run = simulate(tmp_path, "driver-asleep@0", "driver-abort@50", procedure="set-dyno")
    assert "warm-up-driven" in run.failed
    start, stop = replace(run.record.start, regulated=True), replace(run.record.stop, ended="completed")
    assert left_by(replace(run.record, start=start, stop=stop)).preconditioning is None


def test_a_setting_that_fails_its_verification_is_withdrawn():
    prepared = prepare(Request(procedure="coastdown", vehicle="petrol", cell=Simulation()))
    job, cell = prepared.job, prepared.cell

    def entries(procedure, source, simulated=False, **result):
        found = SimpleNamespace(simulated=simulated, regulated=True, **result)
        return entries_from(replace(job, procedure=PROCEDURES[procedure], folder=Path(source)), cell, found)

    def source(register):
        return dyno_setting(job.vehicle, cell, job.edition, register, required=True).source

    passed = {"verdict": "valid", "dyno": SimpleNamespace(setting=RoadLoad.of(50, 0.1, 0.03))}
    failed = {"checks": [SimpleNamespace(id="road-load", status="fail")]}
    register = entries("set-dyno", "monday", **passed)
    rehearsed = entries("set-dyno", "rehearsal", True, **passed) + entries("coastdown", "rehearsal", True, **failed)
    assert source(register + rehearsed) == "run monday"
    register += entries("coastdown", "tuesday", **failed)
    with pytest.raises(VehicleKeyError, match="failed run tuesday"):
        source(register)
    assert source(register + entries("set-dyno", "wednesday", **passed)) == "run wednesday"


def test_a_setting_from_another_warm_up_costs_no_soak(tmp_path, monkeypatch):
    def unwarmed(job, *_):
        return replace(job, dyno_setting=replace(job.dyno_setting, regulated=False))

    monkeypatch.setattr("cellctl.app.prepare._with_simulated_past", unwarmed)
    run = simulate(tmp_path, cycle=None)
    assert run.record is None and "without the regulation's warm-up" in run.outcome.reason


def test_the_fixed_run_equation():
    runs = [
        ((50, 0.1, 0.03), (112, 0.6, 0.032)),
        ((50, 0.1, 0.03), (109, 0.63, 0.032)),
        ((47, 0.1, 0.03), (109, 0.6, 0.035)),
    ]
    assert dyno.fixed_run_setting(TARGET, runs) == pytest.approx((49, 0.09, 0.029))


@pytest.mark.slow
def test_a_later_test_uses_the_setting_and_names_its_run(tmp_path):
    common = ("--vehicle", "petrol", "--simulate", "--cycle", SHORT)
    found = cellctl_json("run", "set-dyno", *common, "--method", "iterative", "--out", tmp_path / "monday")
    assert list(found["achieved"].values()) == pytest.approx(TARGET, rel=0.05)
    assert "Coastdowns" in (tmp_path / "monday" / "report.html").read_text(encoding="utf-8")
    assert cellctl_json("verify", tmp_path / "monday")["ok"]
    test = simulate(tmp_path / "test", seed=5)
    assert test.handoff.evidence.dyno_setting_source == "run monday"
    assert test.world.dyno.rollers.coefficients == pytest.approx(tuple(found["setting"].values()))


@pytest.mark.slow
@pytest.mark.parametrize(("faults", "verdict"), [((), "valid"), (("dyno-friction@0",), "void")])
def test_coastdown_verifies_a_setting(tmp_path, faults, verdict):
    assert simulate(tmp_path, *faults, procedure="coastdown", cycle=None).result.verdict == verdict


@pytest.mark.parametrize("fault", ["enable-released@15", "driver-abort@15", "dyno-silent@15", "emergency-stop@15"])
def test_motoring_ends_safely(tmp_path, fault):
    run = simulate(tmp_path, fault, procedure="coastdown", cycle=None)
    speeds = [speed for speed in run.channel("speed_kmh") if speed is not None]
    assert run.outcome.ended != "completed"
    assert 40 < max(speeds) < 80
    assert (run.world.dyno.rollers.speed_kmh, run.world.rules.breaches) == (0, [])


def test_nothing_turns_without_the_local_enable(tmp_path):
    run = simulate(tmp_path, "enable-released@0", procedure="coastdown", cycle=None)
    assert "local enable was not held" in run.outcome.reason
    assert run.world.dyno.rollers.distance_m == 0


@pytest.mark.parametrize(
    ("old", "new", "why"), [("f0_n = 110\n", "f0_n = 120\n", "another road load"), (None, None, "none is known")]
)
def test_a_test_without_its_setting_is_refused(tmp_path, old, new, why):
    cell, vehicle = new_cell(tmp_path), tmp_path / "vehicles" / "petrol.toml"
    text = (CONFIG / "vehicles" / "petrol.toml").read_text()
    edit(vehicle, old or text[text.index("[dyno_setting]") : text.index("[fuel]")], new or "")
    done = cellctl("run", "type1", "--vehicle", vehicle, "--cell", cell)
    assert (done.returncode, why in done.stderr, "cellctl run set-dyno" in done.stderr) == (2, True, True)
