"""A car with a combustion engine, as the rollers, the sampler and the current clamps meet it."""

import random

from cellctl.errors import InputError
from cellctl.vehicle import Vehicle, need
from cellctl_simulators.models.battery import CONSUMERS_W, Battery
from cellctl_simulators.models.engine import Engine, Gearbox
from cellctl_simulators.models.exhaust import Exhaust, Tailpipe, named_fuel
from cellctl_simulators.models.pedals import RESPONSE_S, Controls, Pedals

__all__ = ["Car", "Controls"]

CRANKING_S = 0.6
GEAR_EFFICIENCY = 0.96
ALTERNATOR_EFFICIENCY = 0.65


class Car:
    """`drive_force_n` is signed; `drag_n` always opposes the motion. `fuel_j` is the true fuel energy used."""

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        if vehicle.powertrain not in (None, "ice"):
            raise InputError(f'powertrain: the simulated car cannot be "{vehicle.powertrain}", only "ice"')
        fuel = named_fuel(need(vehicle.fuel, "fuel").type)
        f0, f1, f2 = need(vehicle.road_load, "road_load").coefficients
        # The vehicle's own, whatever the seed, so that a setting found in one run holds in the next.
        own, known = random.Random(vehicle.id or vehicle.name), vehicle.dyno_setting
        self.losses = (own.uniform(0.3, 0.65) * f0, own.uniform(0.4, 0.8) * f1, own.uniform(0.01, 0.06) * f2)
        if known and (known.target is None or known.target.coefficients == (f0, f1, f2)):
            self.losses = (f0 - known.f0_n, f1 - known.f1_n_per_kmh, f2 - known.f2_n_per_kmh2)
        self.rotating_kg = vehicle.rotating_kg() / 2
        self.engine_running = False
        self.drive_force_n = 0.0
        self.drag_n = 0.0
        self.fuel_j = 0.0
        self.exhaust = Exhaust()
        self._pedals = Pedals(vehicle)
        self._engine = Engine(vehicle, fuel.diesel, rng)
        self._gearbox = Gearbox(vehicle, self._engine)
        self._tailpipe = Tailpipe(fuel, self._engine.displacement_l, rng)
        volts = {name: battery.nominal_voltage_v for name, battery in vehicle.batteries.items()}
        starter = min(volts, key=volts.__getitem__, default=None)
        self.batteries = {name: Battery(volts[name], name == starter, rng) for name in volts}
        self._key_on_s = 0.0
        self._stalled = False
        self._brake_n = 0.0

    def stall(self) -> None:
        """Stop the engine until the key has been off and on again."""
        self._stalled = True
        self.engine_running = False

    def step(self, dt_s: float, speed_kmh: float, controls: Controls) -> None:
        cranking = self._follow_key(dt_s, controls.key_on)
        response = dt_s / (RESPONSE_S + dt_s)
        self._brake_n += (controls.brake * self._pedals.full_brake_n - self._brake_n) * response
        f0, f1, f2 = self.losses
        self.drag_n = max(f0 + (f1 + f2 * speed_kmh) * speed_kmh, 0.0) + self._brake_n

        overrun = False
        if self.engine_running:
            overrun = self._drive(dt_s, speed_kmh, controls, response)
        else:
            self.drive_force_n = 0.0
            self.exhaust = self._tailpipe.step(dt_s, 0.0, 0.0)
        for battery in self.batteries.values():
            battery.step(dt_s, controls.key_on, cranking, self.engine_running, overrun)

    def _follow_key(self, dt_s: float, key_on: bool) -> bool:
        """Start and stop the engine. True while the starter turns."""
        self._key_on_s = self._key_on_s + dt_s if key_on else 0.0
        self._stalled = self._stalled and key_on
        live = key_on and not self._stalled
        self.engine_running = live and self._key_on_s >= CRANKING_S
        return live and not self.engine_running

    def _drive(self, dt_s: float, speed_kmh: float, controls: Controls, response: float) -> bool:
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
        self.drive_force_n += (possible_n - self.drive_force_n) * response

        overrun = accelerator == 0 and self.drive_force_n < 0 and rpm > 1.25 * engine.idle_rpm
        shaft_w = self.drive_force_n / newtons_per_w if rpm > engine.idle_rpm else 0.0
        fuel_w = 0.0 if overrun else engine.burn(dt_s, rpm, shaft_w + self._alternator_w())
        self.fuel_j += fuel_w * dt_s
        self.exhaust = self._tailpipe.step(dt_s, fuel_w, max(shaft_w, 0.0) / engine.rated_w)
        return overrun

    def _alternator_w(self) -> float:
        electric_w = CONSUMERS_W
        for battery in self.batteries.values():
            electric_w += battery.voltage_v * battery.current_a
        return max(electric_w, 0.0) / ALTERNATOR_EFFICIENCY
