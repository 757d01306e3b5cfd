"""Devices that send, and take, whatever frames their DBC describes."""

import random
from collections.abc import Callable, Mapping
from contextlib import suppress

from cellctl_drivers.can_bus import CanSettings
from cellctl_drivers.dbc_battery import DbcBatterySettings
from cellctl_drivers.dbc_dyno_map import DynoMap
from cellctl_drivers.dbc_signal import Signal
from cellctl_simulators.models.battery import Battery
from cellctl_simulators.models.plc import Plc, RefusalError
from cellctl_simulators.servers.socketcand import CanNode
from cellctl_simulators.servers.wire import Wire

COUNTERS = ("distance_m", "charge_ah", "alive")  # these wrap; other signals stop at their ends
NOISE_A = 0.01
Payloads = dict[tuple[object, ...], bytearray]


class DbcNode(CanNode):
    """Sends its signals on every step. Nodes share `payloads`, since one frame may serve several sections."""

    def __init__(self, settings: CanSettings, signals: Mapping[str, Signal], payloads: Payloads, rng: random.Random):
        super().__init__(settings, rng)
        self._signals = {
            name: (signal, payloads.setdefault((*settings.bus, signal.page), bytearray(signal.frame_bytes)))
            for name, signal in signals.items()
        }

    def _broadcast(self, values: Mapping[str, float]) -> None:
        frames = {}
        for name, (signal, data) in self._signals.items():
            if name in values:
                raw, (low, high) = signal.to_raw(values[name]), signal.bits.limits
                signal.put(data, raw if name in COUNTERS else min(max(raw, low), high))
                for bits, good in signal.valid_if:
                    bits.put(data, good)
                frames[signal.page] = data
        self._send([(page[0], bytes(data)) for page, data in frames.items()])


class DbcSensor(DbcNode):
    def __init__(
        self,
        settings: DbcBatterySettings,
        signals: Mapping[str, Signal],
        payloads: Payloads,
        battery: Battery | None,
        rng: random.Random,
    ) -> None:
        super().__init__(settings, signals, payloads, rng)
        self.current_gain = self.voltage_gain = 1.0
        self.charge_as = 0.0
        self._battery, self._sign = battery, 1 if settings.discharge == "negative" else -1

    def step(self, dt_s: float, now_s: float) -> None:
        super().step(dt_s, now_s)
        volts, amperes = (self._battery.voltage_v, self._battery.current_a) if self._battery else (0.0, 0.0)
        current_a = amperes * self.current_gain * self._sign + self._rng.gauss(0, NOISE_A)
        self.charge_as += current_a * dt_s
        self._broadcast(
            {"current_a": current_a, "voltage_v": volts * self.voltage_gain, "charge_ah": self.charge_as / 3600}
        )

    def count(self, charge_as: float) -> None:
        """Count a charge that passed while nobody listened."""
        self.charge_as += charge_as * self.current_gain * self._sign

    def restart(self) -> None:
        self.charge_as = 0.0


class DbcVehicle(DbcNode):
    """The vehicle's own bus. `values` gives nothing with the key off. A name that it does not know is never sent."""

    values: Callable[[], Mapping[str, float]]

    def step(self, dt_s: float, now_s: float) -> None:
        super().step(dt_s, now_s)
        self._broadcast(self.values())


class DbcPlc(DbcNode):
    """A dyno's controller on CAN. A command that it refuses shows only in its readings."""

    def __init__(self, settings: CanSettings, signals: DynoMap, plc: Plc, wire: Wire, rng: random.Random) -> None:
        super().__init__(settings, signals.read, {}, rng)
        self._map, self._plc, self._wire = signals, plc, wire
        self._alive = 0

    def step(self, dt_s: float, now_s: float) -> None:
        super().step(dt_s, now_s)
        if self._wire.fault == "silent":
            return
        self._alive += 1
        values: dict[str, float] = {"alive": self._alive}
        for name, value in self._plc.signals().items():
            if choice := self._map.file.read.get(name):
                if isinstance(value, str):
                    values[name] = next((number for mode, number in choice.states.items() if mode == value), -1)
                else:
                    values[name] = not value if choice.inverted else value
        self._broadcast(values)

    def hear(self, can_id: int, data: bytes) -> None:
        if self._wire.fault == "silent":
            return
        with suppress(RefusalError):
            for name, signal in self._map.write.items():
                if signal.can_id == can_id and signal.is_in(data):
                    value, states = signal.decode(data), self._map.file.write[name].states
                    self._plc.command(name, next((mode for mode, number in states.items() if number == value), value))
