"""An instrument that is wrong, or an entry that cannot be true, is refused or voids the test, and is named."""

import pytest

from cellctl.app.amend import amend
from cellctl.app.prepare import prepare
from cellctl.app.request import Request, Simulation
from cellctl.app.run_folder import recover_run
from cellctl.errors import InputError
from cellctl.files.shipped import CONFIG
from cellctl_simulators.faults import EFFECTS
from commissioning import beside, cell_file, checked, world_of
from support import simulate, slow


def from_the_outset(*faults):
    def arrange(world, *_):
        for fault in faults:
            EFFECTS[fault](world, True)

    return arrange


def swap_sensors(world, *_):
    low, high = world.sensors["12v"], world.sensors["traction"]
    low._battery, high._battery = high._battery, low._battery


def message(run, id):
    return next(check.message for check in run.result.checks if check.id == id)


@pytest.mark.parametrize(
    ("vehicle", "arrange", "words"),
    [
        ("petrol", from_the_outset("cvs-reads-high"), "settles at 10.8"),
        ("petrol", from_the_outset("cvs-reads-low"), "below what the chosen 9 m³/min gives"),
        ("petrol", lambda world, *_: setattr(world.cvs, "meter_gain", 0.9), "below what the chosen"),
        ("petrol", from_the_outset("dyno-slow"), "dyno: its link is too slow. An answer takes 150 ms"),
        ("petrol", from_the_outset("cvs-slow"), "cvs: its link is too slow"),
        ("petrol", from_the_outset("barometer-low"), "the CVS reads 100.5 kPa and the barometer"),
        ("petrol", from_the_outset("voltage-doubled"), "reads 25.2 V, where its nominal voltage is 12 V"),
        ("hybrid", swap_sensors, "Is that the sensor of traction?"),
    ],
)
def test_it_is_refused_before_the_vehicle_is_started(tmp_path, vehicle, arrange, words):
    run = simulate(tmp_path, vehicle=vehicle, arrange=arrange)
    assert (run.outcome.ended, run.world.books.start_s) == ("fault", None)
    assert words in run.outcome.reason


def test_check_refuses_a_slow_link(tmp_path):
    world = world_of(path := cell_file(tmp_path, "dyno"))
    EFFECTS["dyno-slow"](world, True)
    survey = beside(world, checked(path))
    assert "An answer takes 150 ms, and above 75 ms" in survey["devices"]["dyno"]["error"]
    assert (survey["ok"], survey["procedures"]["drive"]["can_run"]) == (False, False)


@pytest.mark.parametrize(
    ("vehicle", "fault", "check", "words"),
    [
        ("petrol", "cvs-reads-high@12", "cvs-flow-off", "above what the chosen"),
        slow("petrol", "dyno-reads-fast@0", "dyno-inertia", "scale of roller speed"),
        slow("petrol", "barometer-low@0", "cvs-pressure", "One of the two sensors"),
        slow("petrol", "low-voltage-off-cable@0", "battery-sensor", "on the cable"),
        slow("petrol", "current-tenfold@0", "battery-sensor", "no starter's draw"),
        ("hybrid", "low-voltage-reversed@0", "battery-sensor", "12v is reversed"),
        slow("hybrid", "current-tenfold@0", "current-sign", "unit right"),
        slow("fuel-cell", "low-voltage-off-cable@0", "battery-sensor", "on the cable"),
    ],
)
def test_it_voids_the_test(tmp_path, vehicle, fault, check, words):
    run = simulate(tmp_path, fault, vehicle=vehicle)
    assert check in run.failed and words in message(run, check)


@pytest.mark.parametrize("regulation", ["eu-2017", "r154-1a"])
def test_a_link_that_turns_slow_is_named_and_the_driver_is_not(tmp_path, regulation):
    run = simulate(tmp_path, "dyno-slow@0", procedure="drive", regulation=regulation)
    assert run.failed == ["empty-samples"] and "150 ms" in message(run, "dyno-slow")
    in_cycle = [speed for speed, phase in zip(run.channel("speed_kmh"), run.channel("phase"), strict=True) if phase]
    assert f"{in_cycle.count(None)} have no roller speed" in message(run, "empty-samples")


def amended(folder, **entries):
    return amend(folder, "a test", "a correction", None, entries).result


@pytest.mark.slow
def test_an_amendment_saves_a_test_whose_sensor_was_reversed(tmp_path):
    run = simulate(tmp_path, "current-reversed@0")
    assert run.failed == ["battery-sensor"]
    recover_run(tmp_path)
    result = amended(tmp_path, **{"batteries.12v.reversed": "yes"})
    assert result.verdict == "valid"
    assert result.cycles[0].total.battery_change_wh == pytest.approx(
        run.world.books.truth["battery_change_wh"], abs=0.03
    )


@pytest.mark.slow
def test_amend_refuses_what_cannot_be_true(tmp_path):
    assert simulate(tmp_path).warned == ["pm-weights"]
    recover_run(tmp_path)
    amended(tmp_path, soak_min_c="22")
    for entries, words in (
        ({"vehicle.fuel.density_kg_per_l": "0.4762"}, "not the density of E10"),
        ({"soak_min_c": "25", "soak_max_c": "20"}, "25 °C, is above its highest, 20 °C"),
        ({"soak_max_c": "21"}, "22 °C, is above its highest, 21 °C"),
        ({"odometer_km": "1e12"}, "at most 10,000,000"),
        ({"batteries.12v.reversed": "yes"}, "do not bear that out"),
    ):
        with pytest.raises(InputError, match=words):
            amended(tmp_path, **entries)


def test_planning_refuses_what_cannot_be_true(tmp_path):
    (path := tmp_path / "e85.toml").write_text((CONFIG / "vehicles/petrol.toml").read_text().replace('"e10"', '"e85"'))
    with pytest.raises(InputError, match=r"e85\.toml: fuel\.density_kg_per_l: 0\.748 kg/l is not the density of E85"):
        prepare(Request(procedure="type1", vehicle=str(path), cell=Simulation()))
    soak = {"soak_min_c": 25.0, "soak_max_c": 20.0}
    with pytest.raises(InputError, match="Are they swapped"):
        prepare(Request(procedure="type1", vehicle="petrol", cell=Simulation(), entered=soak))
