"""An on-board charger: constant power, a taper, and a definite end."""

from cellctl_simulators.models.battery import TractionBattery

W_PER_USABLE_WH = 2.1  # a little over half an hour, until the wall box is the limit
WALL_BOX_W = 22_000.0
EFFICIENCY = 0.895
OVERHEAD = 0.012  # pumps and controls, as a share of full power
TAPER_FROM = 0.92  # state of charge
LAST_POWER = 0.15  # share of full power
STANDBY_W = 4.0


class Charger:
    """The on-board charger. `mains_energy_wh` is the true total at the socket."""

    def __init__(self, battery: TractionBattery) -> None:
        self.mains_power_w = 0.0
        self.mains_energy_wh = 0.0
        self._battery = battery
        self._full_w = min(W_PER_USABLE_WH * battery.usable_wh, WALL_BOX_W)

    def step(self, dt_s: float, connected: bool) -> float:
        """Charge for one step, and return the power that reaches the battery's terminals."""
        if not connected:
            self.mains_power_w = 0.0
            return 0.0
        room = 1 - self._battery.charge_wh / self._battery.usable_wh
        self.mains_power_w, charging_w = STANDBY_W, 0.0
        if room > 0:
            self.mains_power_w = self._full_w * min(LAST_POWER + (1 - LAST_POWER) * room / (1 - TAPER_FROM), 1.0)
            charging_w = EFFICIENCY * self.mains_power_w - OVERHEAD * self._full_w
        self.mains_energy_wh += self.mains_power_w * dt_s / 3600
        return charging_w
