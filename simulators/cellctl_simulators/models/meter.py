"""An energy meter between the mains and the car's charger."""

import random
from collections.abc import Callable

from cellctl_simulators.models.plc import RefusalError, Signals

GAIN_ERROR = 0.0005
NOISE = 0.001


class EnergyMeter:
    identity = "cellctl energy meter SIMULATOR"

    def __init__(self, true_power_w: Callable[[], float], rng: random.Random) -> None:
        self.energy_wh = rng.uniform(10_000, 50_000)  # it has counted other cars before this one
        self._gain = 1 + rng.uniform(-GAIN_ERROR, GAIN_ERROR)
        self._true_power_w, self._rng = true_power_w, rng

    def step(self, dt_s: float) -> None:
        if (power_w := self._true_power_w()) > 0:
            self.energy_wh += self._gain * power_w * dt_s / 3600

    def signals(self) -> Signals:
        return {"power_w": self._true_power_w() * self._rng.gauss(self._gain, NOISE), "energy_wh": self.energy_wh}

    def command(self, name: str, value: float | bool | str | None) -> None:
        raise RefusalError
