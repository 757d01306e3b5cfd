"""The diagnostic log: where it goes, what it holds, and that nothing waits for it."""

import asyncio
import logging
import os
import re
import sys
import threading

import pytest
from typer.testing import CliRunner

from cellctl import __version__
from cellctl.app import diagnostic_log
from cellctl.app.diagnostic_log import log_to_folder, log_to_terminal
from cellctl.cli.main import app
from support import cellctl_process, http, printed_link, started, wait_for

log = logging.getLogger("cellctl.anywhere")
ENTRY = re.compile(r"\d{4}-\d\d-\d\dT\S+ (DEBUG|INFO|WARNING|ERROR) [\w.]+: ")
TOKEN = "the-operators-token"


@pytest.mark.parametrize(
    "words",
    [
        "--verbose roadload nedc --vehicle petrol",
        "roadload --verbose nedc --vehicle petrol",
        "cycle --vehicle petrol --verbose",
        "--verbose cycle --verbose --vehicle petrol",
    ],
)
def test_verbose_adds_the_log_and_nothing_else(words):
    verbose, quiet = (CliRunner().invoke(app, line.split()) for line in (words, words.replace("--verbose", "")))
    assert (verbose.exit_code, verbose.stdout, quiet.stderr) == (0, quiet.stdout, "")
    assert verbose.stderr.count(f"cellctl {__version__}, Python") == 1
    assert all(ENTRY.match(line) for line in verbose.stderr.splitlines())


def test_a_refusal_is_logged_only_when_asked(tmp_path):
    (vehicle := tmp_path / "car.toml").write_text("not TOML")
    quiet, verbose = (
        cellctl_process("cycle", "--vehicle", vehicle),
        cellctl_process("cycle", "--vehicle", vehicle, "--verbose"),
    )
    assert quiet.stderr.startswith("Error: ") and quiet.stderr.count("\n") == 1
    assert verbose.stderr.endswith(quiet.stderr)
    for expected in (": cycle --vehicle ", f"Reading {vehicle}, 8 bytes", "Refused: "):
        assert expected in verbose.stderr


def test_a_bug_leaves_its_traceback(monkeypatch):
    monkeypatch.setattr("cellctl.app.roadload.from_dimensions", lambda *_, **__: 1 / 0)
    done = CliRunner().invoke(app, "roadload default --width-m 2 --height-m 2 --verbose")
    assert isinstance(done.exception, ZeroDivisionError)
    assert "    | ZeroDivisionError: division by zero" in done.stderr


def test_bugs_in_threads_and_callbacks_are_logged_and_still_reported(monkeypatch):
    lines, reported = [], []
    monkeypatch.setattr(threading, "excepthook", reported.append)

    async def fail_in_a_callback():
        asyncio.get_running_loop().call_soon(lambda: [][0])
        await asyncio.sleep(0)

    with log_to_terminal(lines.append):
        thread = threading.Thread(target=lambda: 1 / 0)
        thread.start()
        thread.join()
        asyncio.run(fail_in_a_callback())
    assert [failure.exc_type for failure in reported] == [ZeroDivisionError]
    assert "ZeroDivisionError" in lines[1] and "IndexError" in lines[2]


def test_users_text_forges_no_line_and_steers_no_terminal(monkeypatch):
    # Kept from pytest's own log, which a worker could not send on with this text in it.
    monkeypatch.setattr(logging.getLogger("cellctl"), "propagate", False)
    lines, text = [], "x\n2026-01-01T00:00:00 ERROR cellctl: forged\r\x1b[2J\u202e\u2028\udc80"
    with log_to_terminal(lines.append):
        log.info("operator %s", text, exc_info=ValueError(text))
    first, *traceback = lines[1].split("\n")
    assert first.endswith(r"operator x\n2026-01-01T00:00:00 ERROR cellctl: forged\r\x1b[2J\u202e\u2028\udc80")
    assert traceback and all(line.startswith("    | ") and line.isprintable() for line in traceback)


def test_no_secret_is_logged(monkeypatch):
    monkeypatch.setenv("CELLCTL_MQTT_PASSWORD", "secret-1")
    monkeypatch.setattr(sys, "argv", ["cellctl", "serve", "--broker", "me:a secret@2@localhost", "--fault", "x@1"])
    lines = []
    with log_to_terminal(lines.append):
        log.info("/ws?token=secret-3 Bearer secret-4 mqtt://me:secret-5@localhost", exc_info=ValueError("secret-1"))
    assert "secret" not in "".join(lines)
    assert lines[0].endswith("serve --broker '***@localhost' --fault x@1")


def test_nobody_waits_for_a_blocked_destination(monkeypatch):
    monkeypatch.setattr(diagnostic_log, "MOST_WAITING_LINES", 10)
    lines, unblocked = [], threading.Event()
    with log_to_terminal(lambda line: lines.append(line) or unblocked.wait(30)):
        wait_for(lambda: lines)
        for number in range(100):
            log.info("line %d", number)
        assert len(lines) == 1
        unblocked.set()
    assert [line.rpartition(" ")[2] for line in lines[1:]] == [*map(str, range(10)), "90"]
    assert "Lines left out" in lines[-1]


def test_the_files_rotate(tmp_path, monkeypatch):
    monkeypatch.setattr(diagnostic_log, "FILE_BYTES", 1000)
    with log_to_folder(tmp_path / "new"):
        for number in range(200):
            log.info("line %d", number)
    sizes = {path.name: path.stat().st_size for path in (tmp_path / "new").iterdir()}
    assert set(sizes) == {"cellctl.log", *(f"cellctl.log.{number}" for number in range(1, 5))}
    assert max(sizes.values()) <= 1000
    assert (tmp_path / "new" / "cellctl.log").read_text().endswith("line 199\n")


def test_a_folder_that_cannot_be_written_stops_nothing(tmp_path, capsys):
    (tmp_path / "a file").touch()
    lines = []
    with log_to_terminal(lines.append), log_to_folder(tmp_path / "a file" / "runs"):
        log.info("one")
        log.info("two")
    assert sum("cellctl.log cannot be written" in line for line in lines) == 1
    assert capsys.readouterr().err == ""


def test_serve_keeps_a_log_that_is_no_run(tmp_path):
    errors, file = tmp_path / "errors", tmp_path / "runs" / "cellctl.log"
    with started("serve", "--simulate", log=errors, cwd=tmp_path, env=os.environ | {"CELLCTL_TOKEN": TOKEN}):
        base, _, driver_token = printed_link(errors, "Driver's aid").partition("driver#token=")
        order = {"procedure": "drive", "vehicle": "none"}
        assert http(f"{base}api/start?token={driver_token}", order, Authorization=f"Bearer {TOKEN}")[0] == 400
        assert http(base + "api/runs") == (200, "[]")
        expected = ("serve --simulate", "Ordered: ", "400: vehicle: 'none' is not in", "Connected to mqtt://")
        wait_for(lambda: all(text in file.read_text() for text in expected))
    assert TOKEN not in file.read_text() and driver_token not in file.read_text()
    assert not ENTRY.search(errors.read_text())
