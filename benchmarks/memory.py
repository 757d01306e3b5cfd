"""The controller's memory while an electric car drives one WLTC after another, two to the hour."""

import json
import re
import time
from http.client import HTTPConnection
from pathlib import Path

import psutil

from benchmarks.tools import SIMULATED, Figure, printed, started, timed

CYCLES_PER_HOUR = 2


def _cycle_number(address: str) -> int:
    connection = HTTPConnection(address, timeout=60)
    connection.request("GET", "/api/state")
    return json.load(connection.getresponse())["cycle"] or 0


def measure(folder: Path, quick: bool) -> list[Figure]:
    hours, log, vehicle = 2 if quick else 12, folder / "run.log", folder / "vehicles" / "electric.toml"
    timed("init", folder)
    text = re.sub(r"usable_energy_wh = \d+", "usable_energy_wh = 120000", vehicle.read_text())
    vehicle.write_text(re.sub(r"estimated_range_km = \d+", "estimated_range_km = 900", text))
    arguments = ["--method", "consecutive", "--vehicle", vehicle, "--out", folder / "run"]
    first_mb = most_mb = 0.0
    with started("run", "range", *SIMULATED, *arguments, log=log) as controller:
        address, process = printed(log, r"Console: +http://([\d.:]+)"), psutil.Process(controller.pid)
        while (cycle := _cycle_number(address)) <= hours * CYCLES_PER_HOUR:
            most_mb = max(most_mb, process.memory_info().rss / 1e6)
            first_mb = most_mb if cycle <= CYCLES_PER_HOUR else first_mb
            time.sleep(0.5)
    ratio, name = most_mb / first_mb, f"Controller memory, {hours} simulated hours"
    return [Figure(name, f"{ratio:.2f} x: {most_mb:.0f} MB", f"first hour {first_mb:.0f} MB", "1.2 x", ratio <= 1.2)]
