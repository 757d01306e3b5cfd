"""Against `cellctl sim` in another process, over loopback TCP, a pty and a CAN gateway."""

import re

import pytest

from support import cellctl, cellctl_json, edit, new_cell, sim_process


def on_serial_port(cell, device, port):
    text, count = re.subn(
        rf'(\[{device}\]\ndriver = .*\n)address = "[^"]*"', rf'\1serial_port = "{port}"', cell.read_text()
    )
    assert count == 1
    cell.write_text(text)


def test_type1_in_real_time(tmp_path):
    cell, cycle = new_cell(tmp_path), tmp_path / "tiny.csv"
    cycle.write_text("time_s,speed_kmh\n0,0\n3,0\n12,35\n17,35\n25,0\n27,0\n")
    on_serial_port(cell, "fan", tmp_path / "fan-port")
    on_serial_port(cell, "analyser", tmp_path / "bench-port")
    with sim_process(cell) as (_, log):
        checked = cellctl_json("check", "--cell", cell)
        assert checked["devices"]["ambient"]["values"]["temperature_c"] == pytest.approx(23, abs=1)
        vehicle = tmp_path / "vehicles" / "petrol.toml"
        run = cellctl_json("run", "type1", "--vehicle", vehicle, "--cell", cell, "--cycle", cycle)
    result = run["result"]
    assert (result["verdict"], result["simulated"], result["regulated"]) == ("valid", True, False)
    assert run["folder"].startswith(str(tmp_path / "runs"))
    assert "UNSAFE" not in log.read_text()


def test_check_and_run_name_what_does_not_answer(tmp_path):
    cell = new_cell(tmp_path)
    checked = cellctl("check", "--cell", cell)
    assert checked.returncode == 4
    assert checked.stdout.count("FAILED") == 6
    run = cellctl_json("run", "drive", "--vehicle", "petrol", "--cell", cell, status=4)
    assert (run["folder"], run["result"]) == (None, None)
    assert "dyno: cannot reach 127.0.0.1" in run["reason"]


def test_sim_serves_loopback_alone(tmp_path):
    cell = new_cell(tmp_path)
    edit(cell, 'modbus-dyno"\naddress = "127.0.0.1', 'modbus-dyno"\naddress = "0.0.0.0')
    done = cellctl("sim", "--cell", cell, "--vehicle", "petrol")
    assert (done.returncode, "not a loopback address" in done.stderr) == (2, True)
