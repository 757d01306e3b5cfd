"""Commands in separate processes take turns at the register and at a run's files."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from cellctl.app.run_folder import recover_run
from cellctl.app.verify import verify
from cellctl.files import locks
from cellctl.files.shipped import CONFIG
from support import cellctl_process, simulate

ENTERING = """
import sys
from pathlib import Path
from cellctl.app.calibration import enter_certificate
from cellctl.regulations.calibration import CALIBRATIONS
print(flush=True)
sys.stdin.read()
for number in range(15):
    enter_certificate(Path(sys.argv[1]), [next(iter(CALIBRATIONS))], f"{sys.argv[2]}{number}", "2020-01-01")
"""
HOLDING = """
import sys
from pathlib import Path
from cellctl.files.locks import using_folder
with using_folder(Path(sys.argv[1]), only_reading=sys.argv[2] == "reading"):
    print(flush=True)
    sys.stdin.read()
"""


def python(script, *arguments):
    return subprocess.Popen([sys.executable, "-c", script, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@pytest.fixture
def run(tmp_path):
    simulate(tmp_path / "run", procedure="drive")
    recover_run(tmp_path / "run")
    return tmp_path / "run"


def test_no_entry_of_the_register_is_lost(tmp_path):
    shutil.copytree(CONFIG, tmp_path, dirs_exist_ok=True)
    processes = [python(ENTERING, tmp_path / "cell.toml", name) for name in "abc"]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
    for process in processes:
        with process:
            assert process.wait(100) == 0
    lines = next(tmp_path.rglob("register.jsonl")).read_text().splitlines()
    entered = sorted(f"{name}{number}" for name in "abc" for number in range(15))
    assert sorted(json.loads(line)["source"] for line in lines) == entered


@pytest.mark.slow
def test_commands_at_once_all_succeed(run):
    amend = ("amend", run, "--by", "A", "--why", "late", "--note")
    commands = [(*amend, "one"), ("verify", run), (*amend, "two"), ("report", run), ("recover", run), ("rederive", run)]
    with ThreadPoolExecutor(len(commands)) as pool:
        done = list(pool.map(lambda command: cellctl_process(*command), commands))
    assert [process.stderr for process in done if process.returncode] == []
    verification = verify(run)
    assert (verification.problems, verification.amendments) == ([], 2)
    left = {path.name for path in run.iterdir()} - {"simulator.json", "superseded"}
    assert left == {"record.sqlite", "handoff.json", "result.json", "report.html"}


def test_the_wait_has_a_limit_and_a_killed_command_leaves_no_lock(run, monkeypatch):
    monkeypatch.setattr(locks, "LONGEST_WAIT_S", 0.3)
    with python(HOLDING, run, "reading") as reader:
        reader.stdout.readline()
        assert verify(run).problems == []
        with pytest.raises(locks.InUseError, match=r"another cellctl has been using it for 0\.3 s"):
            recover_run(run)
    with python(HOLDING, run, "writing") as writer:
        writer.stdout.readline()
        with pytest.raises(locks.InUseError):
            verify(run)
        writer.kill()
    assert verify(run).problems == []
