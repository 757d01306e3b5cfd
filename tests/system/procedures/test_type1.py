"""The procedure on a short cycle, and proof that a wrong controller would be caught."""

import asyncio
from dataclasses import replace

import pytest

from cellctl.files.shipped import CONFIG
from cellctl.procedures.steps import metering as procedure
from cellctl.record import facts
from cellctl.regulations import EDITIONS
from cellctl_drivers.analyser import AkBench
from cellctl_drivers.cvs import ModbusCvs
from recordings import SHORT_TEST
from support import simulate


def test_a_short_cycle_is_valid_but_not_regulated(tmp_path):
    run = simulate(tmp_path)
    assert (run.result.verdict, run.result.regulated, run.result.simulated) == ("valid", False, True)
    assert max(map(abs, run.co2_errors_pct())) < 1
    world = run.world
    assert not (world.fan.running or world.cvs.blower_on or world.dyno.rollers.simulating or world.cvs.filling_pair)
    assert world.bench.source == "standby"


@pytest.mark.slow
def test_the_same_seed_gives_the_same_samples_and_another_does_not(tmp_path):
    first, again, other = (simulate(tmp_path / name, seed=seed) for name, seed in (("a", 7), ("b", 7), ("c", 8)))
    assert first.samples == again.samples
    assert first.result == again.result != other.result


def test_the_dyno_is_set_to_the_target_less_the_cars_losses(tmp_path):
    world = simulate(tmp_path, procedure="drive").world
    road = [dyno + car for dyno, car in zip(world.dyno.rollers.coefficients, world.car.losses, strict=True)]
    assert road == pytest.approx([110, 0.6, 0.032])
    assert world.dyno.rollers.inertia_kg == pytest.approx(1480 + 0.015 * (1330 + 25))


def test_each_range_that_reads_a_bag_is_calibrated_and_rechecked(recorded, tmp_path):
    run = recorded(tmp_path / "run", *SHORT_TEST)
    used = {(gas, end) for bags in run.record.facts(facts.BAGS) for gas, end in bags.range_ppm.items()}
    checks = [check for check in run.handoff.evidence.analyser_checks if check.use == "bags"]
    assert {(check.gas, check.range_ppm) for check in checks} == used
    assert all(None not in (check.zero_after_ppm, check.span_after_ppm) for check in checks)
    assert [bags.pair for bags in run.record.facts(facts.BAGS)] == [1, 2]


@pytest.mark.slow
def test_a_skipped_span_moves_the_result_off_the_books(tmp_path, monkeypatch):
    async def nothing(self, gas):
        pass

    monkeypatch.setattr(AkBench, "store_span", nothing)
    refused = simulate(tmp_path / "noticed")
    assert refused.outcome.ended == "fault"
    assert "does not hold its zero and span" in refused.outcome.reason

    monkeypatch.setattr("cellctl.procedures.steps.spanning._holds", lambda *_: True)
    run = simulate(tmp_path / "unnoticed")
    assert min(map(abs, run.co2_errors_pct())) > 2
    assert "analyser-span" in run.failed


@pytest.mark.slow
def test_bags_switched_30_s_late_move_a_phase_off_the_books(tmp_path, monkeypatch):
    cycle = tmp_path / "cycle.csv"
    cycle.write_text("time_s,speed_kmh,phase\n0,0,a\n5,0,a\n20,50,a\n200,50,a\n215,80,b\n380,80,b\n400,0,b\n405,0,b\n")
    switch = procedure.switch_bags

    async def late(run, pair, boundary_s, duration_s=0):
        await run.reach(boundary_s + 30 * (pair == 2))
        await switch(run, pair, boundary_s, duration_s)

    monkeypatch.setattr(procedure, "switch_bags", late)
    run = simulate(tmp_path / "run", cycle=cycle)
    assert run.co2_errors_pct()[0] > 5
    assert "bag-switch" in run.failed


@pytest.mark.slow
def test_an_ageing_bag_warns_and_then_voids(tmp_path, monkeypatch):
    monkeypatch.setitem(EDITIONS, "r154-1a", replace(EDITIONS["r154-1a"], bag_age_s=60))
    run = simulate(tmp_path)
    assert "bag-ageing" in run.warned
    assert "bag-age" in run.failed


@pytest.mark.slow
def test_unpurged_bags_would_show(tmp_path, monkeypatch):
    async def nothing(run):
        await asyncio.sleep(0)

    monkeypatch.setattr(procedure, "prepare_bags", nothing)
    assert simulate(tmp_path).co2_errors_pct()[0] > 20


def test_a_command_that_is_not_obeyed_stops_the_run(tmp_path, monkeypatch):
    async def ignored(self, on):
        pass

    monkeypatch.setattr(ModbusCvs, "set_blower", ignored)
    run = simulate(tmp_path)
    assert (run.outcome.ended, run.result.verdict) == ("fault", "void")
    assert "cannot start the blower" in run.outcome.reason
    assert run.world.car.fuel_j == 0


@pytest.mark.parametrize(
    ("meddle", "cause"),
    [
        (lambda world: setattr(world.room, "extra_heat_c", 5), "start temperature"),
        (lambda world: setattr(world.dyno.rollers, "speed_kmh", 30), "rollers: turning"),
        (lambda world: setattr(world.cvs.watchdog, "armed", False), "cvs watchdog: not armed"),
        (lambda world: setattr(world.wires["analyser"], "fault", "silent"), "analyser: no answer"),
    ],
)
def test_a_cell_that_is_not_ready_starts_nothing(tmp_path, meddle, cause):
    run = simulate(tmp_path / "run", arrange=lambda world, *_: meddle(world))
    assert cause in run.outcome.reason
    assert not (tmp_path / "run").exists()
    assert not (run.world.cvs.blower_on or run.world.fan.running)


@pytest.mark.slow
def test_two_batteries(tmp_path):
    vehicle = tmp_path / "car.toml"
    vehicle.write_text((CONFIG / "vehicles" / "petrol.toml").read_text() + "[batteries.48v]\nnominal_voltage_v = 48\n")
    run = simulate(tmp_path / "run", vehicle=vehicle)
    truth, first = run.world.books.truth, run.handoff.cycles[0].phases[0]
    assert run.result.verdict == "valid"
    assert set(first.batteries) == {"12v", "48v"}
    found_wh = run.result.cycles[0].total.battery_change_wh
    assert found_wh == pytest.approx(truth["battery_change_wh"], abs=0.002 * truth["battery_throughput_wh"])
