"""Any Modbus registers as a battery's current and voltage."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from pydantic import Field

from cellctl.devices import BatteryReading, DeviceError, Site
from cellctl.model.base import Number
from cellctl.regulations.calibration import CURRENT_RATE_HZ
from cellctl_drivers.mapped import MappedDevice, ModbusSettings
from cellctl_drivers.polled_totals import CountedTotal, IntegratedTotal, Pace

POLL_PERIOD_S = 0.03  # with the controller's own readings, twice the least rate


class BatterySettings(ModbusSettings):
    discharge: Literal["negative", "positive"]
    sample_rate_hz: Number = Field(gt=0)  # from the manual: a register's age cannot be seen on the wire


class ModbusBattery(MappedDevice):
    """A battery's current sensor on Modbus.

    Each total is the device's own counter where that is mapped. Otherwise it is integrated from fast polls.
    """

    role = "batteries"
    Settings = BatterySettings
    reads = ("current_a",)
    optional_reads = ("voltage_v", "charge_ah", "energy_wh")

    def __init__(self, settings: BatterySettings, site: Site) -> None:
        super().__init__(settings, site)
        self._sign = 1 if settings.discharge == "negative" else -1
        self._rate_hz = settings.sample_rate_hz
        self._charge = self._total("charge_ah")
        self._energy = self._total("energy_wh") if "voltage_v" in self.readers else None
        self._integrates = any(isinstance(total, IntegratedTotal) for total in (self._charge, self._energy))
        self._pace, self._unbridged_s = Pace(), 0.0
        self._last_s: float | None = None
        self._in_turn = asyncio.Lock()
        self._polling: asyncio.Task[None] | None = None

    def _total(self, name: str) -> CountedTotal | IntegratedTotal:
        return CountedTotal(self.readers[name].signal) if name in self.readers else IntegratedTotal()

    def needed_reads(self) -> tuple[str, ...]:
        return (*self.reads, "voltage_v") if "energy_wh" in self.map.read else self.reads

    def map_problems(self) -> Iterator[str]:
        yield from super().map_problems()
        for name, codec in self.map.codecs(self.map.read).items():
            if not codec.signal.is_number:
                yield f"read.{name}: should be a number, not a flag or a state"

    def cautions(self) -> list[str]:
        rate_hz = min(self._rate_hz, self._pace.rate_hz if self._integrates else math.inf)
        text = f"the current is sampled at {rate_hz:.3g} Hz, where a valid test needs {CURRENT_RATE_HZ} Hz"
        if self._rate_hz >= CURRENT_RATE_HZ:
            text += ". Map the device's counters, or give it a faster line"
        return [text] if rate_hz < CURRENT_RATE_HZ else []

    async def configure(self) -> None:
        """Nothing is written to the device."""

    async def close(self) -> None:
        if self._polling:
            self._polling.cancel()
            await asyncio.wait([self._polling])
            self._polling = None
        await super().close()

    async def read(self) -> BatteryReading:
        reading = await self._sample()
        if self._integrates and self._polling is None:
            self._polling = asyncio.create_task(self._poll())
        return reading

    async def _poll(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            next_s = loop.time() + POLL_PERIOD_S
            with suppress(DeviceError):  # the gap is counted, and `read` tells the cause
                await self._sample()
            await asyncio.sleep(next_s - loop.time())

    async def _sample(self) -> BatteryReading:
        async with self._in_turn:
            values = await self.values()
        now_s = asyncio.get_running_loop().time()
        step_s, self._last_s = now_s - (now_s if self._last_s is None else self._last_s), now_s
        current_a, voltage_v = values["current_a"], values.get("voltage_v")
        doubts_s = [self._charge.add(step_s, current_a, 1, values.get("charge_ah", 0))]
        if self._energy and voltage_v is not None:
            doubts_s.append(self._energy.add(step_s, current_a, voltage_v, values.get("energy_wh", 0)))
        if self._integrates:
            doubts_s.append(self._pace.add(step_s))
        self._unbridged_s += step_s if self._rate_hz < CURRENT_RATE_HZ else max(doubts_s)
        return BatteryReading(
            current_a=self._sign * current_a,
            voltage_v=voltage_v,
            charge_ah=self._sign * self._charge.total,
            energy_wh=self._sign * self._energy.total if self._energy else None,
            lost_frames=self._pace.lost,
            unbridged_s=self._unbridged_s,
            counter_ah=self._sign * values["charge_ah"] if "charge_ah" in values else None,
        )
