"""A car of any powertrain, as the rollers, the sampler, the current clamps and the mains socket meet it."""

import random
from collections.abc import Iterable, Mapping
from typing import Any

from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models.combustion import Combustion
from cellctl_simulators.models.electric import Electric
from cellctl_simulators.models.exhaust import Exhaust
from cellctl_simulators.models.hybrids import FuelCell, Hybrid
from cellctl_simulators.models.motor import consumption_wh_per_km
from cellctl_simulators.models.pedals import RESPONSE_S, Controls, Pedals
from cellctl_simulators.models.powertrain import Powertrain

__all__ = ["Car", "Controls"]

STARTING_S = 0.6  # cranking, or closing the contactors
FULL_TANK_KG = 45.0  # an off-vehicle hydrogen tank with its contents


class Car:
    """The vehicle on the rollers.

    `drive_force_n` is signed; `drag_n` always opposes the motion.

    It is `ready` while the accelerator would move it. It charges while `plugged_in` with the key off.
    """

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        self._powertrain = _powertrain(vehicle, rng)
        f0, f1, f2 = need(vehicle.road_load, "road_load").coefficients
        # The vehicle's own, whatever the seed, so that a setting found in one run holds in the next.
        vehicle_rng, known = random.Random(vehicle.id or vehicle.name), vehicle.dyno_setting
        self.losses = (
            vehicle_rng.uniform(0.3, 0.65) * f0,
            vehicle_rng.uniform(0.4, 0.8) * f1,
            vehicle_rng.uniform(0.01, 0.06) * f2,
        )
        if known and (known.target is None or known.target.coefficients == (f0, f1, f2)):
            self.losses = (f0 - known.f0_n, f1 - known.f1_n_per_kmh, f2 - known.f2_n_per_kmh2)
        self.rotating_kg = vehicle.rotating_kg() / 2
        self.ready = False
        self.engine_running = False
        self.plugged_in = False
        self.drive_force_n = 0.0
        self.drag_n = 0.0
        self.exhaust = Exhaust()
        self.batteries = self._powertrain.batteries
        self._vehicle = vehicle
        self._electric = self._powertrain if isinstance(self._powertrain, Electric) else None
        self._charger = self._electric.charger if self._electric else None
        self._full_brake_n = Pedals(vehicle).full_brake_n
        self._key_on_s = 0.0
        self._stalled = False
        self._brake_n = 0.0

    @property
    def fuel_j(self) -> float:
        """The true fuel energy used."""
        return self._powertrain.fuel_j

    @property
    def hydrogen_kg(self) -> float:
        return self._powertrain.hydrogen_kg

    @property
    def tank_mass_kg(self) -> float:
        return FULL_TANK_KG - self.hydrogen_kg

    @property
    def mains_power_w(self) -> float:
        return self._charger.mains_power_w if self._charger else 0.0

    @property
    def mains_energy_wh(self) -> float:
        return self._charger.mains_energy_wh if self._charger else 0.0

    def stall(self) -> None:
        """Stop the powertrain until the key has been off and on again."""
        self._stalled = True
        self.ready = self.engine_running = False

    def step(self, dt_s: float, speed_kmh: float, controls: Controls) -> None:
        key_on, powertrain = controls.key_on, self._powertrain
        self._key_on_s = self._key_on_s + dt_s if key_on else 0.0
        self._stalled = self._stalled and key_on
        live = key_on and not self._stalled
        self.ready = live and self._key_on_s >= STARTING_S
        self._brake_n += (controls.brake * self._full_brake_n - self._brake_n) * (dt_s / (RESPONSE_S + dt_s))
        if self._electric:
            self._electric.plugged_in = self.plugged_in

        powertrain.step(dt_s, speed_kmh, controls, self.ready, live, self._brake_n)
        self.drive_force_n, self.exhaust = powertrain.force_n, powertrain.exhaust
        self.engine_running = powertrain.engine_running
        f0, f1, f2 = self.losses
        self.drag_n = max(f0 + (f1 + f2 * speed_kmh) * speed_kmh, 0.0) + self._brake_n - powertrain.blended_n

    def state(self) -> dict[str, Any]:
        """Return what it carries from one run to the next, for `restore`."""
        return {
            "charge_wh": {name: battery.charge_wh for name, battery in self.batteries.items()},
            "traction_wh": self._electric.traction.charge_wh if self._electric else None,  # a file need not name it
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for name, battery in self.batteries.items():
            battery.charge_wh = state["charge_wh"].get(name, battery.charge_wh)
        if self._electric and state["traction_wh"] is not None:
            self._electric.set_charge(state["traction_wh"])

    def set_sustaining(self, offset_share: float = 0.0) -> None:
        """Put a traction battery at its charge-sustaining level, plus this share of its usable energy."""
        if electric := self._electric:
            electric.set_charge(electric.sustaining_wh + offset_share * electric.traction.usable_wh)

    def set_empty(self) -> None:
        if self._electric:
            self._electric.set_charge(0.0)

    def estimated_range_km(self, speeds_kmh_1hz: Iterable[float]) -> float:
        """Estimate the electric range from a full battery on this cycle repeated, as a maker would."""
        if not (electric := self._electric):
            raise InputError('powertrain: an "ice" car has no electric range')
        kept_wh = 0.0 if self._vehicle.powertrain == "pev" else electric.sustaining_wh
        return (electric.traction.usable_wh - kept_wh) / consumption_wh_per_km(self._vehicle, speeds_kmh_1hz)


def _powertrain(vehicle: Vehicle, rng: random.Random) -> Powertrain:
    match vehicle.powertrain:
        case "pev":
            return Electric(vehicle)
        case "novc-hev" | "ovc-hev":
            return Hybrid(vehicle, rng)
        case "novc-fchv" | "ovc-fchv":
            return FuelCell(vehicle, rng)
        case _:
            return Combustion(vehicle, rng)
