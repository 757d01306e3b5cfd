"""A battery's current and voltage from any signals of a DBC. It only listens."""

import asyncio
from typing import Literal

from cellctl.devices import BatteryReading, DeviceError, Identity, Site
from cellctl.files.documents import PathText
from cellctl.regulations import BRIEF_GAP_S
from cellctl.regulations.calibration import CURRENT_RATE_HZ
from cellctl_drivers.can_bus import CanSettings, can_port
from cellctl_drivers.dbc import Dbc, SignalChoice
from cellctl_drivers.dbc_listener import LOOK_S, Heard, SignalListener
from cellctl_drivers.dbc_signal import Signal
from cellctl_drivers.stamped_charge import StampedIntegrator

VOLTAGE_AGE_S = 1.5
COARSEST_COUNTER_AH = 0.001


class DbcBatterySettings(CanSettings):
    dbc: PathText
    discharge: Literal["negative", "positive"]
    current_a: SignalChoice
    voltage_v: SignalChoice | None = None
    charge_ah: SignalChoice | None = None  # the source's own counter, with the current's sign

    def signals(self, dbc: Dbc) -> dict[str, Signal]:
        """Return the chosen signals, in the order in which one frame's values are used."""
        chosen = {"voltage_v": self.voltage_v, "current_a": self.current_a, "charge_ah": self.charge_ah}
        return {name: dbc.find(name, choice) for name, choice in chosen.items() if choice}


class DbcBattery:
    role = "batteries"
    Settings = DbcBatterySettings

    def __init__(self, settings: DbcBatterySettings, site: Site) -> None:
        signals = settings.signals(Dbc(site.folder / settings.dbc))
        current, step_ah = signals["current_a"], signals["charge_ah"].step if settings.charge_ah else 0.0
        if step_ah > COARSEST_COUNTER_AH * 1.001:
            raise ValueError(f"charge_ah: steps of {step_ah:g} Ah are too coarse to bridge a gap. Leave this key out")
        if site.shared((*settings.bus, current.page, current.bits.start), lambda: self) is not self:
            raise ValueError(f"current_a: {current} is another battery's current already")
        self._bus = SignalListener(can_port(settings, site), signals)
        self._bus.on_heard = self._take
        self._sign = 1 if settings.discharge == "negative" else -1
        self._totals = StampedIntegrator(settings.voltage_v is not None, 3600 * step_ah)
        self._counter_ah: float | None = None
        self._voltage_at_s: float | None = None
        self._has_news = False

    async def open(self) -> Identity:
        await self._bus.expect_rate(("current_a",), CURRENT_RATE_HZ)
        return self._bus.identity("CAN battery")

    async def close(self) -> None:
        self._bus.port.close()

    async def configure(self) -> None:
        """Do nothing: a DBC does not say how to configure a sensor."""

    async def read(self) -> BatteryReading:
        totals, loop = self._totals, asyncio.get_running_loop()
        await self._bus.look()
        if not self._has_news:  # as when it is read twice within one frame's period
            await asyncio.sleep(1 / CURRENT_RATE_HZ + LOOK_S)
            await self._bus.look()
        if not self._has_news:
            raise DeviceError(self._bus.why_not("current_a"))
        self._has_news = False
        totals.check_stamps(loop.time())
        if totals.slow_hz:
            current = self._bus.signals["current_a"]
            raise DeviceError(f"{current} comes at {totals.slow_hz:.1f} Hz; {CURRENT_RATE_HZ} Hz is needed")
        if totals.open_gap_s > BRIEF_GAP_S:
            raise DeviceError(f"the current had a gap of {totals.open_gap_s:.1f} s")
        has_voltage = self._voltage_at_s is not None and loop.time() - self._voltage_at_s < VOLTAGE_AGE_S
        counts = totals.counter_agrees and self._bus.value("charge_ah", BRIEF_GAP_S) is not None
        return BatteryReading(
            current_a=totals.current_a,
            voltage_v=totals.voltage_v if has_voltage else None,
            charge_ah=totals.charge_as / 3600,
            energy_wh=totals.energy_ws / 3600 if has_voltage else None,
            lost_frames=totals.lost_frames,
            unbridged_s=totals.unbridged_s,
            counter_ah=self._sign * self._counter_ah if counts and self._counter_ah is not None else None,
        )

    def _take(self, heard: Heard) -> None:
        name, value, stamp_s, earliest_s = heard
        if value is None:
            return
        if name == "current_a":
            self._totals.add_current(self._sign * value, stamp_s, earliest_s, asyncio.get_running_loop().time())
            self._has_news = True
        elif name == "voltage_v":
            self._totals.add_voltage(value)
            self._voltage_at_s = earliest_s
        else:
            self._counter_ah = self._bus.signals[name].unwrapped(value, self._counter_ah)
            self._totals.add_counter(self._sign * 3600 * self._counter_ah, stamp_s)
