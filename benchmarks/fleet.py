"""Invented cells at 10 Hz on a loopback broker, for the dashboard: python benchmarks/fleet.py PORT [CELLS] [SECONDS]"""

import asyncio
import json
import random
import sys

import aiomqtt

from cellctl.cycles.library import named_cycle

CYCLE = named_cycle("wltc-3b")


async def publish_cell(port: int, number: int, seconds: float) -> int:
    prefix, rng, loop = f"cellctl/cell-{number}/", random.Random(number), asyncio.get_running_loop()
    will = aiomqtt.Will(prefix + "status", "offline", retain=True)
    first, phase, began_s = rng.randrange(len(CYCLE.target_kmh)), None, loop.time()
    async with aiomqtt.Client("127.0.0.1", port, will=will) as client:
        await client.publish(prefix + "status", "online", retain=True)
        for count in range(round(seconds * 10)):
            index = (first + count) % len(CYCLE.target_kmh)
            time_s, target_kmh = index / 10, float(CYCLE.target_kmh[index])
            if phase != (phase := next(each.name for each in CYCLE.phases if time_s <= each.end_s)):
                state = {"state": "driving", "run": "invented", "procedure": "type1", "vehicle": f"Car {number}"}
                state |= {"phase": phase, "alarms": [], "simulated": True, "duration_s": CYCLE.duration_s}
                await client.publish(prefix + "state", json.dumps(state), retain=True)
            sample = {"time_s": time_s, "phase": phase, "target_speed_kmh": target_kmh}
            sample |= {"speed_kmh": target_kmh and target_kmh + rng.gauss(0, 0.3)}
            sample |= {f"channel_{each}": rng.random() for each in range(30)}  # as long as a real one
            await client.publish(prefix + "telemetry", json.dumps(sample))
            await asyncio.sleep(began_s + (count + 1) / 10 - loop.time())
        await client.publish(prefix + "status", "offline", qos=1, retain=True)
    return count + 1


async def main(port: int, cells: int = 50, seconds: int = 60) -> None:
    sent = await asyncio.gather(*(publish_cell(port, number, seconds) for number in range(1, cells + 1)))
    print(f"{sum(sent)} samples from {cells} cells")


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
