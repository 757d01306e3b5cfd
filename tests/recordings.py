"""Simulated runs that are made once in a session, however many tests and workers ask for them."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from cellctl.extract.handoff import build_handoff
from cellctl.record.reader import read_record
from support import SHORT, cellctl_process

# Asking for one of these costs no run of its own.
SHORT_TEST = ("type1", "--vehicle", "petrol", "--cycle", SHORT, "--odometer-km", 100)
SHORT_SOAK = ("soak", "--vehicle", "petrol", "--hours", 0.2)

LONGEST_WAIT_S = 600


@dataclass(frozen=True)
class Recording:
    folder: Path  # a copy, which the test may change
    status: int
    printed: dict  # by `--json`: the result, the simulator's `truth` and its `safety_breaches`

    @property
    def record(self):
        return read_record(self.folder)

    @property
    def handoff(self):
        return build_handoff(self.record)


class Recordings:
    def __init__(self, store):
        self._store = store

    def copy(self, folder, *arguments):
        """Copy to `folder` the run that `cellctl run ARGUMENTS --simulate` records. Give a file as a Path.

        The installed command makes it, so that no test's patches get into what the others share.
        """
        home = self._store / _key(arguments)
        home.mkdir(parents=True, exist_ok=True)
        with _locked(home / "lock"):
            if not (home / "ended.json").exists():
                _record(home, arguments)
        ended = json.loads((home / "ended.json").read_text())
        shutil.copytree(home / "run", folder)
        return Recording(folder, ended["status"], ended["printed"] | {"folder": str(folder)})


def _record(home, arguments):
    shutil.rmtree(home / "run", ignore_errors=True)  # of an attempt that failed
    given = [argument.resolve() if isinstance(argument, Path) else argument for argument in arguments]
    done = cellctl_process("run", *given, "--simulate", "--out", "run", "--json", cwd=home)
    assert done.stdout and (home / "run").is_dir(), done.stderr
    (home / "ended.json").write_text(json.dumps({"status": done.returncode, "printed": json.loads(done.stdout)}))


def _key(arguments):
    """A file counts by its name and content, since each test writes its own in another folder."""
    words = [
        (argument.name, argument.read_bytes()) if isinstance(argument, Path) and argument.is_file() else str(argument)
        for argument in arguments
    ]
    return hashlib.sha256(repr(words).encode()).hexdigest()[:16]


@contextmanager
def _locked(path):
    """SQLite's lock on a file works on every system, and ends with the process that holds it."""
    with closing(sqlite3.connect(path, timeout=LONGEST_WAIT_S)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        yield
