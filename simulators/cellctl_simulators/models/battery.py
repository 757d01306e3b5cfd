"""A battery that a smart alternator lets run down under power and charges on the overrun."""

import random

STARTER_W = 2000.0
CONSUMERS_W = 250.0
ASSIST_W = 95.0  # the part of the consumers that the battery carries while the engine burns fuel
RECOVERY_W = 180.0
RESERVE_WH = 150.0  # the alternator allows no deeper discharge
STANDBY_W = 0.2
LAG_S = 0.05


class Battery:
    """`current_a` is negative on discharge. `change_wh` is the true net energy at the terminals."""

    def __init__(self, nominal_voltage_v: float, starts_engine: bool, rng: random.Random) -> None:
        self.current_a = 0.0
        self.voltage_v = self._rested_v = 1.05 * nominal_voltage_v
        self.change_wh = 0.0
        self._nominal_v = nominal_voltage_v
        self._resistance_ohm = 0.015 * (nominal_voltage_v / 12) ** 2
        self._starts_engine = starts_engine
        self._share = (1.0 if starts_engine else 0.25) * rng.uniform(0.9, 1.1)

    def step(self, dt_s: float, key_on: bool, cranking: bool, running: bool, overrun: bool) -> None:
        if running and overrun:
            power_w = RECOVERY_W
        elif running:
            power_w = -ASSIST_W if self.change_wh > -RESERVE_WH else 0.0
        elif cranking and self._starts_engine:
            power_w = -STARTER_W - CONSUMERS_W
        else:
            power_w = -CONSUMERS_W if key_on else -STANDBY_W
        wanted_a = power_w * self._share / self._nominal_v
        self.current_a += (wanted_a - self.current_a) * dt_s / (LAG_S + dt_s)
        # Charging needs far more overvoltage than discharging loses.
        resistance_ohm = self._resistance_ohm * (7 if self.current_a > 0 else 1)
        self.voltage_v = self._rested_v * (1 + self.change_wh / 10_000) + resistance_ohm * self.current_a
        self.change_wh += self.voltage_v * self.current_a * dt_s / 3600
