"""What Windows needs, as far as another system can show it."""

import asyncio
import re
import sqlite3
import sys
import time
from contextlib import closing
from itertools import islice
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from cellctl import system

PACKAGE = Path(system.__file__).parent


def test_the_loop_keeps_time_by_the_fine_clock(monkeypatch):
    async def now_s():
        return asyncio.get_running_loop().time()

    monkeypatch.setattr(time, "perf_counter", lambda: 12.5)
    assert system.run_in_real_time(now_s()) == 12.5


def test_no_command_takes_the_usual_loop_or_a_posix_call():
    banned = re.compile(r"asyncio\.run\(|Runner\(\)|add_signal_handler|start_new_session|import (fcntl|termios|pty)\b")
    assert [path.name for path in PACKAGE.rglob("*.py") if banned.search(path.read_text("utf-8"))] == ["system.py"]


def test_a_record_on_a_share_has_no_host_in_its_uri(tmp_path):
    assert system.read_only_uri(PureWindowsPath(r"\\nas\runs\a#1.sqlite")) == "file:////nas/runs/a%231.sqlite?mode=ro"
    assert system.read_only_uri(PureWindowsPath(r"D:\runs\a.sqlite")) == "file:///D:/runs/a.sqlite?mode=ro"
    (path := tmp_path / "a?.sqlite").touch()
    database = sqlite3.connect(system.read_only_uri(path), uri=True)
    with closing(database), pytest.raises(sqlite3.OperationalError, match="readonly"):
        database.execute("CREATE TABLE a (b)")


def test_a_file_in_use_is_replaced_once_it_is_free(monkeypatch):
    tries = []

    def replace(old):
        tries.append(old)
        if len(tries) % 3:
            raise PermissionError

    monkeypatch.setattr(system, "WINDOWS", True)
    system.replace_file(SimpleNamespace(replace=replace), "old")
    assert len(tries) == 3
    monkeypatch.setattr(system, "IN_USE_S", -1)
    with pytest.raises(PermissionError):
        system.replace_file(SimpleNamespace(replace=replace), "old")


@pytest.mark.parametrize(("windows", "heard"), [(True, ["a\r\n", "ü\r\n"]), (False, ["a\r\n"])])
def test_a_windows_console_is_still_heard_after_ctrl_c(monkeypatch, windows, heard):
    reads = iter([b"a\r\n", b"", b"\x81\r\n"])
    console = SimpleNamespace(read=lambda *_: next(reads), isatty=lambda _: True, device_encoding=lambda _: "cp850")
    monkeypatch.setattr(system, "os", console)
    monkeypatch.setattr(system, "WINDOWS", windows)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(fileno=lambda: 0))
    assert list(islice(system.typed_text(), 2)) == heard
