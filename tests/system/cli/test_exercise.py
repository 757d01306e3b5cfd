import tomllib

import pytest

from cellctl.app.commissioning import exercise_outputs, read_cell_to_commission
from cellctl.cli.output import say
from cellctl.commissioning.exercise import Attendant, exercise
from cellctl.control.lock import sole_controller
from cellctl.errors import InputError, NotReadyError
from commissioning import beside, cell_file, world_of
from support import edit, free_ports


@pytest.fixture
def world(tmp_path):
    return world_of(cell_file(tmp_path))


def work(world, output, answers=("yes",), when=lambda: False, then=None):
    """`then(interruptions)` happens at every step from the first at which `when()` holds."""
    answers, interruptions, begun = iter(answers), [], []

    async def ask(_):
        answer = next(answers)
        return answer() if callable(answer) else answer

    def meddle(_):
        if begun or when():
            begun.append(then(interruptions))

    world.every_step.append(meddle)
    return beside(world, exercise(world.cell, output, Attendant(ask, say, print, interruptions)))


def at_rest(world):
    cvs, dyno = world.cvs, world.dyno
    working = (
        world.fan.running,
        cvs.blower_on,
        cvs.filling_pair,
        cvs.bag_action != "none",
        dyno.brake_on,
        dyno.lift_up,
    )
    return not any(working) and not any(each.watchdog.tripped for each in (cvs, dyno, world.fan))


def writes(world):
    return sum(wire.writes for wire in world.wires.values())


def test_each_output_is_worked_and_restored(world):
    seen, load, dyno = set(), dict(world.dyno.load), world.dyno

    def note(_):
        states = {"fan": world.fan.speed_pct > 29, "brake": dyno.brake_on, "lift": dyno.lift_up}
        states |= {"load": dyno.load["inertia_kg"] > load["inertia_kg"] + 49, "pair 4": world.cvs.filling_pair == 4}
        assert sum(states.values()) <= 1
        assert (dyno.rollers.held_at_kmh, dyno.rollers.simulating) == (None, False)
        seen.update(name for name, on in states.items() if on)

    world.every_step.append(note)
    assert work(world, None, ["yes"] * 7)
    assert seen == {"fan", "brake", "lift", "load", "pair 4"}
    assert at_rest(world) and dyno.load == pytest.approx(load)


def test_the_air_speed_table_is_printed_to_paste(world, capsys):
    def anemometer():
        return f"{world.fan.air_speed_kmh:.1f}".replace(".", ",")

    assert work(world, "air-speed", ["yes", "nan", anemometer, "3", *[anemometer] * 4])
    table = tomllib.loads(capsys.readouterr().out)["air_speed"]
    assert table == [pytest.approx(row, abs=2) for row in world.cell.fan.air_speed]
    assert at_rest(world)


def test_nothing_is_written_without_a_yes(world):
    assert not work(world, None, ["y", "", "no", "yes please", "n", "n", "n"])
    assert writes(world) == 0


@pytest.mark.parametrize(
    ("words", "arise"),
    [
        ("a guard is open", lambda world: world.circuit.opened_by.add("guard_open")),
        ("engine is running", lambda world: setattr(world.dyno, "frozen", {"engine_running": True})),
        ("rollers are turning", lambda world: setattr(world.dyno, "speed_error_kmh", 0.5)),
        ("does not answer", lambda world: setattr(world.wires["dyno"], "fault", "silent")),
    ],
)
@pytest.mark.parametrize("output", ["lift", "fan"])
def test_a_hazard_forbids_it(world, output, words, arise):
    arise(world)
    with pytest.raises(NotReadyError, match=words):
        work(world, output)
    assert writes(world) == 0


def test_an_old_speed_of_zero_moves_no_brake(world):
    assert not work(world, "brake", [lambda: setattr(world.wires["dyno"], "fault", "silent") or "yes"])
    assert writes(world) == 0


def test_a_lift_is_not_moved_back_once_the_rollers_turn(world, capsys):
    assert not work(
        world, "lift", when=lambda: world.dyno.lift_up, then=lambda _: setattr(world.dyno, "speed_error_kmh", 3)
    )
    assert world.dyno.lift_up and writes(world) == 1
    assert "NOT RESTORED" in capsys.readouterr().err


@pytest.mark.parametrize("output", ["bag-valves", "fan"])
def test_ctrl_c_restores(world, output):
    assert not work(
        world, output, when=lambda: world.cvs.filling_pair or world.fan.running, then=lambda i: i.append("C")
    )
    assert writes(world) and at_rest(world)


def test_an_engine_that_starts_keeps_its_extraction(world):
    def start(_):
        world.dyno.frozen = {"engine_running": True}

    assert not work(world, "bag-valves", when=lambda: world.cvs.filling_pair, then=start)
    assert (world.cvs.blower_on, world.cvs.filling_pair) == (True, 0)


def test_the_lock_and_an_output_that_the_map_lacks(tmp_path):
    path = cell_file(tmp_path, "dyno")
    edit(path, "127.0.0.1:15020", f"127.0.0.1:{free_ports(1)[0]}")
    with pytest.raises(InputError, match="writes lift"):
        exercise_outputs(read_cell_to_commission(path), "lift", Attendant(None, say, print, []))
    with sole_controller(world_of(path).cell), pytest.raises(NotReadyError, match="Another cellctl"):
        exercise_outputs(read_cell_to_commission(path), "lift", Attendant(None, say, print, []))
