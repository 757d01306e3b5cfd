"""What the commands say of a cell that is not there, or not on loopback."""

from support import cellctl, cellctl_json, edit, new_cell


def test_check_and_run_name_what_does_not_answer(tmp_path):
    cell = new_cell(tmp_path)
    checked = cellctl("check", "--cell", cell)
    assert checked.returncode == 4
    assert checked.stdout.count("FAILED") == 9
    run = cellctl_json("run", "drive", "--vehicle", "petrol", "--cell", cell, status=4)
    assert (run["folder"], run["result"]) == (None, None)
    assert "dyno: cannot reach 127.0.0.1" in run["reason"]


def test_sim_serves_loopback_alone(tmp_path):
    cell = new_cell(tmp_path)
    edit(cell, 'modbus-dyno"\naddress = "127.0.0.1', 'modbus-dyno"\naddress = "0.0.0.0')
    done = cellctl("sim", "--cell", cell, "--vehicle", "petrol")
    assert (done.returncode, "not a loopback address" in done.stderr) == (2, True)
