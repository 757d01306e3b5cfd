"""An IVT-S sensor on a CAN bus."""

import random
import struct

from cellctl_drivers.ivt import IvtSettings
from cellctl_simulators.models.battery import Battery
from cellctl_simulators.servers.socketcand import CanNode

CURRENT, VOLTAGE = 0, 1
RESULT = struct.Struct(">BBi")
FACTORY_PERIODS_MS = {CURRENT: 20, VOLTAGE: 60}
NOISE_A = 0.01


class IvtSensor(CanNode):
    def __init__(self, settings: IvtSettings, battery: Battery | None, rng: random.Random) -> None:
        super().__init__(settings, rng)
        self.settings = settings
        self.stuck_a: float | None = None
        self.current_gain = self.voltage_gain = 1.0
        self._battery = battery
        self._sign = (1 if settings.discharge == "negative" else -1) * (1 + rng.uniform(-5e-4, 5e-4))
        self._periods_ms = dict(FACTORY_PERIODS_MS)
        self._counts = [0] * 8
        self._measuring = True
        self.charge_as = 0.0
        self._energy_wh = 0.0
        self._elapsed_ms = 0

    def step(self, dt_s: float, now_s: float) -> None:
        self._now_s, step_ms = now_s, round(dt_s * 1000)
        self._elapsed_ms += step_ms
        if not self._measuring:
            return
        battery = self._battery
        volts, amperes = (battery.voltage_v * self.voltage_gain, battery.current_a) if battery else (0.0, 0.0)
        current_a = amperes * self.current_gain * self._sign + self._rng.gauss(0, NOISE_A)
        if self.stuck_a is not None:
            current_a = self.stuck_a
        self.charge_as += current_a * dt_s
        self._energy_wh += current_a * volts * dt_s / 3600
        values = (current_a * 1000, volts * 1000, 0, 0, 0, 0, self.charge_as, self._energy_wh)  # by the result's index
        frames = []
        for index, period_ms in self._periods_ms.items():
            if self._elapsed_ms % period_ms < step_ms:
                count = self._counts[index] = (self._counts[index] + 1) % 16
                frames.append((self.settings.result_id + index, RESULT.pack(index, count, round(values[index]))))
        self._send(frames)

    def count(self, charge_as: float) -> None:
        """Count a charge that passed while nobody listened."""
        self.charge_as += charge_as * self.current_gain * self._sign

    def restart(self) -> None:
        """Restart the sensor. Its configuration is kept; its charge counter is not."""
        self.charge_as, self._energy_wh, self._counts = 0.0, 0.0, [0] * 8
        self._send([(self.settings.reply_id, bytes([0xBF, 0x04, 0x11]) + b"SIMU\0")])

    def hear(self, can_id: int, command: bytes) -> None:
        if can_id != self.settings.command_id or len(command) != 8 or self.lost_share == 1:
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
        elif 0x60 <= command[0] <= 0x67:
            period_ms = self._periods_ms.get(command[0] - 0x60, 0)
            reply = bytes([command[0] + 0x40, 2 if period_ms else 0]) + period_ms.to_bytes(2, "big")
        else:
            reply = b"\xff" + command[:1]
        self._send([(self.settings.reply_id, reply.ljust(8, b"\0"))])
