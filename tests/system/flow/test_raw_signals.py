"""A CVS without a volume counter: calibrated from the simulator's signals, then used in a test."""

import re
import shutil

import pytest

from cellctl.devices import DeviceError
from cellctl.errors import InputError
from cellctl.files.cell import read_cell
from cellctl.files.shipped import CONFIG
from cellctl.flow.calibration import Reading, calibrate
from cellctl.reports.calibration import cvs_toml
from cellctl_simulators import cell as simulated
from cellctl_simulators.models.flow_meter import raw_signals
from support import simulate, slow

RAW = {
    "pdp": ["pump_speed_rpm", "pump_outlet_pressure_kpa"],
    "cfv": ["venturi_outlet_pressure_kpa"],
    "ssv": ["pressure_drop_kpa"],
    "ufm": ["meter_flow_m3_per_min"],
}


def block(kind, choice=2):
    """The shipped cell uses choice 2: 9 m³/min at 300 K, with 99.15 kPa at the inlet."""
    readings = []
    for step in range(16):
        inlet_kpa = 100 - step / 2
        flow = 9 * inlet_kpa / 99.15 if kind == "cfv" else 10 - step / 8
        signals = raw_signals(flow, flow, 26.85, inlet_kpa) | {"temperature_c": 26.85, "pressure_kpa": inlet_kpa}
        if kind == "cfv":
            signals["venturi_outlet_pressure_kpa"] = 75  # one suction for all
        readings.append(Reading(step, choice, flow, signals | {"throat_diameter_mm": 60, "pipe_diameter_mm": 150}))
    found = calibrate(kind, readings)
    assert found.passed
    return cvs_toml(found)


@pytest.fixture
def raw_cell(tmp_path, monkeypatch):
    def make(signals, meter):
        config = shutil.copytree(CONFIG, tmp_path / "config")
        path = config / "maps" / "cvs.toml"
        if signals is not None:
            lines = [
                f'{n} = {{ table = "input", address = {2 * i}, type = "float32" }}\n' for i, n in enumerate(signals)
            ]
            path.write_text(re.sub(r"flow_m3_per_min .*\nvolume_l .*\n", "".join(lines), path.read_text()))
        (config / "cell.toml").write_text(f"{(config / 'cell.toml').read_text()}\n{meter}")
        monkeypatch.setattr(simulated, "CONFIG", config)
        return config / "cell.toml"

    return make


@pytest.mark.parametrize(("kind", "faults"), [*(slow(kind, []) for kind in RAW), ("pdp", ["cvs-silent@10+1.5"])])
def test_type1_finds_the_books(tmp_path, raw_cell, kind, faults):
    raw_cell(RAW[kind], block(kind))
    run = simulate(tmp_path / "run", *faults)
    assert run.outcome.ended == "completed" and run.failed == []
    assert run.channel("cvs_volume_l")[-1] < 1e6  # the PLC's own counter starts above that
    assert max(map(abs, run.co2_errors_pct())) < 1


@pytest.mark.slow
def test_the_constants_decide_the_result(tmp_path, raw_cell):
    raw_cell(RAW["ufm"], f"[[cvs.meter.ufm]]\nflow_choice = 2\nkv = {1.04 / 1.025}")
    assert simulate(tmp_path / "run").co2_errors_pct() == pytest.approx([4, 4], abs=1)


def test_a_venturi_that_loses_suction_stops_the_test(tmp_path, raw_cell):
    raw_cell(RAW["cfv"], block("cfv"))
    assert simulate(tmp_path / "run", "cvs-flow-lost@10").outcome.ended == "fault"


def test_a_choice_without_constants_is_refused(tmp_path, raw_cell):
    raw_cell(RAW["ufm"], block("ufm", choice=3))
    run = simulate(tmp_path / "run")
    assert "no constants for flow choice 2" in run.outcome.reason and not run.world.cvs.blower_on


@pytest.mark.parametrize(
    ("signals", "meter", "message"),
    [
        (RAW["pdp"], "", "give cvs.meter"),
        (None, block("pdp"), "take flow_m3_per_min, volume_l out of the map"),
        (["pump_speed_rpm"], block("pdp"), "also needs pump_outlet_pressure_kpa"),
        (RAW["ufm"], "[[cvs.meter.ufm]]\nflow_choice = 2\nkw = 1", "Did you mean kv"),
    ],
)
def test_map_and_meter_must_agree(raw_cell, signals, meter, message):
    with pytest.raises(InputError, match=message):
        read_cell(raw_cell(signals, meter))


async def test_a_bad_signal_stays_out_of_the_volume(raw_cell, monkeypatch):
    driver = read_cell(raw_cell(RAW["ufm"], block("ufm"))).build_drivers()["cvs"]
    flows = iter([0, 1e9, 0])

    async def values():
        idle = dict.fromkeys(driver.map.read, 0)
        return idle | {"blower_on": True, "flow_choice": 2, "meter_flow_m3_per_min": next(flows)}

    monkeypatch.setattr(driver, "values", values)
    await driver.read()
    with pytest.raises(DeviceError, match="plausible"):
        await driver.read()
    assert (await driver.read()).volume_l == 0
