"""A Hioki power analyser's channel as a battery sensor or a mains meter. Its own integration gives the totals."""

import math
from typing import Literal

from pydantic import Field

from cellctl.devices import BatteryReading, DeviceError, MainsReading, Site
from cellctl_drivers.hioki_channel import HiokiChannel, HiokiSettings
from cellctl_drivers.hioki_line import STOPPED

LOWEST_VOLTAGE_V = 1.0  # below this, the voltage leads are off
OPPOSED_STEPS = 10  # charge and energy part for a step or so where the current turns, never for this many


class HiokiBatterySettings(HiokiSettings):
    channel: int = Field(ge=1, le=4)
    discharge: Literal["negative", "positive"]


class HiokiBattery(HiokiChannel):
    role = "batteries"
    Settings = HiokiBatterySettings

    def __init__(self, settings: HiokiBatterySettings, site: Site) -> None:
        items = settings.items
        super().__init__(settings, site, (items.voltage, items.current, items.power, items.charge, items.energy))
        self._sign = 1 if settings.discharge == "negative" else -1
        self._charge_ah = self._energy_wh = self._unbridged_s = 0.0
        self._had_voltage = False
        self._opposed_steps = 0

    async def read(self) -> BatteryReading:
        step = await self.step()
        voltage_v, current_a, power_w, counted_ah, counted_wh = step.now.values
        has_voltage = abs(voltage_v) >= LOWEST_VOLTAGE_V
        self._had_voltage |= has_voltage
        if step.flaw or (self._had_voltage and not has_voltage):
            self._unbridged_s += step.duration_s
        if step.now.elapsed_s >= step.before.elapsed_s and step.now.state != "RESET":
            self._add(counted_ah - step.before.values[3], counted_wh - step.before.values[4])
        if self._opposed_steps >= OPPOSED_STEPS:
            self._unbridged_s += step.duration_s
            raise DeviceError(
                "charge and energy run in opposite directions; have the analyser integrate DC, not r.m.s., "
                "or else swap its voltage leads"
            )
        if has_voltage and power_w:
            current_a = math.copysign(current_a, power_w * voltage_v)  # an r.m.s. current has no sign
        return BatteryReading(
            current_a=self._sign * current_a,
            voltage_v=voltage_v if has_voltage else None,
            charge_ah=self._sign * self._charge_ah,
            energy_wh=self._sign * self._energy_wh if has_voltage else None,
            lost_frames=0,
            unbridged_s=self._unbridged_s,
        )

    def _add(self, charge_ah: float, energy_wh: float) -> None:
        self._charge_ah += charge_ah
        self._energy_wh += energy_wh
        if charge_ah and energy_wh:
            self._opposed_steps = self._opposed_steps + 1 if charge_ah * energy_wh < 0 else 0


class HiokiMains(HiokiChannel):
    """A power analyser's channel as the mains meter.

    A reading has no place for a gap, so after one every reading fails until the next `configure`.
    """

    role = "mains"
    Settings = HiokiSettings

    def __init__(self, settings: HiokiSettings, site: Site) -> None:
        super().__init__(settings, site, (settings.items.power, settings.items.energy))
        self._fault: str | None = None

    async def configure(self) -> None:
        await super().configure()
        self._last = self._fault = None
        await self.step()

    async def read(self) -> MainsReading:
        step = await self.step()
        if step.before.state == "START":
            self._fault = self._fault or step.flaw
        if step.now.state == "STOP":
            raise DeviceError(STOPPED)
        if self._fault:
            raise DeviceError(f"the mains energy is incomplete: {self._fault}")
        return MainsReading(power_w=step.now.values[0], energy_wh=step.now.values[1])
