"""Electric powertrains with a second source of power: a combustion engine or a fuel cell."""

import random
from abc import abstractmethod

from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models.electric import Electric
from cellctl_simulators.models.engine import Engine
from cellctl_simulators.models.exhaust import Tailpipe, named_fuel

START_W_PER_KG, LEAST_W_PER_KG = 6.0, 3.0
START_KMH = 15.0
SHORTEST_RUN_S = 4.0
ELECTRIC_LAUNCH_S = 30.0  # of motion after key-on
RUN_UP_S = 0.3
BALANCE_S = 60.0  # it means to make up a shortfall of charge in this time
RECOVERABLE = 0.5  # of the kinetic energy, which it counts as charge
LOW, RECOVERED = 0.03, 0.06  # states of charge between which it runs whatever the speed
TRANSFER_EFFICIENCY = 0.98  # high, as most of the engine's power reaches the wheels by gears
HYDROGEN_J_PER_KG = 120e6


class Sustained(Electric):
    """The strategy: run the source where it is efficient, and steer the charge to its sustaining level."""

    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle)
        self._start_w = min(START_W_PER_KG * self._mass_kg, 0.4 * self._rated_w)
        self._least_w = self._start_w * LEAST_W_PER_KG / START_W_PER_KG
        self._depleted = False
        self._running = False
        self._running_s = self._moving_s = self._output_w = 0.0

    @abstractmethod
    def _consume(self, dt_s: float, output_w: float) -> None:
        """Use the fuel for `output_w`, which is 0 while the source is off."""

    def _supply(self, dt_s: float, speed_kmh: float, demand_w: float, ready: bool) -> float:
        if ready:
            wanted_w = self._plan(dt_s, speed_kmh, demand_w)
        else:
            wanted_w, self._running, self._depleted, self._moving_s = 0.0, False, False, 0.0
        if self._running:
            self._running_s += dt_s
            self._output_w += (wanted_w - self._output_w) * dt_s / (RUN_UP_S + dt_s)
        else:
            self._running_s = self._output_w = 0.0
        self._consume(dt_s, self._output_w)
        return self._output_w

    def _plan(self, dt_s: float, speed_kmh: float, demand_w: float) -> float:
        """Start or stop the source. Returns the power to ask of it."""
        battery = self.traction
        if speed_kmh > 0:
            self._moving_s += dt_s
        # A plug-in drives on its battery alone until that is low.
        self._depleted = self._depleted or self.charger is None or battery.charge_wh <= self.sustaining_wh
        if not self._depleted:
            return 0.0
        motion_j = RECOVERABLE * self._mass_kg * (speed_kmh / 3.6) ** 2 / 2
        shortfall_j = 3600 * (self.sustaining_wh - battery.charge_wh) - motion_j
        wanted_w = demand_w + min(shortfall_j / BALANCE_S, 0.5 * battery.max_w)
        lacking_w = demand_w - 0.8 * battery.can_give_w()
        needed = lacking_w > 0 or battery.charge_wh < (RECOVERED if self._running else LOW) * battery.usable_wh
        if needed:
            self._running = True
        elif self._running:
            self._running = self._running_s < SHORTEST_RUN_S or (wanted_w > self._least_w and speed_kmh > START_KMH / 2)
        else:
            self._running = wanted_w > self._start_w and speed_kmh > START_KMH and self._moving_s > ELECTRIC_LAUNCH_S
        return min(max(wanted_w, lacking_w, self._least_w), self._rated_w)


class Hybrid(Sustained):
    """A hybrid whose engine turns at whatever speed suits the power, as in a power split."""

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        super().__init__(vehicle)
        fuel = named_fuel(need(vehicle.fuel, "fuel").type)
        self._engine = Engine(vehicle, fuel.diesel, rng)
        self._tailpipe = Tailpipe(fuel, self._engine.displacement_l, rng)

    def _consume(self, dt_s: float, output_w: float) -> None:
        engine, fuel_w, load = self._engine, 0.0, output_w / self._rated_w
        self.engine_running = output_w > 0
        if self.engine_running:
            rpm = engine.idle_rpm + (engine.rated_rpm - engine.idle_rpm) * (0.3 + 0.7 * load) * load
            fuel_w = engine.burn(dt_s, rpm, output_w / TRANSFER_EFFICIENCY)
            self.fuel_j += fuel_w * dt_s
        self.exhaust = self._tailpipe.step(dt_s, fuel_w, load)


class FuelCell(Sustained):
    """A fuel-cell powertrain, which has no engine to run and nothing for the sampler."""

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        super().__init__(vehicle)
        self._best_efficiency = 0.62 * rng.uniform(0.996, 1.004)

    def _consume(self, dt_s: float, output_w: float) -> None:
        if output_w > 0:
            # The compressor costs most at light load; the cells' voltage falls at high load.
            stack_w = output_w + 0.004 * self._rated_w
            self.fuel_j += stack_w / (self._best_efficiency - 0.2 * stack_w / self._rated_w) * dt_s
            self.hydrogen_kg = self.fuel_j / HYDROGEN_J_PER_KG
