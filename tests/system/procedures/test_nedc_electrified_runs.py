"""Simulated runs under UN R101, on small batteries."""

import re

import pytest
from pytest import approx

from cellctl.extract.predecessor import predecessor
from support import new_cell, simulate, small


def ending_the_charge_early(world, feed, desk):
    see = world.operator.see
    answers = {"end-early": "end", "full": "yes"}
    world.operator.see = lambda state: see(state) or answers.get((state["prompt"] or {}).get("name"))


@pytest.mark.slow
def test_condition_b_takes_the_two_recharges_around_a_discharge(tmp_path):
    vehicle, runs, after = small(tmp_path, "plug-in", 150), [], None
    for number, procedure in enumerate(("type1", "recharge", "discharge", "recharge")):
        more = {} if procedure == "type1" else {"cycle": None, "arrange": ending_the_charge_early}
        folder = tmp_path / str(number)
        runs.append(simulate(folder, procedure=procedure, vehicle=vehicle, regulation="r101", after=after, **more))
        after = folder
    b, e2, discharge, e3 = runs
    links = [(each.depleted_in, each.key_prefix) for each in (predecessor(run.record) for run in runs)]
    assert links == [(b.outcome.folder, ""), (None, ""), (b.outcome.folder, "second_"), (None, "")]
    assert (discharge.result.verdict, discharge.world.rules.breaches) == ("valid", [])
    assert 0 < discharge.handoff.evidence.engine_stop_s <= 10
    assert [check.id for check in e2.result.reasons] == ["recharge-time"]
    assert e3.result.recharge_energy_wh == approx(e3.world.car.mains_energy_wh, abs=2)


@pytest.mark.parametrize("example", ["electric", "plug-in"])
def test_a_discharge_at_the_thirty_minute_speed_ends_when_the_battery_does(tmp_path, example):
    asked = {"procedure": "discharge", "regulation": "r101", "method": "thirty-minute", "cycle": None}
    run = simulate(tmp_path / "run", vehicle=small(tmp_path, example, 30), **asked)
    assert (run.result.verdict, run.world.rules.breaches) == ("valid", [])
    assert run.world.books.truth["distance_km"] < 1
    assert ("engine-stop" in [check.id for check in run.result.checks]) == (example == "plug-in")


@pytest.mark.parametrize(("procedure", "cycle"), [("discharge", None), ("range", "nedc-automatic")])
def test_a_cell_that_cannot_see_the_engine_start_refuses_to_wait_for_it(tmp_path, monkeypatch, procedure, cycle):
    monkeypatch.setattr("cellctl_simulators.cell.CONFIG", tmp_path)
    dyno = new_cell(tmp_path).parent / "maps" / "dyno.toml"
    dyno.write_text(re.sub(r"engine_running.*\n", "", dyno.read_text()))
    run = simulate(tmp_path / "run", procedure=procedure, vehicle="plug-in", regulation="r101", cycle=cycle)
    assert "must see the engine start" in run.outcome.reason


def test_the_range_of_2005_is_the_distance_driven(tmp_path):
    run = simulate(tmp_path / "run", procedure="range", vehicle=small(tmp_path, "electric", 50), regulation="r101-2005")
    assert run.failed == []
    assert run.result.electric.range_km == approx(run.world.books.truth["distance_km"], abs=0.003)
