import random
import re
import tomllib
from pathlib import Path
from types import SimpleNamespace

import cantools
import pytest

from cellctl.app import prepare
from cellctl.files.cell import CellFile
from cellctl_drivers.ivt import IvtSettings
from cellctl_simulators.servers.ivt import IvtSensor
from support import simulate


def test_the_ivt_simulators_frames_decode_with_the_makers_dbc(shared):
    dbc = cantools.database.load_file(shared / "outside/can/IVT-S_12082020.dbc", strict=False)
    settings = IvtSettings(interface="virtual", channel="can0", discharge="negative")
    sensor, heard = IvtSensor(settings, SimpleNamespace(current_a=-120, voltage_v=360), random.Random(0)), []
    for command in ("340001", "26020064", "27020064", "340101"):
        sensor.hear(0x411, bytes.fromhex(command).ljust(8, b"\0"))
    sensor.listeners.append(heard.append)
    for step in range(50):
        sensor.step(0.02, 0.02 * step)
    values = {}
    for can_id, data in re.findall(r"frame (\w+) \S+ (\w+)", b"".join(heard).decode()):
        values |= dbc.decode_message(int(can_id, 16), bytes.fromhex(data), decode_choices=False)
    results = [values[f"IVT_Result_{name}"] for name in ("I", "U1", "As", "Wh")]
    assert results == pytest.approx([-120_000, 360_000, -120, -12], rel=1e-3)
    assert values["IVT_MsgCount_Result_I"] == 50 % 16
    assert not any(value for name, value in values.items() if "Error" in name)


@pytest.fixture
def on_can(monkeypatch):
    """The simulated cell, with the manual's own examples for its dyno, battery and channels."""
    manual = (Path(__file__).parents[3] / "docs/reference/can.md").read_text()
    keys = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)))
    keys["batteries"] = {"12v": keys["batteries"]["traction"]}
    keys["channels"]["obd"]["values"] = ["coolant_c"]
    examples, usual = CellFile(name="can", **keys), prepare.simulated_cell
    sections = {name: getattr(examples, name) for name in keys}
    monkeypatch.setattr(prepare, "simulated_cell", lambda vehicle: usual(vehicle).model_copy(update=sections))


def test_type_1_with_everything_on_can(tmp_path, on_can):
    run = simulate(tmp_path / "run", "dyno-silent@10+1", "current-silent@30+4")
    assert (run.outcome.ended, run.result.verdict, run.failed) == ("completed", "valid", [])
    total, truth = run.result.cycles[0].total, run.world.books.truth
    assert total.distance_km == pytest.approx(truth["distance_km"], rel=2e-3)
    assert total.battery_change_wh == pytest.approx(truth["battery_change_wh"], rel=0.02, abs=0.01)
    assert max(map(abs, run.co2_errors_pct())) < 1  # the first phase is 0.66 % low on Modbus too
    assert all("simulator" in text.lower() for text in run.record.start.identities.values())
    logged = {name: [v for v in run.channel(name) if v is not None] for name in ("engine_speed_rpm", "coolant_c")}
    assert 800 in logged["engine_speed_rpm"] and max(logged["engine_speed_rpm"]) > 2000
    assert logged["coolant_c"][0] == pytest.approx(23, abs=1) and logged["coolant_c"][-1] > 27
    assert run.channel("coolant_c")[-1] is None  # the key is off
