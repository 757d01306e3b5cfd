"""Whole commands, from start to exit."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks.tools import SHORT, SIMULATED, Figure, timed
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.record.reader import read_record

HANDOFF = SHORT.parent / "results" / "cases" / "wltp-r154-petrol.handoff.json"


def _median_s(measure_s: Callable[[], float], quick: bool) -> float:
    return median(measure_s() for _ in range(1 if quick else 5))


def _python_s(code: str) -> float:
    began_s = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return time.perf_counter() - began_s


def start_up(folder: Path, quick: bool) -> list[Figure]:
    figures = []
    for name, arguments, libraries, most_s in (
        ("cellctl --help", ["--help"], "typer", 0.3),
        ("results on a hand-off", ["results", HANDOFF], "typer, numpy, pydantic.main, rich.console", 1),
    ):
        took_s = _median_s(lambda: timed(*arguments, statuses=(0, 5))[0], quick)  # noqa: B023
        bare_s = _median_s(lambda: _python_s(f"import {libraries}"), quick)  # noqa: B023
        baseline = f"importing {libraries}: {bare_s:.2f} s"
        figures.append(Figure(name, f"{took_s:.2f} s", baseline, f"{most_s} s", took_s <= most_s))
    return figures


def simulation(folder: Path, quick: bool) -> list[Figure]:
    cycle = ["--cycle", SHORT] if quick else []
    took_s, cpu_s = timed("run", "type1", "--vehicle", "petrol", *SIMULATED, *cycle, "--out", folder / "run")
    real_s = read_record(folder / "run").sample_count / SAMPLE_RATE_HZ
    measured = f"{real_s / took_s:.0f} x: {took_s:.1f} s, with {cpu_s:.1f} s of CPU"
    return [Figure("Simulated Type 1 test", measured, f"real time {real_s:.0f} s", "60 x", real_s / took_s >= 60)]


def long_record(folder: Path, quick: bool) -> list[Figure]:
    """A minute's trace, driven again and again."""
    runs = []
    for minutes in (1, 10) if quick else (10, 100):
        points = ((1, 0), (5, 0), (20, 50), (35, 50), (55, 0), (60, 0))
        lines = [f"{60 * minute + time_s},{speed_kmh}" for minute in range(minutes) for time_s, speed_kmh in points]
        (trace := folder / f"{minutes}.csv").write_text("\n".join(["time_s,speed_kmh", "0,0", *lines]))
        runs.append(folder / f"run-{minutes}")
        timed("run", "drive", "--vehicle", "petrol", *SIMULATED, "--cycle", trace, "--out", runs[-1])
    few, many = (read_record(run).sample_count for run in runs)

    def took_s(command: str, run: Path) -> float:
        def once_s() -> float:
            (out := folder / "export.csv").unlink(missing_ok=True)
            return timed(command, run, *(["--out", out] if command == "export" else []))[0]

        return _median_s(once_s, quick)

    figures = []
    for command in ("results", "export", "verify"):
        short_s, long_s = (took_s(command, run) for run in runs)
        measured, baseline = f"{long_s / short_s:.1f} x: {long_s:.2f} s", f"{short_s:.2f} s on {few} samples"
        figures.append(Figure(f"{command} on {many} samples", measured, baseline, "12 x", long_s <= 12 * short_s))
    return figures
