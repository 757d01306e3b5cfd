"""The cell's devices, polled, and the clock by which they are sampled."""

import asyncio
import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from cellctl.control.clock import end_tasks, now_s
from cellctl.control.polling import Polled
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.devices import (
    AmbientReading,
    Analyser,
    AnalyserReading,
    BatteryReading,
    BatterySensor,
    Channels,
    ChannelsReading,
    Device,
    Dyno,
    DynoReading,
    Fan,
    FanReading,
    MainsMeter,
    MainsReading,
    ParticleCounter,
    ParticleReading,
    Sampler,
    SamplerReading,
)
from cellctl.files.cell import CellFile

STANDSTILL_KMH = 0.2
RUNNING_RPM = 400  # faster than a starter turns it
CALLS_PER_SAMPLE = 2


def _interpolated(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Interpolate in a table, holding the values at its ends.

    numpy's takes many times as long for one value, and this runs on every sample.
    """
    after = min(max(bisect_right(xs, x), 1), len(xs) - 1)
    share = min(max((x - xs[after - 1]) / (xs[after] - xs[after - 1]), 0.0), 1.0)
    return ys[after - 1] + share * (ys[after] - ys[after - 1])


class Cell:
    """The devices of one cell, with their latest readings.

    Entering it starts the polling, which changes nothing on any device. A device that is not there never reads.
    """

    def __init__(self, file: CellFile, resting: Collection[str] | None = None, utc: datetime | None = None) -> None:
        """Build the drivers of the cell file.

        For a vehicle at rest, only the `resting` devices are read, once a second. `utc` replaces the wall clock.
        """
        self.file, self._given_utc = file, utc
        self.ticks_per_sample = 1 if resting is None else SAMPLE_RATE_HZ
        self.ticks_per_call = 1 / CALLS_PER_SAMPLE if resting is None else SAMPLE_RATE_HZ
        self.devices: dict[str, Polled[Any, Any]] = {
            name: Polled(name, driver, least_period_s=0 if resting is None else 1)
            for name, driver in file.build_drivers().items()
            if resting is None or name in resting
        }
        self.dyno: Polled[Dyno, DynoReading] = self._device("dyno")
        self.fan: Polled[Fan, FanReading] = self._device("fan")
        self.cvs: Polled[Sampler, SamplerReading] = self._device("cvs")
        self.analyser: Polled[Analyser, AnalyserReading] = self._device("analyser")
        self.particle_counter: Polled[ParticleCounter, ParticleReading] = self._device("particle_counter")
        self.ambient: Polled[Device[AmbientReading], AmbientReading] = self._device("ambient")
        self.mains: Polled[MainsMeter, MainsReading] = self._device("mains")
        self.batteries: dict[str, Polled[BatterySensor, BatteryReading]] = {
            name: self._device(f"batteries.{name}") for name in file.batteries
        }
        self.channels: dict[str, Polled[Channels, ChannelsReading]] = {
            name: self.devices[f"channels.{name}"] for name in file.channels if f"channels.{name}" in self.devices
        }
        self.axle_difference_before_kmh: float | None = None  # half-way between two samples
        self._bench: tuple[str, Mapping[str, float], float] | None = None  # input, ranges, and from when
        self.speed_frozen = False
        self.speed_doubtful = False  # at rest, where the trace says otherwise
        self._fan_pct, self._air_kmh = zip(*(file.fan.air_speed if file.fan else [[0, 0], [1, 1]]), strict=True)
        self._tasks: list[asyncio.Task[None]] = []

    def _device(self, name: str) -> Polled[Any, Any]:
        return self.devices.get(name) or Polled(name, None)

    async def __aenter__(self) -> Self:
        self._origin_s, self._origin_utc = now_s(), self._given_utc or datetime.now(UTC)
        self._tasks = [asyncio.create_task(device.poll(self._origin_s)) for device in self.devices.values()]
        return self

    def count_on_from(self, tick: int, utc: datetime) -> None:
        """Count ticks on from an earlier controller's, so that the time between shows as a gap."""
        back_s = math.ceil(tick / SAMPLE_RATE_HZ + max((self._origin_utc - utc).total_seconds(), 0))
        self._origin_s -= back_s
        self._origin_utc -= timedelta(seconds=back_s)

    async def __aexit__(self, *_: object) -> None:
        await end_tasks(*self._tasks)
        for device in self.devices.values():
            with suppress(Exception):  # the others must still be closed
                await device.driver.close()
        await asyncio.sleep(0)  # transports close on the loop's next turn

    def now(self) -> datetime:
        """Return UTC to the millisecond. It is tied to the wall clock once, so that a step of that changes nothing."""
        moment = self._origin_utc + timedelta(seconds=now_s() - self._origin_s)
        return moment.replace(microsecond=moment.microsecond // 1000 * 1000)

    def utc(self) -> str:
        return self.now().isoformat(timespec="milliseconds")

    @property
    def tick(self) -> int:
        return math.floor((now_s() - self._origin_s) * SAMPLE_RATE_HZ)

    def deadline_s(self, tick: float) -> float:
        """Return when, on the loop's clock, this sample is due."""
        return self._origin_s + tick / SAMPLE_RATE_HZ

    async def call_periodically(self, on_tick: Callable[[float], None]) -> None:
        """Call `on_tick` at 20 Hz with the time in samples: 7.0, 7.5, 8.0.

        For a vehicle at rest it is called once a second. A call may come late, but none is left out.
        """
        tick = float(self.ticks_per_sample)
        tick *= math.ceil((now_s() - self._origin_s) * SAMPLE_RATE_HZ / self.ticks_per_sample + 1e-3)
        while True:
            await asyncio.sleep(self.deadline_s(tick) - now_s())
            on_tick(tick)
            tick += self.ticks_per_call

    @property
    def identities(self) -> dict[str, str]:
        return {name: device.identity.text for name, device in self.devices.items() if device.identity}

    @property
    def simulated(self) -> bool:
        return any(device.identity and device.identity.simulated for device in self.devices.values())

    @property
    def speed_kmh(self) -> float | None:
        reading = self.dyno.reading
        return None if reading is None or self.speed_frozen else reading.speed_kmh

    def channel(self, name: str) -> float | None:
        """Return a further channel's value, from the first device that has it now."""
        readings = (device.fresh_at(now_s()) for device in self.channels.values())
        return next(
            (value for reading in readings if reading and (value := reading.values.get(name)) is not None), None
        )

    @property
    def engine_running(self) -> bool | None:
        """Whether the engine runs, by the dyno's input or else by its speed. None where neither tells."""
        if (dyno := self.dyno.reading) and dyno.engine_running is not None:
            return dyno.engine_running
        rpm = self.channel("engine_speed_rpm")
        return None if rpm is None else rpm > RUNNING_RPM

    def log_bench(self, source: str, ranges_ppm: Mapping[str, float], after_s: float) -> None:
        """Note the analysers' confirmed gas and ranges. The new gas has reached them `after_s` from now."""
        self._bench = source, ranges_ppm, now_s() + after_s

    def bench_at(self, moment_s: float) -> tuple[str | None, Mapping[str, float]]:
        """Return the gas that the analysers are reading, and their ranges. None until cellctl has set them."""
        if self._bench is None:
            return None, {}
        source, ranges_ppm, from_s = self._bench
        return source if moment_s >= from_s else "changing", ranges_ppm

    def judge_speed(self, frozen: bool, doubtful: bool) -> None:
        """Take supervision's word on whether the roller speed can be believed."""
        self.speed_frozen, self.speed_doubtful = frozen, doubtful

    def sample_axles(self, tick: float) -> None:
        """Keep the axles' difference from between two samples, for the next one."""
        self.axle_difference_before_kmh = self.axle_difference_kmh(tick)

    def axle_difference_kmh(self, tick: float) -> float | None:
        """Return how much faster the second axle turns than the first, if both were read at this tick."""
        dyno = self.dyno.fresh_at(self.deadline_s(tick))
        return None if not dyno or dyno.second_speed_kmh is None else round(dyno.second_speed_kmh - dyno.speed_kmh, 5)

    @property
    def standing(self) -> bool:
        """Whether the rollers are known to stand at this moment."""
        reading = self.dyno.fresh_at(now_s())
        return reading is not None and max(abs(reading.speed_kmh), abs(reading.second_speed_kmh or 0)) < STANDSTILL_KMH

    def air_speed_kmh(self, fan_pct: float) -> float:
        return _interpolated(fan_pct, self._fan_pct, self._air_kmh)

    def fan_pct(self, air_speed_kmh: float) -> float:
        return _interpolated(air_speed_kmh, self._air_kmh, self._fan_pct)
