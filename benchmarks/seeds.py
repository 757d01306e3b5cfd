"""Whole simulated WLTP tests against the simulator's books: python benchmarks/seeds.py [COUNT]"""

import json
import subprocess
import sys
import tempfile
import time


def measure(seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = (
            f"-m cellctl run type1 --vehicle petrol --simulate --time-scale max --seed {seed} --json --out".split()
        )
        began_s = time.perf_counter()
        run = json.loads(subprocess.run([sys.executable, *command, folder], capture_output=True, check=True).stdout)
        took_s = time.perf_counter() - began_s
    cycle, truth = run["result"]["cycles"][0], run["truth"]
    total = cycle["total"]
    return {
        "co2_error_pct": 100 * (total["co2_g_per_km"] * total["distance_km"] / truth["co2_g"] - 1),
        "distance_error_pct": 100 * (total["distance_km"] / truth["distance_km"] - 1),
        "battery_error_pct": 100
        * (total["battery_change_wh"] - truth["battery_change_wh"])
        / truth["battery_throughput_wh"],
        "rmsse_kmh": cycle["trace"]["rmsse_kmh"],
        "took_s": took_s,
    }


if __name__ == "__main__":
    runs = [measure(seed) for seed in range(1, int(sys.argv[1]) + 1 if sys.argv[1:] else 21)]
    print(f"{len(runs)} runs, all valid")  # any other verdict exits non-zero, which stops the script
    for key in runs[0]:
        print(f"{key:20} {min(run[key] for run in runs):9.4f} to {max(run[key] for run in runs):.4f}")
