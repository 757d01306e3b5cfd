"""The car's engine controller: what it knows, and its answers to OBD-II requests."""

import random
from collections.abc import Callable

from cellctl.model.vehicle import Vehicle
from cellctl_drivers.obd import ObdSettings
from cellctl_simulators.models.car import Car, Controls
from cellctl_simulators.models.engine import Engine, Gearbox
from cellctl_simulators.servers.socketcand import CanNode

VIN = b"SIMULATOR00000001"
THERMOSTAT_C, COOLANT_J_PER_K, OIL_LAG_S, COOLING_S = 90.0, 120_000.0, 200.0, 7200.0  # J of fuel


class Gauges:
    """What the vehicle knows of itself.

    Engine speed follows the car's force through its gearbox; the fuel burnt warms coolant, and that the oil.
    """

    def __init__(self, vehicle: Vehicle, car: Car, controls: Callable[[], Controls], room_c: Callable[[], float]):
        self._car, self._controls, self._room_c = car, controls, room_c
        self._engine = Engine(vehicle, False, random.Random(0))
        self._gearbox = Gearbox(vehicle, self._engine) if vehicle.has_engine else None
        self._rpm = self._coolant_rise_k = self._oil_rise_k = 0.0
        self._fuel_j = car.fuel_j

    @property
    def awake(self) -> bool:
        return self._controls().key_on

    def step(self, dt_s: float, speed_kmh: float) -> None:
        car, controls = self._car, self._controls()
        self._rpm = 0.0
        if self._gearbox and car.engine_running:
            self._rpm, _ = self._gearbox.step(dt_s, speed_kmh, car.drive_force_n, controls.gear)
            if controls.gear == 0 or controls.clutch_down:
                self._rpm = self._engine.idle_rpm
        rise_k = self._coolant_rise_k * (1 - dt_s / COOLING_S) + (car.fuel_j - self._fuel_j) / COOLANT_J_PER_K
        self._coolant_rise_k, self._fuel_j = min(rise_k, THERMOSTAT_C - self._room_c()), car.fuel_j
        self._oil_rise_k += (self._coolant_rise_k - self._oil_rise_k) * dt_s / OIL_LAG_S

    def values(self) -> dict[str, float]:
        values = {"pedal_pct": 100 * self._controls().accelerator}
        if self._gearbox:
            values["engine_speed_rpm"] = self._rpm
            values["coolant_c"] = self._room_c() + self._coolant_rise_k
            values["oil_c"] = self._room_c() + self._oil_rise_k
        return values


class Ecu(CanNode):
    """The engine's control unit, which is silent with the key off. Its pedal spans what the cell file says."""

    def __init__(self, settings: ObdSettings, gauges: Gauges, rng: random.Random) -> None:
        super().__init__(settings, rng)
        self._request_id, self._reply_id = settings.ids
        self._pedal_counts, self._gauges = settings.pedal_counts, gauges
        self._unsent = b""

    def hear(self, can_id: int, data: bytes) -> None:
        if can_id != self._request_id or len(data) != 8 or not self._gauges.awake:
            return
        if data[0] == 0x30:
            rest, self._unsent = self._unsent, b""
            self._reply([bytes([0x20 | (at // 7 + 1) % 16]) + rest[at : at + 7] for at in range(0, len(rest), 7)])
        elif 0 < data[0] < 8 and (answer := self._answer(data[1], data[2 : 1 + data[0]])):
            if len(answer) < 8:
                self._reply([bytes([len(answer)]) + answer])
            else:
                self._unsent = answer[6:]
                self._reply([bytes([0x10, len(answer)]) + answer[:6]])

    def _answer(self, service: int, pids: bytes) -> bytes:
        if service == 0x09:
            return b"\x49\x02\x01" + VIN if pids == b"\x02" else b"\x7f\x09\x12"
        if service != 0x01:
            return bytes([0x7F, service, 0x11])
        values, (released, floored) = self._gauges.values(), self._pedal_counts
        known = {0x49: bytes([round(released + (floored - released) * values["pedal_pct"] / 100)])}
        if "engine_speed_rpm" in values:
            known[0x0C] = min(round(4 * values["engine_speed_rpm"]), 0xFFFF).to_bytes(2, "big")
            known[0x05], known[0x5C] = (bytes([round(values[name] + 40)]) for name in ("coolant_c", "oil_c"))
        answers = b"".join(bytes([pid]) + known[pid] for pid in pids if pid in known)
        return answers and b"\x41" + answers

    def _reply(self, frames: list[bytes]) -> None:
        self._send([(self._reply_id, frame.ljust(8, b"\xaa")) for frame in frames])
