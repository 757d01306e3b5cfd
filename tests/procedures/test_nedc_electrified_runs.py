"""Simulated runs under UN R101, on small batteries."""

from pytest import approx

from cellctl.record.predecessor import predecessor
from support import simulate, small


def ending_the_charge_early(world, feed, desk):
    see = world.operator.see
    answers = {"end-early": "end", "full": "yes"}
    world.operator.see = lambda state: see(state) or answers.get((state["prompt"] or {}).get("name"))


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


def test_the_range_of_2005_is_the_distance_driven(tmp_path):
    run = simulate(tmp_path / "run", procedure="range", vehicle=small(tmp_path, "electric", 50), regulation="r101-2005")
    assert run.failed == []
    assert run.result.electric.range_km == approx(run.world.books.truth["distance_km"], abs=0.003)
