"""Another maker's Modbus master, libmodbus, against `cellctl sim`, with the values of docs/reference/devices.md."""

import re
import shutil
import subprocess
import tomllib

import pytest

from support import edit, new_cell, sim_process


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
def test_mbpoll_reads_and_writes_the_simulators(tmp_path):
    cell, port = new_cell(tmp_path), tmp_path / "rs485"
    edit(cell, '\nmap = "maps/dyno.toml"', '\nmap = "maps/dyno-imperial.toml"')
    sections = tomllib.loads(cell.read_text())
    edit(cell, f'address = "{sections["fan"]["address"]}"', f"serial_port = '{port}'")

    def mbpoll(device, options, *values):
        tcp = ["-p", sections[device]["address"].partition(":")[2], "127.0.0.1"]
        line = ["-m", "rtu", "-P", "none", str(port)] if device == "fan" else tcp
        command = ["mbpoll", "-1", "-o", "5", *options.split(), *line, *values]
        done = subprocess.run(command, capture_output=True, text=True, timeout=20, check=True)
        return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]

    with sim_process(cell):
        humidity_pct, temperature_c = mbpoll("ambient", "-a 240 -t 4:float -r 1 -c 2")
        assert (humidity_pct, temperature_c) == (pytest.approx(50, abs=5), pytest.approx(23, abs=1))
        assert mbpoll("ambient", "-a 240 -t 4:float -r 43") == pytest.approx([1000], abs=15)
        assert mbpoll("dyno", "-t 4:float -r 107") == pytest.approx([900 / 0.45359237], abs=0.01)
        assert (mbpoll("dyno", "-t 4 -r 115"), mbpoll("dyno", "-t 1 -r 1 -c 3")) == ([10], [1, 1, 0])
        mbpoll("dyno", "-t 4:float -r 203", "25.5")
        assert mbpoll("dyno", "-t 4:float -r 109") == [25.5]
        mbpoll("dyno", "-t 0 -r 1", "1")
        assert mbpoll("dyno", "-t 1 -r 5") == [1]
        mbpoll("cvs", "-t 4 -r 2", "3")
        assert mbpoll("cvs", "-t 3 -r 10") == [3]
        assert mbpoll("cvs", "-t 3:float -B -r 7") == pytest.approx([100], abs=2)
        assert mbpoll("fan", "-t 4 -r 5814") == [3]
        for word in ("1142", "1143", "1151"):
            mbpoll("fan", "-t 4 -r 1", word)
        assert int(mbpoll("fan", "-t 4 -r 4")[0]) & 0x0004
