"""The powertrain of a pure electric car, on which the hybrids build."""

from cellctl.cycles.library import named_cycle
from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models import motor
from cellctl_simulators.models.battery import CONSUMERS_W, STANDBY_W, AuxiliaryBattery, TractionBattery
from cellctl_simulators.models.charger import Charger
from cellctl_simulators.models.pedals import RESPONSE_S, Controls, Pedals
from cellctl_simulators.models.powertrain import Powertrain

USUAL_VOLTAGE_V = 350.0  # for a file that names no battery
USUAL_PEV_WH, USUAL_PLUG_IN_WH, USUAL_HYBRID_WH = 40_000.0, 10_000.0, 1000.0
PLUG_IN_SUSTAINING, HYBRID_SUSTAINING = 0.15, 0.55  # states of charge
HYBRID_W_PER_WH = 30.0
DEEPEST = -0.01  # state of charge at which even the DC/DC converter stops


class Electric(Powertrain):
    """A motor and a DC/DC converter on the traction battery. `charger` is None if it has no socket."""

    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__()
        self.plugged_in = False
        self._pedals = Pedals(vehicle)
        self._mass_kg = need(vehicle.test_mass_kg, "test_mass_kg")
        self._rated_w = 1000 * need(vehicle.rated_power_kw, "rated_power_kw")
        self._asked_n = 0.0

        volts = {name: battery.nominal_voltage_v for name, battery in vehicle.batteries.items()}
        main = max(volts, key=volts.__getitem__, default="")
        has_socket = vehicle.powertrain in ("pev", "ovc-hev", "ovc-fchv")
        usable_wh = (main and vehicle.batteries[main].usable_energy_wh) or _usual_energy_wh(vehicle, has_socket)
        max_w = self._rated_w / motor.EFFICIENCY if has_socket else HYBRID_W_PER_WH * usable_wh
        self.traction = TractionBattery(volts.get(main, USUAL_VOLTAGE_V), usable_wh, max_w)
        self.charger = Charger(self.traction) if has_socket else None
        self.sustaining_wh = usable_wh * (PLUG_IN_SUSTAINING if has_socket else HYBRID_SUSTAINING)
        self.set_charge(usable_wh if has_socket else self.sustaining_wh)
        others = {name: AuxiliaryBattery(volts[name]) for name in volts if name != main}
        self._auxiliaries = list(others.values())
        self.batteries = {name: others.get(name, self.traction) for name in volts}

    def set_charge(self, charge_wh: float) -> None:
        self.traction.charge_wh = min(max(charge_wh, 0.0), self.traction.usable_wh)
        self.traction.step(0.0, 0.0)

    def step(self, dt_s: float, speed_kmh: float, controls: Controls, ready: bool, live: bool, brake_n: float) -> None:
        charging_w = self.charger.step(dt_s, self.plugged_in and not controls.key_on) if self.charger else 0.0
        converter_w = self._convert(dt_s, controls.key_on, ready)
        in_gear = ready and controls.gear != 0 and not controls.clutch_down
        if in_gear:
            released_n, floored_n = self._pedals.accelerator_range_n(speed_kmh)
            wanted_n = released_n + controls.accelerator * (floored_n - released_n)
            self._asked_n += (wanted_n - self._asked_n) * dt_s / (RESPONSE_S + dt_s)
        else:
            self._asked_n = 0.0

        asked_n, w_per_n = self._asked_n, motor.driving_w_per_n(speed_kmh)
        spare_w = self._supply(dt_s, speed_kmh, max(asked_n, 0.0) * w_per_n + converter_w, ready) - converter_w
        if in_gear and asked_n < brake_n:
            # Whatever the motor cannot take goes to the friction brakes, so the pedals always feel the same.
            w_per_n = motor.braking_w_per_n(speed_kmh)
            regenerated_n = motor.regenerated_n(brake_n - asked_n, speed_kmh, self._mass_kg)
            if regenerated_n:
                regenerated_n = min(regenerated_n, max(self.traction.can_take_w() - spare_w, 0.0) / w_per_n)
            self.force_n, self.blended_n = -regenerated_n, regenerated_n + asked_n
        else:
            self.force_n = min(asked_n, max(self.traction.can_give_w() + spare_w, 0.0) / w_per_n)
            self.blended_n = 0.0
        self.traction.step(dt_s, charging_w + spare_w - self.force_n * w_per_n)

    def _supply(self, dt_s: float, speed_kmh: float, demand_w: float, ready: bool) -> float:
        """Return the power made from fuel."""
        return 0.0

    def _convert(self, dt_s: float, key_on: bool, ready: bool) -> float:
        """Step the low-voltage side. Returns what the DC/DC converter draws."""
        if ready and self.traction.charge_wh > DEEPEST * self.traction.usable_wh:
            power_w = CONSUMERS_W
            for battery in self._auxiliaries:
                power_w += battery.feed(dt_s)
            return power_w / motor.CONVERTER_EFFICIENCY
        for battery in self._auxiliaries:
            battery.drain(dt_s, CONSUMERS_W / len(self._auxiliaries) if key_on else STANDBY_W)
        return 0.0


def _usual_energy_wh(vehicle: Vehicle, has_socket: bool) -> float:
    if not has_socket:
        return USUAL_HYBRID_WH
    pure = vehicle.powertrain == "pev"
    if vehicle.estimated_range_km is None:
        return USUAL_PEV_WH if pure else USUAL_PLUG_IN_WH
    range_wh = vehicle.estimated_range_km * motor.consumption_wh_per_km(vehicle, named_cycle("wltc-3b").speed_kmh)
    return range_wh if pure else range_wh / (1 - PLUG_IN_SUSTAINING)
