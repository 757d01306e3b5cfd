"""What the benchmarks share. They use cellctl as a user does, through its command."""

import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

CELLCTL = [sys.executable, "-P", "-m", "cellctl"]
SIMULATED = ["--simulate", "--time-scale", "max"]
SHORT = Path(__file__).parents[1] / "tests" / "short.csv"


@dataclass(frozen=True)
class Figure:
    name: str
    measured: str
    baseline: str
    target: str = ""
    met: bool | None = None


def timed(*arguments: object, statuses: tuple[int, ...] = (0,)) -> tuple[float, float]:
    """The seconds that a command takes: by the clock, and of CPU in all its processes."""
    began_s, cpu_s = time.perf_counter(), _children_cpu_s()
    done = subprocess.run([*CELLCTL, *map(str, arguments)], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode not in statuses:
        raise RuntimeError(f"cellctl {arguments[0]} ended with {done.returncode}: {done.stderr[-2000:]}")
    return time.perf_counter() - began_s, _children_cpu_s() - cpu_s


def _children_cpu_s() -> float:
    times = psutil.Process().cpu_times()
    return float(times.children_user + times.children_system)


@contextmanager
def started(*arguments: object, log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    command = [*CELLCTL, *map(str, arguments)]
    with log.open("w") as out, subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=out) as process:
        try:
            yield process
        finally:
            process.kill()


def printed(log: Path, pattern: str, limit_s: float = 120) -> str:
    end_s = time.monotonic() + limit_s
    while not (found := re.search(pattern, log.read_text())):
        if time.monotonic() > end_s:
            raise RuntimeError(f"{pattern!r} is not among: {log.read_text()[-2000:]}")
        time.sleep(0.1)
    return found[1]


@contextmanager
def type1_in_real_time(folder: Path) -> Iterator[tuple["subprocess.Popen[bytes]", Path]]:
    """The controller and its log. The cell is the one that `init` writes, on free ports, served by `cellctl sim`."""
    timed("init", folder)
    with ExitStack() as stack:
        ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(12)]
    cell, log = folder / "cell.toml", folder / "run.log"
    cell.write_text(re.sub(r"(?<=127\.0\.0\.1:)150\d\d", lambda old: str(ports[int(old[0]) - 15020]), cell.read_text()))
    common = ["--cell", cell, "--vehicle", "petrol"]
    with started("sim", *common, log=folder / "sim.log"):
        printed(folder / "sim.log", "(rollers at rest)")
        with started(
            "run", "type1", *common, "--listen", f"127.0.0.1:{ports[-1]}", "--out", folder / "run", log=log
        ) as process:
            yield process, log
