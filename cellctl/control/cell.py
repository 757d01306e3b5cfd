"""The cell's devices, polled, and the beat on which they are sampled."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Self

import numpy as np

from cellctl.control.polling import Polled
from cellctl.control.waiting import end_tasks, now_s
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.devices import (
    AmbientReading,
    Analyser,
    AnalyserReading,
    BatteryReading,
    BatterySensor,
    Device,
    Dyno,
    DynoReading,
    Fan,
    FanReading,
    Sampler,
    SamplerReading,
)
from cellctl.files.cell import CellFile

STANDSTILL_KMH = 0.2
BEATS_PER_SAMPLE = 2


class Cell:
    """Entering it starts the polling, which changes nothing on any device."""

    def __init__(self, file: CellFile) -> None:
        self.file = file
        self.devices: dict[str, Polled[Any, Any]] = {
            name: Polled(name, driver) for name, driver in file.build_drivers().items()
        }
        self.dyno: Polled[Dyno, DynoReading] = self.devices["dyno"]
        self.fan: Polled[Fan, FanReading] = self.devices["fan"]
        self.cvs: Polled[Sampler, SamplerReading] = self.devices["cvs"]
        self.analyser: Polled[Analyser, AnalyserReading] = self.devices["analyser"]
        self.ambient: Polled[Device[AmbientReading], AmbientReading] = self.devices["ambient"]
        self.batteries: dict[str, Polled[BatterySensor, BatteryReading]] = {
            name: self.devices[f"batteries.{name}"] for name in file.batteries
        }
        self.speed_frozen = False
        self.speed_doubtful = False  # at rest, where the trace says otherwise
        self._fan_pct, self._air_kmh = np.array(file.fan.air_speed).T.copy()
        self._tasks: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._origin_s, self._origin_utc = now_s(), datetime.now(UTC)
        self._tasks = [asyncio.create_task(device.poll(self._origin_s)) for device in self.devices.values()]
        return self

    async def __aexit__(self, *_: object) -> None:
        await end_tasks(*self._tasks)
        for device in self.devices.values():
            with suppress(Exception):  # the others must still be closed
                await device.driver.close()
        await asyncio.sleep(0)  # transports close on the loop's next turn

    def utc(self) -> str:
        """Tied to the wall clock once, so that a step of that clock changes nothing."""
        moment = self._origin_utc + timedelta(seconds=now_s() - self._origin_s)
        return moment.isoformat(timespec="milliseconds")

    def deadline_s(self, tick: float) -> float:
        return self._origin_s + tick / SAMPLE_RATE_HZ

    async def keep_time(self, on_beat: Callable[[float], None]) -> None:
        """At 20 Hz, counted in samples: 7.0, 7.5, 8.0. A beat may come late, but none is left out."""
        beat = BEATS_PER_SAMPLE * math.ceil((now_s() - self._origin_s) * SAMPLE_RATE_HZ + 1e-3)
        while True:
            await asyncio.sleep(self.deadline_s(beat / BEATS_PER_SAMPLE) - now_s())
            on_beat(beat / BEATS_PER_SAMPLE)
            beat += 1

    @property
    def simulated(self) -> bool:
        return any(device.identity and device.identity.simulated for device in self.devices.values())

    @property
    def speed_kmh(self) -> float | None:
        reading = self.dyno.reading
        return None if reading is None or self.speed_frozen else reading.speed_kmh

    @property
    def standing(self) -> bool:
        """Known to be so at this moment."""
        reading = self.dyno.fresh_at(now_s())
        return reading is not None and abs(reading.speed_kmh) < STANDSTILL_KMH

    def air_speed_kmh(self, fan_pct: float) -> float:
        return float(np.interp(fan_pct, self._fan_pct, self._air_kmh))

    def fan_pct(self, air_speed_kmh: float) -> float:
        return float(np.interp(air_speed_kmh, self._air_kmh, self._fan_pct))
