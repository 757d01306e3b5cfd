"""Prints each figure beside its baseline and its target. Exits with 1 if a target is missed."""

import argparse
import platform
import sys
import tempfile
from pathlib import Path

import psutil

from benchmarks import commands, memory, painting, real_time

BENCHMARKS = {
    "start-up": commands.start_up,
    "simulation": commands.simulation,
    "long-record": commands.long_record,
    "painting": painting.measure,
    "memory": memory.measure,
    "real-time": real_time.measure,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, action="append", help="may be repeated")
    parser.add_argument("--quick", action="store_true", help="shorter runs, which are held to no target")
    asked, missed = parser.parse_args(), False
    print(f"{platform.system()} {platform.machine()}, {psutil.cpu_count()} cores, Python {platform.python_version()}")
    for name in asked.only or BENCHMARKS:
        print(f"\n{name}, from a load of {psutil.getloadavg()[0]:.1f}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            for figure in BENCHMARKS[name](Path(folder), asked.quick):
                judged = figure.met is not None and not asked.quick
                print(f"  {figure.name}: {figure.measured}\n    beside: {figure.baseline}")
                if judged:
                    print(f"    target: {figure.target}, {'met' if figure.met else 'MISSED'}")
                    missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
