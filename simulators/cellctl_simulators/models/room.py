"""The cell's air, and the transmitter that measures it."""

import random

from cellctl_simulators.models.plc import RefusalError, Signals


class Room:
    identity = "cellctl ambient SIMULATOR"

    def __init__(self, rng: random.Random) -> None:
        self._set_point_c = self.temperature_c = rng.uniform(22.5, 23.5)
        self._humidity_pct, self._pressure_kpa = rng.uniform(42, 52), rng.uniform(99.5, 101.5)
        self.extra_heat_c = self.barometer_error_kpa = 0.0
        self.frozen: Signals = {}
        self._rng = rng

    def hold_at(self, set_point_c: float) -> None:
        self._set_point_c = self.temperature_c = set_point_c

    def step(self, dt_s: float, exhaust_mol_per_s: float) -> None:
        warmed_c = self._set_point_c + 1.5 * exhaust_mol_per_s
        self.temperature_c += (warmed_c - self.temperature_c) * dt_s / 120

    def signals(self) -> Signals:
        return self.frozen or {
            "temperature_c": self.temperature_c + self.extra_heat_c + self._rng.gauss(0, 0.01),
            "relative_humidity_pct": self._humidity_pct + self._rng.gauss(0, 0.05),
            "pressure_kpa": self._pressure_kpa + self.barometer_error_kpa + self._rng.gauss(0, 0.002),
        }

    def command(self, name: str, value: float | bool | str | None) -> None:
        raise RefusalError
