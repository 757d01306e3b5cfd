"""Electric, hybrid and fuel-cell vehicles, against the simulator's books."""

import re
import time

import pytest

from cellctl.app.prepare import prepare
from cellctl.app.request import Request, simulation
from cellctl.errors import InputError
from cellctl.procedures.electric_range import sure_break_budget_s
from cellctl.record.reader import read_record
from support import SHORT, cellctl, cellctl_json, new_cell, simulate, slow, small, started, wait_for

ON_SHORT = ("--simulate", "--cycle", SHORT)


def battery_wh(run):
    return sum(cycle.total.battery_change_wh for cycle in run.result.cycles)


def on_books(run):
    assert run.result.verdict == "valid", run.result.reasons
    assert battery_wh(run) == pytest.approx(run.world.books.truth["battery_change_wh"], rel=0.002)
    assert run.world.rules.breaches == []


def test_range_and_its_recharge_from_the_command_line(tmp_path):
    car = ("--vehicle", small(tmp_path, "electric", 150))
    ranged = cellctl_json("run", "range", *car, *ON_SHORT, "--out", tmp_path / "range")
    electric = ranged["result"]["electric"]
    assert electric["usable_energy_wh"] == pytest.approx(-ranged["truth"]["battery_change_wh"], rel=0.002)
    assert electric["mains_wh_per_km"] is None
    # The last complete cycle falls behind for a moment, so it is left out and voids nothing.
    assert len(electric["weights"]) == len(ranged["result"]["cycles"]) - 2

    charged = cellctl_json("run", "recharge", *car, "--simulate", "--after", tmp_path / "range")
    per_km = charged["test"]["result"]["electric"]["mains_wh_per_km"]
    assert per_km * electric["range_km"] == pytest.approx(charged["truth"]["mains_energy_wh"], rel=0.01)
    assert cellctl_json("verify", tmp_path / "range")["amendments"] == 1
    again = cellctl("run", "recharge", *car, "--simulate", "--after", tmp_path / "range")
    assert again.returncode == 2 and "has its recharge already" in again.stderr


@pytest.mark.slow
def test_the_shortened_procedure_with_a_break(tmp_path):
    car = small(tmp_path, "electric", 1500)
    run = simulate(tmp_path / "run", "driver-break@140+90", procedure="range", vehicle=car, method="shortened")
    on_books(run)
    names = [cycle.name for cycle in run.result.cycles]
    dynamic = ["short.csv", "short.csv-city"]
    assert names == [*dynamic, "constant-speed", "constant-speed", *dynamic, "constant-speed"]
    assert len(run.handoff.evidence.breaks_s) == 1
    assert 0 < run.result.cycles[-1].total.battery_change_wh / battery_wh(run) < 0.1
    ticks = run.channel("tick")
    assert ticks == list(range(ticks[0], ticks[-1] + 1))


@pytest.mark.parametrize(
    ("regulation", "driven_km", "planned_km", "minutes"),
    [
        ("eu-2017", 0, 40, 10),
        ("eu-2017", 40, 0, 20),
        ("eu-2017", 0, 130, 30),
        ("r101", 0, 105, 10),
        ("r101", 101, 0, 20),
    ],
)
def test_breaks_are_offered_only_for_the_distance_that_is_sure(tmp_path, regulation, driven_km, planned_km, minutes):
    """Table A8/4 counts the 62 km of the dynamic segments too, and UN R101 does not."""
    asked = {"vehicle": str(small(tmp_path, "electric", 30_000)), "regulation": regulation, "out": tmp_path / "run"}
    job = prepare(Request(procedure="range", cell=simulation("max", 0, ()), **asked)).job
    assert sure_break_budget_s(job, driven_km, planned_km) == 60 * minutes


def test_a_driver_who_lets_go_is_no_empty_battery(tmp_path):
    run = simulate(tmp_path, "driver-asleep@73", procedure="range", vehicle="electric")
    assert run.result.verdict == "void" and "break-off" in run.failed


@pytest.mark.parametrize(("procedure", "vehicle"), [("range", "electric"), ("type1", "hybrid")])
def test_a_wrong_current_sign_stops_the_test_in_its_first_acceleration(tmp_path, procedure, vehicle):
    run = simulate(tmp_path, "current-reversed@0", procedure=procedure, vehicle=vehicle)
    (finding,) = run.handoff.evidence.findings
    assert "wrong sign" in finding.message and finding.time_s < 10
    assert run.result.verdict == "void"


@pytest.mark.slow
def test_a_cell_without_cvs_and_analysers(tmp_path, monkeypatch):
    cell = new_cell(tmp_path)
    cell.write_text(re.sub(r"\[(cvs|analyser)\]\n(.+\n)+", "", cell.read_text()))
    monkeypatch.setattr("cellctl_simulators.cell.CONFIG", tmp_path)
    on_books(simulate(tmp_path / "range", procedure="range", vehicle=small(tmp_path, "electric", 150)))
    driven = simulate(tmp_path / "drive", procedure="drive")
    assert any("extraction connected" in event.message for event in driven.record.events)
    assert driven.world.rules.breaches == []
    assert "cvs, analyser: missing" in cellctl("run", "type1", "--vehicle", "petrol", "--cell", cell).stderr


def aborting_at(step):
    def arrange(world, feed, desk):
        feed.subscribe(lambda topic, message: topic == "event" and message["message"] == step and desk.abort("update"))

    return arrange


@pytest.mark.slow
def test_a_depleting_test_goes_on_after_a_restart_with_bags_unread(tmp_path):
    asked = {"procedure": "charge-depleting", "vehicle": small(tmp_path, "plug-in", 150)}
    first = simulate(tmp_path / "a", arrange=aborting_at("Reading bag pair 2"), **asked)
    assert first.result.verdict == "void"
    before = first.world.books.truth
    run = simulate(tmp_path / "b", after=tmp_path / "a", world=first.world, **asked)
    assert run.result.verdict == "valid", run.result.reasons
    assert any(name.startswith("restart") for name in run.warned)
    truth = {key: before[key] + run.world.books.truth[key] for key in ("co2_g", "battery_change_wh")}
    cycles = [cycle.total for cycle in run.result.cycles]
    assert battery_wh(run) == pytest.approx(truth["battery_change_wh"], rel=0.002)
    assert sum(each.co2_g_per_km * each.distance_km for each in cycles) == pytest.approx(truth["co2_g"], rel=0.01)
    assert run.result.charge_depleting.transition_cycle == len(cycles) - 1 >= 2
    assert run.handoff.evidence.breaks_s[0] > 120 + run.handoff.evidence.breaks_s[1]
    assert run.world.rules.breaches == []


def test_a_depleting_test_that_stopped_in_a_cycle_cannot_go_on(tmp_path):
    simulate(tmp_path, "driver-abort@5", procedure="charge-depleting", vehicle="plug-in")
    refused = cellctl("run", "charge-depleting", "--vehicle", "plug-in", *ON_SHORT, "--after", tmp_path)
    assert refused.returncode == 2 and "did not end in a soak" in refused.stderr


@pytest.mark.slow
def test_a_recharge_goes_on_after_a_kill(tmp_path):
    arguments = ("run", "recharge", "--vehicle", "electric", "--simulate")
    whole = simulate(tmp_path / "whole", procedure="recharge", vehicle="electric", cycle=None)
    with started(*arguments, "--time-scale", 200, "--out", tmp_path / "a", log=tmp_path / "log"):
        wait_for(lambda: "Charging" in (tmp_path / "log").read_text())
        time.sleep(1)
    assert read_record(tmp_path / "a").stop is None
    run = simulate(tmp_path / "b", procedure="recharge", vehicle="electric", cycle=None, after=tmp_path / "a")
    assert run.result.verdict == "valid" and run.handoff.evidence.longest_mains_gap_s >= 120
    assert run.handoff.recharge_energy_wh == pytest.approx(whole.world.car.mains_energy_wh, rel=0.003)


@pytest.mark.slow
def test_a_power_cut_is_not_the_end_of_charge(tmp_path):
    run = simulate(tmp_path, "mains-cut@300+900", procedure="recharge", vehicle="electric", cycle=None)
    assert run.handoff.recharge_energy_wh > 4600
    assert run.handoff.recharge_energy_wh == pytest.approx(run.world.car.mains_energy_wh, rel=0.003)


@pytest.mark.parametrize(("method", "share"), [("weighing", 0.03), slow("flow", 0.03), slow("pressure", 0.1)])
def test_hydrogen(tmp_path, method, share):
    """A few grams, read to 0.1 g or 1 kPa."""
    cycle = tmp_path / "cycle.csv"
    cycle.write_text("time_s,speed_kmh\n0,0\n4,0\n30,90\n70,90\n95,0\n98,0\n")
    run = simulate(tmp_path / "run", vehicle="fuel-cell", method=method, cycle=cycle)
    total = run.result.cycles[0].total
    assert total.fuel_kg_per_100km * total.distance_km / 100 == pytest.approx(
        run.world.books.truth["hydrogen_kg"], rel=share
    )


def test_a_recharge_that_has_begun_cannot_be_begun_again(tmp_path):
    car = small(tmp_path, "electric", 150)
    simulate(tmp_path / "range", "driver-abort@5", procedure="range", vehicle=car)
    asked = {"procedure": "recharge", "vehicle": car, "cycle": None, "after": tmp_path / "range"}
    simulate(tmp_path / "first", arrange=aborting_at("Charging"), **asked)
    with pytest.raises(InputError, match=r"Take it up with --after .*first"):
        simulate(tmp_path / "second", **asked)


@pytest.mark.slow
def test_a_guard_that_is_reset_late_in_a_break_costs_no_test(tmp_path):
    def reset_late(world, *_):
        world.before_step.append(lambda now_s: 170 < now_s < 171 and world.circuit.opened_by.clear())

    faults, car = ("driver-break@10+50", "guard-open@56"), small(tmp_path, "electric", 150)
    run = simulate(tmp_path / "run", *faults, procedure="range", vehicle=car, arrange=reset_late)
    on_books(run)
    assert run.handoff.evidence.breaks_s[0] > 100
