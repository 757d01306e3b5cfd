"""Carries out the steps of a case in its folder, and keeps what each one gave.

A step is a command line for cellctl, or one of the few `@actions` that no command offers.
"""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

LIMIT_S = 600
DERIVED_FILES = ("handoff.json", "result.json", "report.html")
CONSOLE_ROUTES = (
    "/ /driver /ws/console /ws/driver /api/state /api/choices /api/runs /runs/none/report /api/start /api/answer "
    "/api/abort /api/break /static/base.css /static/console.js /static/driver.js /none"
)
DASHBOARD_ROUTES = "/ /ws /api/cells /static/dashboard.js /none"
INSTALLED = """
import importlib.metadata, json, cellctl.devices

def loads(entry):
    try:
        return callable(entry.load())
    except Exception as error:
        return repr(error)

entries = importlib.metadata.distribution("cellctl").entry_points
print(json.dumps({
    "entry_points": {f"{each.group} {each.name}": loads(each) for each in sorted(entries, key=lambda each: each.name)},
    "cellctl.devices": {name: hasattr(cellctl.devices, name) for name in sorted(cellctl.devices.__all__)},
}))
"""


@dataclass(frozen=True)
class Step:
    """A command and what it gave. An output of None is not compared."""

    command: str
    status: int = 0
    stdout: str | None = None
    stderr: str | None = None


@dataclass
class Session:
    """One executable at work in one case's folder."""

    cellctl: Path
    folder: Path
    steps: list[Step] = field(default_factory=list)

    def do(self, command: str, status_only: bool = False) -> Step:
        """Carries out a step, and keeps it."""
        words = shlex.split(command)
        if words == ["@installed"]:
            step = self._call(command, self.cellctl.with_name("python"), "-P", "-c", INSTALLED)
        elif words == ["@routes"]:
            step = Step(command, stdout=json.dumps(self._routes()))
        elif words[0] == "@unzip":
            with zipfile.ZipFile(self.folder / words[1]) as archive:
                archive.extractall(self.folder)
            step = Step(command)
        elif words[0] == "@derive":
            for name in DERIVED_FILES:
                (self.folder / words[1] / name).unlink(missing_ok=True)
            step = self._call(command, self.cellctl, "recover", words[1])
        else:
            step = self._call(command, self.cellctl, *words)
        self.steps.append(Step(command, step.status) if status_only else step)
        return step

    def _call(self, command: str, *words: str | Path) -> Step:
        try:
            done = subprocess.run(words, capture_output=True, timeout=LIMIT_S, **self._options())
        except subprocess.TimeoutExpired:
            return Step(command, -1, "", f"It had not ended after {LIMIT_S} s")
        return Step(command, done.returncode, done.stdout, done.stderr)

    def _options(self) -> dict[str, Any]:
        """Nothing of the caller's terminal, broker or import path may reach the command."""
        kept = {name: os.environ[name] for name in ("PATH", "HOME", "TMPDIR", "SYSTEMROOT") if name in os.environ}
        environment = kept | {"COLUMNS": "120", "PYTHONUTF8": "1", "TZ": "UTC", "OPENBLAS_NUM_THREADS": "1"}
        return {"cwd": self.folder, "env": environment, "stdin": subprocess.DEVNULL, "encoding": "utf-8"}

    def _routes(self) -> dict[str, Any]:
        """Asks a console and a dashboard of its own, on free ports, for the routes that are known."""
        try:
            with self._serving("serve --simulate", "MQTT") as console:
                with socket.create_server(("127.0.0.1", 0)) as spare:
                    port = spare.getsockname()[1]
                watch = f"dashboard --listen 127.0.0.1:{port} --broker {console['MQTT']}"
                with self._serving(watch, "Dashboard") as board:
                    return {
                        "console": _answers(console["Console"], CONSOLE_ROUTES),
                        "dashboard": _answers(board["Dashboard"], DASHBOARD_ROUTES),
                    }
        except (OSError, KeyError) as error:
            return {"error": str(error)}

    @contextmanager
    def _serving(self, command: str, last_link: str) -> Iterator[dict[str, str]]:
        with tempfile.TemporaryDirectory() as folder, (log := Path(folder) / "log").open("w") as out:
            process = subprocess.Popen([self.cellctl, *command.split()], stdout=out, stderr=out, **self._options())
            try:
                end_s = time.monotonic() + 60
                while last_link not in (links := dict(re.findall(r"(?m)^(\w+): +(\S+)\n", log.read_text()))):
                    if process.poll() is not None or time.monotonic() > end_s:
                        raise OSError(f"{command} printed no link: {log.read_text()[-300:]}")
                    time.sleep(0.1)
                yield links
            finally:
                process.kill()
                process.wait()


def _answers(link: str, routes: str) -> dict[str, Any]:
    opener, found = urllib.request.build_opener(urllib.request.ProxyHandler({})), {}
    for route in routes.split():
        try:
            reply = opener.open(link.partition("#")[0].rstrip("/") + route, timeout=20)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            headers = {name: reply.headers[name] for name in ("Content-Type", "Allow", "Content-Security-Policy")}
            has_data = route in ("/api/choices", "/api/runs") and reply.status == 200
            found[route] = {"status": reply.status, **headers, "body": json.load(reply) if has_data else None}
    return found


def fresh_folder(folder: Path, copy_of: Path | None = None) -> Path:
    """Makes a case's folder, empty or as a copy of another."""
    if folder.exists():
        shutil.rmtree(folder)
    if copy_of:
        shutil.copytree(copy_of, folder)
    else:
        folder.mkdir(parents=True)
    return folder
