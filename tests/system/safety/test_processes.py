"""Real controllers, signalled, killed and starved of disk, against `cellctl sim` in real time."""

import json
import random
import resource
import signal
import time

import pytest

from cellctl.control import readiness
from cellctl.record.reader import read_record
from support import (
    SHORT,
    cell_state,
    cellctl,
    cellctl_json,
    cellctl_process,
    new_cell,
    printed_link,
    sim_process,
    simulate,
    slow,
    started,
    wait_for,
)


def drive(cell, **options):
    arguments = ("--vehicle", "petrol", "--cell", cell, "--cycle", SHORT, "--out", cell.parent / "runs" / "a", "--json")
    return started("run", "drive", *arguments, log=cell.parent / "log", **options)


def last_state(sim_log):
    return sim_log.read_text().splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize("signals", [(signal.SIGINT, signal.SIGINT), (signal.SIGTERM,)])
def test_a_signal_ends_in_the_safe_state(tmp_path, signals):
    cell = new_cell(tmp_path)
    with sim_process(cell) as (_, sim_log), drive(cell) as run:
        wait_for(lambda: "rollers turning" in last_state(sim_log))
        for each in signals:
            time.sleep(0.3)
            run.send_signal(each)
        assert run.wait(60) == 4
        assert json.load(run.stdout)["ended"] == "aborted"
        assert last_state(sim_log) == "rollers at rest; engine off; dyno idle; fan off; blower off; bags sealed"
    assert cellctl_json("verify", tmp_path / "runs" / "a")["ok"]


@pytest.mark.slow
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_the_watchdogs_outlive_the_controller(tmp_path, blow):
    cell, folder = new_cell(tmp_path), tmp_path / "runs" / "a"
    with sim_process(cell) as (sim, sim_log):
        with drive(cell) as run:
            wait_for(lambda: "rollers turning" in last_state(sim_log))
            time.sleep(random.Random(blow).uniform(1, 5))
            run.send_signal(blow)
            safe = "rollers at rest; engine off; dyno idle; fan on; blower on; bags sealed"
            wait_for(lambda: last_state(sim_log) == f"{safe}; TRIPPED: dyno watchdog, fan watchdog, cvs watchdog")
            if blow == signal.SIGSTOP:
                assert "still under way" in cellctl_process("recover", folder).stderr
                run.send_signal(signal.SIGCONT)
                run.stdin.write("\n")
                run.stdin.flush()
                assert run.wait(60) == 4
                assert json.load(run.stdout)["reason"].startswith("The controller stalled for")
        refused = cellctl_json("run", "drive", "--vehicle", "petrol", "--cell", cell, status=4)
        assert "dyno watchdog: tripped" in refused["reason"]
        sim.stdin.write("reset\n")
        sim.stdin.flush()
        wait_for(lambda: "TRIPPED" not in last_state(sim_log))
    with started("serve", "--cell", cell, log=tmp_path / "serve.log"):
        printed_link(tmp_path / "serve.log", "Console")
    assert cellctl_json("verify", folder)["ok"]
    assert json.loads((folder / "result.json").read_text())["verdict"] == "void"


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_a_run_killed_at_a_random_moment_is_recovered(tmp_path, seed):
    folder, log = tmp_path / "run", tmp_path / "log"
    options = ("--simulate", "--cycle", SHORT, "--time-scale", 30, "--out", folder)
    with started("run", "type1", "--vehicle", "petrol", *options, log=log) as run:
        console = printed_link(log, "Console")
        wait_for(lambda: cell_state(console)["run"])
        time.sleep(random.Random(seed).uniform(0.5, 4.5))
        saved = wait_for(lambda: read_record(folder).sample_count)
        run.kill()
    assert cellctl("verify", folder).returncode == 3
    recovered = cellctl_json("recover", folder)
    assert (recovered["result"]["verdict"], recovered["recovered"]) == ("void", True)
    assert recovered["samples"] >= saved
    assert cellctl_json("verify", folder)["ok"]
    assert not cellctl_json("recover", folder)["recovered"]
    left = {path.name for path in folder.iterdir() if not path.name.startswith("simulator.json")}
    assert left == {"record.sqlite", "handoff.json", "result.json", "report.html"}


@pytest.mark.slow
def test_a_disk_that_fills_stops_the_test_safely(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    options = ("--simulate", "--cycle", SHORT, "--time-scale", 30, "--out", tmp_path / "run", "--json")
    done = cellctl_process("run", "type1", "--vehicle", "petrol", *options, preexec_fn=limit)
    run = json.loads(done.stdout)
    assert (done.returncode, run["ended"], run["result"], run["safety_breaches"]) == (4, "fault", None, [])
    assert "The record cannot be written" in run["reason"]
    assert cellctl_json("recover", tmp_path / "run")["result"]["verdict"] == "void"


def test_too_little_disk_blocks_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(readiness, "free_bytes", lambda _: 50_000_000)
    assert "disk: 50 MB free" in simulate(tmp_path / "run").outcome.reason
