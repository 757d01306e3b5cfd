"""A Type 1 test in real time against `cellctl sim`, with MQTT and ten viewers, while reports are being made."""

import asyncio
import json
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import aiohttp
import aiomqtt
import numpy as np
import psutil

from benchmarks.tools import SHORT, SIMULATED, Figure, printed, timed, type1_in_real_time
from cellctl.record.reader import read_record
from cellctl.system import run_in_real_time

SCREENS = ["driver"] + ["console"] * 9
REPORTS = 5
BARE_TIMER = """
import asyncio, sys, time
async def main():
    loop, late_s = asyncio.get_running_loop(), []
    origin_s = loop.time()
    for tick in range(1, int(sys.argv[1]) * 10):
        await asyncio.sleep(origin_s + tick / 10 - loop.time())
        late_s.append(loop.time() - origin_s - tick / 10)
    print([late_s, time.process_time()])
asyncio.run(main())
"""


async def _watch(folder: Path, log: Path, seconds: int) -> Counter[str]:
    base, port = printed(log, r"Console: +(http://[\d.:]+)"), int(printed(log, r"MQTT: +\S+:(\d+)\n"))
    counts: Counter[str] = Counter()

    async def view(screen: str) -> None:
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{base}/ws/{screen}") as connection:
            async for _ in connection:
                counts["screens"] += 1
        raise RuntimeError(f"the test ended early: {log.read_text()[-2000:]}")

    async def subscribe() -> None:
        while True:
            try:
                async with aiomqtt.Client("127.0.0.1", port) as client:
                    await client.subscribe("cellctl/#")
                    async for _ in client.messages:
                        counts["mqtt"] += 1
            except aiomqtt.MqttError:  # the embedded broker is still starting
                await asyncio.sleep(1)

    async def report() -> None:
        other = ["--vehicle", "petrol", "--cycle", SHORT, "--out", folder / "other"]
        await asyncio.to_thread(timed, "run", "type1", *SIMULATED, *other)
        while True:
            await asyncio.to_thread(timed, "report", folder / "other", "--out", folder / f"{counts['reports']}.html")
            counts["reports"] += 1
            await asyncio.sleep(seconds / REPORTS)

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(work) for work in (*map(view, SCREENS), subscribe(), report())]
        await asyncio.sleep(seconds)
        for task in tasks:
            task.cancel()
    return counts


def _cpu_s(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def measure(folder: Path, quick: bool) -> list[Figure]:
    seconds = 60 if quick else 1800
    with type1_in_real_time(folder) as (controller, log):
        printed(log, "(MQTT:)")
        processes = [psutil.Process(controller.pid), *psutil.Process(controller.pid).children()]
        with subprocess.Popen([sys.executable, "-c", BARE_TIMER, str(seconds)], stdout=subprocess.PIPE) as timer:
            began_s, before_s = time.monotonic(), np.array([_cpu_s(each) for each in processes])
            counts = run_in_real_time(_watch(folder, log, seconds))
            used_pct = 100 * ([_cpu_s(each) for each in processes] - before_s) / (time.monotonic() - began_s)
            controller.send_signal(signal.SIGINT)
            bare_late_s, bare_cpu_s = json.loads(timer.communicate()[0])
        controller.wait(300)
    record = read_record(folder / "run")
    column = dict(zip(record.columns, zip(*record.samples(), strict=True), strict=True))
    ticks = column["tick"]
    late_ms, bare_ms = (1000 * np.percentile(each, [50, 99, 100]) for each in (column["late_s"], bare_late_s))
    ratio, lost = late_ms[1] / bare_ms[1], ticks[-1] - ticks[0] + 1 - len(set(ticks))
    counters = [[n for n in each if n is not None] for name, each in column.items() if name.endswith("_lost_frames")]
    frames = sum(each[-1] for each in counters)
    spread = "{1:.2f} ms (median {0:.2f}, worst {2:.0f})".format
    company = f"{counts['reports']} reports, {counts['screens']} screen and {counts['mqtt']} MQTT messages"
    return [
        Figure(
            "Sample lateness, p99",
            f"{ratio:.2f} x: {spread(*late_ms)}",
            f"bare timer {spread(*bare_ms)}",
            "2 x",
            ratio <= 2,
        ),
        Figure("Samples lost", f"{lost} of {len(ticks)}", company, "0", lost == 0),
        Figure("Samples without a fresh speed", str(column["speed_kmh"].count(None)), f"{len(ticks)} samples"),
        Figure("Current frames lost", str(frames), f"{len(counters)} sensors at 50 Hz", "0", frames == 0),
        Figure(
            "Controller CPU",
            f"{used_pct[0]:.1f} % of a core, and its broker {sum(used_pct[1:]):.1f} %",
            f"bare timer {100 * bare_cpu_s / seconds:.2f} %",
            "15 %",
            sum(used_pct) <= 15,
        ),
    ]
