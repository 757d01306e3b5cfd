"""The simulator's own safety rules. It notes each breach that the controller could have prevented."""

from cellctl_simulators.models.car import Car
from cellctl_simulators.models.cvs import CvsPlc
from cellctl_simulators.models.dyno import DynoPlc
from cellctl_simulators.models.fan import FanDrive
from cellctl_simulators.models.plc import SafetyCircuit

UNCOOLED_S = 3.0


class SafetyRules:
    def __init__(self, car: Car, dyno: DynoPlc, fan: FanDrive, cvs: CvsPlc, circuit: SafetyCircuit) -> None:
        self._car, self._dyno, self._fan, self._cvs, self._circuit = car, dyno, fan, cvs, circuit
        self._breaches: set[str] = set()
        self._uncooled_s = 0.0

    def step(self, dt_s: float, fan_can_be_run: bool, extracted: bool) -> None:
        dyno, speed_kmh = self._dyno, self._dyno.rollers.speed_kmh
        if speed_kmh > 0.5 and (dyno.brake_on or dyno.lift_up):
            self._breaches.add("brake or lift on turning rollers")
        if self._car.engine_running and not (self._cvs.blower_on or extracted):
            self._breaches.add("an engine without extraction")
        uncooled = speed_kmh > 15 and self._fan.air_speed_kmh < 0.4 * speed_kmh and fan_can_be_run
        self._uncooled_s = self._uncooled_s + dt_s if uncooled else 0.0
        if self._uncooled_s > UNCOOLED_S:
            self._breaches.add("a moving car without cooling")

    @property
    def breaches(self) -> list[str]:
        breaches = self._breaches | {
            f"{what} restarted with the safety circuit open" for what in self._circuit.restarts
        }
        if self._dyno.idled_while_turning:
            breaches.add("the road taken from under a moving car")
        if self._fan.was_reset:
            breaches.add("a fan trip reset from afar")
        return sorted(breaches)
