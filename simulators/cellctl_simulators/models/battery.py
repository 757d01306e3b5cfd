"""The batteries: a combustion car's, a traction battery, and the small one beside it."""

import math
import random

STARTER_W = 2000.0
CONSUMERS_W = 250.0
ASSIST_W = 95.0  # the part of the consumers that the battery carries while the engine burns fuel
RECOVERY_W = 180.0
RESERVE_WH = 150.0  # the alternator allows no deeper discharge
STANDBY_W = 0.2
LAG_S = 0.05

LOSS_AT_MAX_POWER = 0.06  # a traction battery's, as a share of that power
FADE_S = 3.0  # it gives no more power than would empty it in this time, and takes no more than would fill it

FLOAT_W = 5.0  # what a full lead battery turns into heat at the converter's voltage
TOP_UP_W_PER_WH = 20.0
TOP_UP_W = 150.0


class Battery:
    """A battery's state.

    `current_a` is negative on discharge. `change_wh` is the true net energy at the terminals.

    `charge_wh` is what it holds: counted from empty in a traction battery, and from full in any other.
    """

    def __init__(self, voltage_v: float) -> None:
        self.current_a = 0.0
        self.voltage_v = voltage_v
        self.change_wh = 0.0
        self.charge_wh = 0.0


class AlternatorBattery(Battery):
    """A battery that a smart alternator lets run down under power, and charges on the overrun."""

    def __init__(self, nominal_voltage_v: float, starts_engine: bool, rng: random.Random) -> None:
        self._rested_v = 1.05 * nominal_voltage_v
        super().__init__(self._rested_v)
        self._nominal_v = nominal_voltage_v
        self._resistance_ohm = 0.015 * (nominal_voltage_v / 12) ** 2
        self._starts_engine = starts_engine
        self._share = (1.0 if starts_engine else 0.25) * rng.uniform(0.9, 1.1)

    def step(self, dt_s: float, key_on: bool, cranking: bool, running: bool, overrun: bool) -> None:
        if running and overrun:
            power_w = RECOVERY_W
        elif running:
            power_w = -ASSIST_W if self.charge_wh > -RESERVE_WH else 0.0
        elif cranking and self._starts_engine:
            power_w = -STARTER_W - CONSUMERS_W
        else:
            power_w = -CONSUMERS_W if key_on else -STANDBY_W
        wanted_a = power_w * self._share / self._nominal_v
        self.current_a += (wanted_a - self.current_a) * dt_s / (LAG_S + dt_s)
        # Charging needs far more overvoltage than discharging loses.
        resistance_ohm = self._resistance_ohm * (7 if self.current_a > 0 else 1)
        self.voltage_v = self._rested_v * (1 + self.charge_wh / 10_000) + resistance_ohm * self.current_a
        energy_wh = self.voltage_v * self.current_a * dt_s / 3600
        self.change_wh += energy_wh
        self.charge_wh += energy_wh


class TractionBattery(Battery):
    """An open-circuit voltage behind a resistance. The terminals give `usable_wh` less the heat in that resistance."""

    def __init__(self, nominal_voltage_v: float, usable_wh: float, max_w: float) -> None:
        super().__init__(nominal_voltage_v)
        self.usable_wh, self.max_w = usable_wh, max_w
        self._nominal_v = nominal_voltage_v
        self._resistance_ohm = LOSS_AT_MAX_POWER * nominal_voltage_v**2 / max_w

    def can_give_w(self) -> float:
        return min(self.charge_wh * (3600 / FADE_S), self.max_w)

    def can_take_w(self) -> float:
        return min((self.usable_wh - self.charge_wh) * (3600 / FADE_S), self.max_w)

    def step(self, dt_s: float, power_w: float) -> None:
        """Take `power_w` at the terminals."""
        share = self.charge_wh / self.usable_wh if self.charge_wh > 0 else 0.0
        open_v = self._nominal_v * (0.94 + 0.14 * share - 0.07 / (1 + 20 * share))  # a slope, and a knee near empty
        self.voltage_v = (open_v + math.sqrt(max(open_v * open_v + 4 * self._resistance_ohm * power_w, 0.0))) / 2
        self.current_a = power_w / self.voltage_v
        self.change_wh += power_w * dt_s / 3600
        self.charge_wh += open_v * self.current_a * dt_s / 3600


class AuxiliaryBattery(Battery):
    """A battery that a DC/DC converter keeps full. It carries the consumers only while that is off."""

    def __init__(self, nominal_voltage_v: float) -> None:
        self._rested_v = 1.05 * nominal_voltage_v
        super().__init__(self._rested_v)
        self._resistance_ohm = 0.015 * (nominal_voltage_v / 12) ** 2

    def feed(self, dt_s: float) -> float:
        """Charge it for one step, and return the power that it takes from the converter."""
        stored_w = min(-TOP_UP_W_PER_WH * self.charge_wh, TOP_UP_W)
        self.voltage_v = 1.1 * self._rested_v
        self.current_a = (stored_w + FLOAT_W) / self.voltage_v
        self.change_wh += (stored_w + FLOAT_W) * dt_s / 3600
        self.charge_wh += stored_w * dt_s / 3600
        return stored_w + FLOAT_W

    def drain(self, dt_s: float, power_w: float) -> None:
        self.current_a = -power_w / self._rested_v
        self.voltage_v = self._rested_v + self._resistance_ohm * self.current_a
        energy_wh = self.voltage_v * self.current_a * dt_s / 3600
        self.change_wh += energy_wh
        self.charge_wh += energy_wh
