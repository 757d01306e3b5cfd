"""Cells that differ from the shipped one: a fan or dyno set by hand, two axles, the vehicle's own signals."""

import re

import pytest

from cellctl.record import facts
from support import edit, new_cell, simulate

TWO_AXLES = 'second_speed_kmh = { table = "input", address = 40, type = "float32" }\n\n[write]'


@pytest.fixture
def cell(tmp_path, monkeypatch):
    monkeypatch.setattr("cellctl_simulators.cell.CONFIG", tmp_path)
    return new_cell(tmp_path)


def without(path, pattern):
    text, count = re.subn(pattern, "", path.read_text(), flags=re.MULTILINE)
    assert count
    path.write_text(text)


@pytest.mark.slow
def test_a_fan_and_a_dyno_that_are_set_by_hand(tmp_path, cell):
    """The dyno tells only its speed, force and distance, the emergency stop and the pendant."""
    without(cell, r"^\[fan\].*\n(.+\n)+")
    edit(cell, "\naxles = 1", "\nset_by_hand = true\naxles = 1")
    without(
        tmp_path / "maps" / "dyno.toml", r"^\[write\](.|\n)*|^(mode|f[012]_n|inertia|engine|brake|lift|watchdog).*\n"
    )
    run = simulate(tmp_path / "run", operator="Shift A")
    assert run.result.verdict == "valid" and {"fan", "dyno-by-hand"} <= set(run.warned)
    assert max(map(abs, run.co2_errors_pct())) < 1
    fan, dyno = run.record.facts(facts.SET_BY_HAND)
    assert fan == facts.SetByHand("fan", by="Shift A")
    assert f"f0 {run.world.true_dyno_setting.f0_n:.2f} N" in dyno.setting
    assert run.world.rules.breaches == []


@pytest.mark.slow
@pytest.mark.parametrize(("faults", "failed"), [((), []), (("axles-apart@0",), ["axle-distance"])])
def test_two_axles(tmp_path, cell, faults, failed):
    edit(cell, "\naxles = 1", "\naxles = 2")
    edit(tmp_path / "maps" / "dyno.toml", "\n[write]", TWO_AXLES)
    run = simulate(tmp_path / "run", *faults)
    assert run.failed == failed
    apart = run.handoff.evidence.axle_differences
    assert apart.distance_pct == pytest.approx(0.5 * len(faults), abs=0.03)
    assert apart.step_m == pytest.approx(len(faults) * 0.005 * 50 / 3.6 * 0.2, abs=0.002)


@pytest.mark.slow
def test_the_vehicles_own_signals_excuse_full_accelerator(tmp_path, cell):
    obd = 'driver = "obd"\ninterface = "socketcand"\naddress = "127.0.0.1:15028"\nchannel = "obd"\n'
    cell.write_text(f"{cell.read_text()}\n[channels.obd]\n{obd}pedal_released_pct = 15\npedal_floored_pct = 78\n")
    cycle = tmp_path / "too-steep.csv"
    cycle.write_text("time_s,speed_kmh\n0,0\n6,0\n26,60\n27,90\n50,90\n75,0\n78,0\n")
    run = simulate(tmp_path / "run", cycle=cycle)
    checks = {check.id: check for check in run.result.checks}
    assert checks["full-accelerator"].value > 1 and checks["excursions"].status == "pass"
    assert any(25 < start_s < 28 < end_s for start_s, end_s in run.handoff.cycles[0].full_accelerator_s)
    assert run.handoff.evidence.preparation.coolant_c == pytest.approx(run.world.room.temperature_c, abs=2)
    assert any("VIN" in event.message for event in run.record.events)


def test_a_device_that_answers_only_after_the_start_is_named_in_the_record(tmp_path):
    def wake_late(world, *_):
        world.wires["ambient"].fault = "silent"
        world.before_step.append(lambda now_s: now_s > 9 and setattr(world.wires["ambient"], "fault", None))

    record = simulate(tmp_path, procedure="drive", arrange=wake_late).record
    assert "ambient" not in record.start.identities
    assert "simulator" in record.identities["ambient"].lower()
