"""The how-to, followed in real time against `cellctl sim`, over loopback TCP, ptys and a CAN gateway."""

import json
import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import CELLCTL, cellctl_json, edit, free_ports, started, wait_for

PAGE = Path(__file__).parents[3] / "docs" / "how-to" / "commissioning.md"
CELL, LOG = Path("lab/cell.toml"), Path("sim.log")


def rewire(cell):
    """All that is not on the page: ports that no other test has, and two devices on serial lines."""
    ports = free_ports(11)
    text = re.sub(r"127\.0\.0\.1:(150\d\d)", lambda old: f"127.0.0.1:{ports[int(old[1]) - 15020]}", cell.read_text())
    for device in ("fan", "analyser"):
        port = Path(f"{device}-port").resolve()
        text, count = re.subn(
            rf'(\n\[{device}\].*\ndriver = .*\n)address = "[^"]*"', rf'\1serial_port = "{port}"', text
        )
        assert count == 1
    cell.write_text(text)


@pytest.mark.slow
def test_the_how_to_ends_in_a_valid_test():
    printed = {}
    with ExitStack() as stack:
        for kind, block in re.findall(r"^```(\w+)\n(.*?)\n```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE):
            if kind == "diff":
                edit(CELL, *("\n".join(re.findall(rf"(?m)^[{sign}](.*)", block)) for sign in "-+"))
            elif kind == "text":
                assert block in list(printed.values())[-1]
            else:
                for program, command, *arguments in map(shlex.split, block.splitlines()):
                    assert (kind, program) == ("sh", "cellctl")
                    if command == "sim":
                        rewire(CELL)
                        stack.enter_context(started(command, *arguments, log=LOG))
                        wait_for(lambda: "rollers at rest" in LOG.read_text())
                        continue
                    typed = "yes\n" * (command == "exercise")
                    done = subprocess.run(
                        [CELLCTL, command, *arguments], input=typed, capture_output=True, text=True, timeout=400
                    )
                    assert done.returncode == 0, done.stderr + done.stdout
                    printed[command] = done.stdout
        checked = cellctl_json("check", "--cell", CELL)
    assert {"init", "check", "exercise", "run"} <= set(printed)
    assert '\nmap = "maps/dyno-imperial.toml"' in CELL.read_text()
    assert checked["devices"]["ambient"]["values"]["temperature_c"] == pytest.approx(23, abs=1)
    (found,) = Path("lab/runs").glob("*-type1-*/result.json")
    result = json.loads(found.read_text("utf-8"))
    assert (result["verdict"], result["simulated"], result["regulated"]) == ("valid", True, False)
    assert "UNSAFE" not in LOG.read_text()
