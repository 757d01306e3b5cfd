"""Cells that differ from the shipped one: a fan or dyno set by hand, two axles, the vehicle's own signals."""

import re

import pytest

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
    fan, dyno = run.record.facts("set_by_hand")
    assert fan == {"device": "fan", "by": "Shift A"}
    assert f"f0 {run.world.true_dyno_setting.f0_n:.2f} N" in dyno["setting"]
    assert run.world.rules.breaches == []


@pytest.mark.parametrize(("faults", "failed"), [((), []), (("axles-apart@0",), ["axle-distance"])])
def test_two_axles(tmp_path, cell, faults, failed):
    edit(cell, "\naxles = 1", "\naxles = 2")
    edit(tmp_path / "maps" / "dyno.toml", "\n[write]", TWO_AXLES)
    run = simulate(tmp_path / "run", *faults)
    assert run.failed == failed
    apart = run.handoff.evidence.axle_differences
    assert apart.distance_pct == pytest.approx(0.5 * len(faults), abs=0.03)
    assert apart.step_m == pytest.approx(len(faults) * 0.005 * 50 / 3.6 * 0.2, abs=0.002)
