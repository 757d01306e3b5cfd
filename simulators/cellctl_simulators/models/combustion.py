"""The powertrain of a car that has only a combustion engine."""

import random
from collections.abc import Mapping

from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models.battery import CONSUMERS_W, AlternatorBattery
from cellctl_simulators.models.engine import Engine, Gearbox
from cellctl_simulators.models.exhaust import Tailpipe, named_fuel
from cellctl_simulators.models.pedals import RESPONSE_S, Controls, Pedals
from cellctl_simulators.models.powertrain import Powertrain

GEAR_EFFICIENCY = 0.96
ALTERNATOR_EFFICIENCY = 0.65


class Combustion(Powertrain):
    batteries: Mapping[str, AlternatorBattery]

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        super().__init__()
        fuel = named_fuel(need(vehicle.fuel, "fuel").type)
        self._pedals = Pedals(vehicle)
        self._engine = Engine(vehicle, fuel.diesel, rng)
        self._gearbox = Gearbox(vehicle, self._engine)
        self._tailpipe = Tailpipe(fuel, self._engine.displacement_l, rng)
        volts = {name: battery.nominal_voltage_v for name, battery in vehicle.batteries.items()}
        starter = min(volts, key=volts.__getitem__, default=None)
        self.batteries = {name: AlternatorBattery(volts[name], name == starter, rng) for name in volts}

    def step(self, dt_s: float, speed_kmh: float, controls: Controls, ready: bool, live: bool, brake_n: float) -> None:
        self.engine_running, overrun = ready, False
        if ready:
            overrun = self._drive(dt_s, speed_kmh, controls)
        else:
            self.force_n = 0.0
            self.exhaust = self._tailpipe.step(dt_s, 0.0, 0.0)
        for battery in self.batteries.values():
            battery.step(dt_s, controls.key_on, live and not ready, ready, overrun)

    def _drive(self, dt_s: float, speed_kmh: float, controls: Controls) -> bool:
        """Make force and exhaust. True on the overrun, when the wheels turn the engine and the fuel is cut."""
        engine, accelerator = self._engine, controls.accelerator
        released_n, floored_n = self._pedals.accelerator_range_n(speed_kmh)
        wanted_n = released_n + accelerator * (floored_n - released_n)
        rpm, rpm_per_kmh = self._gearbox.step(dt_s, speed_kmh, wanted_n, controls.gear)
        if controls.gear == 0 or controls.clutch_down:
            rpm, wanted_n = engine.idle_rpm, 0.0
        # From the engine's speed, not the car's: a slipping clutch passes the torque and wastes the rest.
        newtons_per_w = 3.6 * rpm_per_kmh / rpm * GEAR_EFFICIENCY
        possible_n = min(wanted_n, engine.full_load_w.at(rpm) * newtons_per_w)
        self.force_n += (possible_n - self.force_n) * (dt_s / (RESPONSE_S + dt_s))

        overrun = accelerator == 0 and self.force_n < 0 and rpm > 1.25 * engine.idle_rpm
        shaft_w = self.force_n / newtons_per_w if rpm > engine.idle_rpm else 0.0
        fuel_w = 0.0 if overrun else engine.burn(dt_s, rpm, shaft_w + self._alternator_w())
        self.fuel_j += fuel_w * dt_s
        self.exhaust = self._tailpipe.step(dt_s, fuel_w, max(shaft_w, 0.0) / engine.rated_w)
        return overrun

    def _alternator_w(self) -> float:
        electric_w = CONSUMERS_W
        for battery in self.batteries.values():
            electric_w += battery.voltage_v * battery.current_a
        return max(electric_w, 0.0) / ALTERNATOR_EFFICIENCY
