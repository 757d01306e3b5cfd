"""IVT-S sensors on a CAN bus, reached through a socketcand gateway."""

import asyncio
import random
import struct
from collections.abc import Callable, Sequence

from cellctl_drivers.ivt import IvtSettings
from cellctl_simulators.models.battery import Battery
from cellctl_simulators.servers.wire import Served

CURRENT, VOLTAGE, CHARGE, ENERGY = 0, 1, 6, 7
FACTORY_PERIODS_MS = {CURRENT: 20, VOLTAGE: 60}
GATEWAY_EPOCH_S = 1_700_000_000
NOISE_A = 0.01


class IvtSensor:
    def __init__(self, settings: IvtSettings, battery: Battery | None, rng: random.Random) -> None:
        self.settings = settings
        self.listeners: list[Callable[[bytes], None]] = []
        self.lost_share = 0.0
        self.stuck_a: float | None = None
        self.clock_step_s = 0.0
        self.reversed = False
        self._battery, self._rng = battery, rng
        self._sign = (1 if settings.discharge == "negative" else -1) * (1 + rng.uniform(-5e-4, 5e-4))
        self._periods_ms = dict(FACTORY_PERIODS_MS)
        self._counts = [0] * 8
        self._measuring = True
        self.charge_as = 0.0
        self._energy_wh = 0.0
        self._elapsed_ms = 0
        self._now_s = 0.0

    def step(self, dt_s: float, now_s: float) -> None:
        self._now_s, step_ms = now_s, round(dt_s * 1000)
        self._elapsed_ms += step_ms
        if not self._measuring:
            return
        battery = self._battery
        current_a = (battery.current_a * self._sign if battery else 0.0) + self._rng.gauss(0, NOISE_A)
        if self.reversed:
            current_a = -current_a
        if self.stuck_a is not None:
            current_a = self.stuck_a
        self.charge_as += current_a * dt_s
        self._energy_wh += current_a * battery.voltage_v * dt_s / 3600 if battery else 0.0
        values = {
            CURRENT: current_a * 1000,
            VOLTAGE: battery.voltage_v * 1000 if battery else 0,
            CHARGE: self.charge_as,
            ENERGY: self._energy_wh,
        }
        frames = []
        for index, period_ms in self._periods_ms.items():
            if self._elapsed_ms % period_ms < step_ms:
                self._counts[index] = (self._counts[index] + 1) % 16
                data = struct.pack(">BBi", index, self._counts[index], round(values.get(index, 0)))
                frames.append((self.settings.result_id + index, data))
        self._send(frames)

    def restart(self) -> None:
        """Its configuration is kept; its charge counter is not."""
        self.charge_as, self._energy_wh, self._counts = 0.0, 0.0, [0] * 8
        self._send([(self.settings.reply_id, bytes([0xBF, 0x04, 0x11]) + b"SIMU\0")])

    def take(self, command: bytes) -> None:
        if len(command) != 8 or self.lost_share == 1:
            return
        if command[0] == 0x7B:
            reply = b"\xbbSIMU"
        elif command[0] == 0x34:
            self._measuring = command[1] == 1
            reply = b"\xb4" + command[1:3]
        elif 0x20 <= command[0] <= 0x27 and not self._measuring:
            self._periods_ms.pop(command[0] - 0x20, None)
            if command[1] & 0x0F == 2 and (period_ms := int.from_bytes(command[2:4], "big")):
                self._periods_ms[command[0] - 0x20] = period_ms
            reply = bytes([command[0] | 0x80]) + command[1:4]
        else:
            reply = b"\xff" + command[:1]
        self._send([(self.settings.reply_id, reply.ljust(8, b"\0"))])

    def _send(self, frames: list[tuple[int, bytes]]) -> None:
        if self.lost_share:
            frames = [frame for frame in frames if self._rng.random() >= self.lost_share]
        stamp = f"{GATEWAY_EPOCH_S + self._now_s + self.clock_step_s:.6f}"
        if text := "".join([f"< frame {can_id:03X} {stamp} {data.hex().upper()} >" for can_id, data in frames]):
            for listener in self.listeners:
                listener(text.encode())


class SocketcandServer(Served):
    def __init__(self, sensors: Sequence[IvtSensor]) -> None:
        super().__init__()
        self._sensors = sensors
        self._on_bus: list[IvtSensor] = []

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.send(b"< hi >")

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        for sensor in self._on_bus:
            if self._forward in sensor.listeners:
                sensor.listeners.remove(self._forward)

    def serve_one(self) -> bool:
        message, found, after = self.buffer.partition(b">")
        if not found:
            return False
        self.buffer = after
        match message.decode("ascii", "replace").split()[1:]:
            case ["open", channel] if not self._on_bus:
                self._on_bus = [sensor for sensor in self._sensors if sensor.settings.channel == channel]
                self.send(b"< ok >" if self._on_bus else b"< error could not open bus >")
            case ["rawmode"]:
                self.send(b"< ok >")
                for sensor in self._on_bus:
                    if self._forward not in sensor.listeners:
                        sensor.listeners.append(self._forward)
            case ["send", can_id, _, *data]:
                self._take(can_id, data)
            case _:
                self.send(b"< error unknown command >")
        return True

    def _take(self, can_id: str, data: list[str]) -> None:
        try:
            number, command = int(can_id, 16), bytes(int(each, 16) for each in data)
        except ValueError:
            self.send(b"< error syntax >")
            return
        for sensor in self._on_bus:
            if number == sensor.settings.command_id:
                sensor.take(command)

    def _forward(self, frames: bytes) -> None:
        # A gateway drops what a client does not read.
        if self.transport and self.transport.get_write_buffer_size() < 100_000:
            self.send(frames)
