"""A power analyser: several channels on one integrator."""

import random
from collections.abc import Callable

from cellctl_simulators.models.plc import RefusalError

UPDATE_S = 0.2
GAIN_ERROR = 0.0003
NOISE = 0.0005


class Channel:
    """One channel of a power analyser. `source` gives the true volts and amperes at the inputs."""

    def __init__(self, source: Callable[[], tuple[float, float]], rng: random.Random) -> None:
        self.source, self._rng = source, rng
        self._voltage_gain, self._current_gain = (1 + rng.uniform(-GAIN_ERROR, GAIN_ERROR) for _ in range(2))
        self.range_a = 1000.0
        self.over_range = self._clipped = False
        self.voltage_v = self.current_a = self.power_w = self.charge_ah = self.energy_wh = 0.0
        self._vs = self._as = self._ws = 0.0

    def sample(self, dt_s: float) -> None:
        voltage_v, current_a = self.source()
        if abs(current_a) > self.range_a:
            self._clipped, current_a = True, self.range_a if current_a > 0 else -self.range_a
        self._vs += voltage_v * dt_s
        self._as += current_a * dt_s
        self._ws += voltage_v * current_a * dt_s

    def update(self, window_s: float, integrating: bool) -> None:
        current_gain = self._rng.gauss(self._current_gain, NOISE)
        self.voltage_v = self._voltage_gain * self._vs / window_s
        self.current_a = current_gain * self._as / window_s
        self.power_w = self._voltage_gain * current_gain * self._ws / window_s
        self.over_range, self._clipped = self._clipped, False
        self._vs = self._as = self._ws = 0.0
        if integrating:
            self.charge_ah += self.current_a * window_s / 3600
            self.energy_wh += self.power_w * window_s / 3600


class PowerAnalyser:
    identity = "HIOKI,PW3337,cellctl SIMULATOR,V1.00"

    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.state = "RESET"
        self.elapsed_s = 0.0
        self.headers = False
        self._window_s = 0.0

    def step(self, dt_s: float) -> None:
        for channel in self.channels.values():
            channel.sample(dt_s)
        self._window_s += dt_s
        if self._window_s > UPDATE_S - 1e-6:
            for channel in self.channels.values():
                channel.update(self._window_s, self.state == "START")
            self.elapsed_s += self._window_s if self.state == "START" else 0.0
            self._window_s = 0.0

    def set_state(self, state: str) -> None:
        """Start, stop or reset the integration.

        A running integration can only be stopped, and only a running one can be.
        """
        if state not in ("START", "STOP", "RESET") or (self.state == "START") != (state == "STOP"):
            raise RefusalError
        self.state = state
        if state == "RESET":
            self.elapsed_s = 0.0
            for channel in self.channels.values():
                channel.charge_ah = channel.energy_wh = 0.0
