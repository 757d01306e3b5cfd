"""The equipment checks, and the register that they keep."""

from datetime import date, timedelta

import pytest

from cellctl.files.cell import read_cell
from cellctl.files.register import CalibrationEntry, instrument, read_register, standings
from cellctl.files.vehicle import read_vehicle
from cellctl.model.measurements import Converter
from cellctl.regulations.calibration import CALIBRATIONS
from cellctl.results.equipment.instruments import nox_converter
from cellctl_simulators.cell import simulated_cell
from support import cellctl, cellctl_json, new_cell, sim_process, simulate, slow


@pytest.mark.parametrize(
    ("procedure", "defect", "check"),
    [
        slow("unloaded-coastdown", "dyno-inertia", "unloaded-coastdown"),
        slow("parasitic-losses", "dyno-friction", "parasitic-losses"),
        ("propane-injection", "propane-leak", "injection"),
        slow("linearity", "analyser-nonlinear", "linearity"),
    ],
)
def test_a_check_passes_a_sound_cell_and_fails_its_defect(tmp_path, procedure, defect, check):
    assert simulate(tmp_path / "sound", procedure=procedure, cycle=None).result.verdict == "valid"
    run = simulate(tmp_path / "defective", f"{defect}@0", procedure=procedure, cycle=None)
    assert (set(run.failed), run.world.rules.breaches) == ({check}, [])


def test_the_converters_check_does_too_and_keeps_the_register():
    procedure, defect, check = "nox-converter", "converter-worn", "converter"
    assert cellctl_json("run", procedure, "--simulate", "--out", "first")["result"]["verdict"] == "valid"
    cell = simulated_cell(read_vehicle("petrol"))
    assert read_register(cell)[0].stands(cell)
    assert cellctl("amend", "first", "--by", "me", "--why", "the wrong gas", "--void").returncode == 0
    assert not read_register(cell)[0].stands(cell)
    failed = cellctl_json("run", procedure, "--simulate", "--fault", f"{defect}@0", status=3)
    assert {each["id"] for each in failed["result"]["checks"] if each["status"] == "fail"} == {check}
    assert failed["safety_breaches"] == []
    entries = read_register(cell)
    assert [(CALIBRATIONS[entry.item].procedure, entry.passed) for entry in entries] == [
        (procedure, True),
        (procedure, False),
    ]


def test_ozone_that_is_left_on_does_not_pass_a_worn_converter():
    checks, _ = nox_converter(Converter(first=80, c=72, d=16, a=44, b=44, last=49))
    assert [check.status for check in checks] == ["not-measured"]


def test_converter_efficiency():
    checks, _ = nox_converter(Converter(first=80, c=72, d=16, a=70.6, b=72, last=80))
    assert checks[0].value == pytest.approx(97.5)


@pytest.mark.parametrize(
    ("item", "done", "last_day"),
    [
        ("dyno-force", "2026-01-01", "2027-01-06"),
        ("cvs-injection", "2026-01-01", "2026-01-08"),
        ("nox-converter", "2026-01-31", "2026-02-28"),
        ("analyser-linearity", "2026-08-15", "2027-02-15"),
        ("microgram-balance", "2026-01-15", "2027-01-15"),
        ("particle-counter", "2026-01-15", "2027-02-15"),
        ("particle-remover", "2026-01-15", "2026-07-15"),
    ],
)
def test_an_interval_ends_on_its_last_day(item, done, last_day):
    cell, last_day = simulated_cell(read_vehicle("petrol")), date.fromisoformat(last_day)
    entries = [CalibrationEntry(cell=cell.name, day=done, source="a certificate", item=item)]
    for today, status in ((last_day, "due soon"), (last_day + timedelta(days=1), "overdue")):
        assert next(each.status for each in standings(cell, entries, today, False) if each.item == item) == status


def test_certificates_are_entered_and_a_simulators_history_counts_for_no_real_cell(tmp_path):
    cell = new_cell(tmp_path)
    with sim_process(cell):
        notes = {note["name"]: note for note in cellctl_json("check", "--cell", cell)["notes"]}
    assert notes["calibration"]["ready"]
    assert {item["status"] for item in cellctl_json("calibration", "--cell", cell)["items"]} == {"never done"}

    entry = ("calibration", "dyno-force", "--cell", cell, "--certificate", "Lab 7/221", "--serial-number", "A1")
    assert cellctl(*entry, "--date", date.today() + timedelta(days=1)).returncode == 2
    first = cellctl_json(*entry, "--date", date.today())["items"][0]
    assert (first["status"], first["last"]["source"], first["last"]["serial_number"]) == ("current", "Lab 7/221", "A1")
    assert len(read_register(read_cell(cell))) == len(CALIBRATIONS) + 1


def test_an_overdue_item_blocks_a_regulated_test_unless_overridden(tmp_path, monkeypatch):
    monkeypatch.setattr("cellctl.app.prepare.simulated_calibrations", lambda _: [])
    blocked = simulate(tmp_path / "blocked", cycle=None)
    assert (blocked.record, "calibration: never done: dyno-force" in blocked.outcome.reason) == (None, True)
    run = simulate(tmp_path / "run", "driver-abort@1", cycle=None, override="the certificate is in the post")
    overridden = next(check for check in run.result.checks if check.id == "override")
    assert (overridden.status, "in the post" in overridden.message) == ("not-measured", True)


def with_keys(cell, section, **keys):
    return cell.model_copy(update={section: getattr(cell, section).model_copy(update=keys)})


def statuses(cell, *entries):
    return {each.item: each.status for each in standings(cell, list(entries), date.today(), False)}


def entry_for(cell, item, **more):
    keys = {"cell": cell.name, "day": date.today(), "source": "x", "item": item}
    return CalibrationEntry(**keys | instrument(cell, item) | more)


def test_a_certificate_does_not_pass_to_another_instrument():
    cell = with_keys(simulated_cell(read_vehicle("petrol")), "ambient", serial_number="A1")
    probe = entry_for(cell, "ambient-humidity", serial_number="the probe's")
    assert statuses(cell, probe)["ambient-humidity"] == "current"
    assert statuses(with_keys(cell, "ambient", serial_number="B2"), probe)["ambient-humidity"] == "never done"


def test_the_items_follow_what_the_cell_uses():
    cell = simulated_cell(read_vehicle("petrol")).model_copy(update={"not_fitted": ["ch4-cutter"]})
    assert "ch4-cutter" not in statuses(cell)
    assert "ch4-cutter" in statuses(with_keys(cell, "analyser", methane_method="cutter-methane"))
    assert "particle-counter" not in statuses(cell.model_copy(update={"particle_counter": None}))
    remover = entry_for(cell, "particle-remover", day=date(2026, 1, 15), temperature_alarms=True)
    assert remover.last_day == date(2027, 2, 15)
