"""The dyno's own controller, with the cell's inputs and the driver's pendant wired to it."""

import random

from cellctl_simulators.models.car import Car
from cellctl_simulators.models.plc import RefusalError, SafetyCircuit, Signals, Watchdog
from cellctl_simulators.models.rollers import BASE_INERTIA_KG, Rollers

EMERGENCY_BRAKING_N = 5000.0
COUNTER_WRAP_M = 2**32 / 100
SPEED_NOISE_KMH = 0.01
LOAD_KEYS = ("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2", "inertia_kg")


class DynoPlc:
    identity = "cellctl dyno SIMULATOR"

    def __init__(self, car: Car, circuit: SafetyCircuit, rng: random.Random) -> None:
        self.rollers, self.watchdog = Rollers(), Watchdog()
        self.load = dict(zip(LOAD_KEYS, (0.0, 0.0, 0.0, BASE_INERTIA_KG), strict=True))
        self.start_button = self.abort_button = self.key_off_button = False
        self.brake_on = self.lift_up = False
        self.counter_offset_m = rng.uniform(1e5, 1e6)
        self.speed_error_kmh = 0.0
        self.speed_gain = 1.0  # of the speed and the distance that it tells, as from a wrong roller diameter
        self.second_axle_share = 1.0
        self.enable_held = self.enable_broken = self.empty = False
        self.speed_set_kmh = 0.0
        self._ramping_down = False
        self.frozen: Signals = {}
        self.idled_while_turning = False
        self._car, self._circuit, self._rng = car, circuit, rng

    def step(self, dt_s: float) -> None:
        rollers = self.rollers
        self.watchdog.step(dt_s, at_work=rollers.simulating or rollers.held_at_kmh is not None)
        if self._circuit.opened_by:
            rollers.held_at_kmh = None
        elif rollers.held_at_kmh is not None:
            self._ramping_down |= self.watchdog.tripped or not self._enabled
            rollers.held_at_kmh = 0.0 if self._ramping_down else self.speed_set_kmh
            if self._ramping_down and rollers.speed_kmh == 0:
                rollers.held_at_kmh = None
        rollers.braking_n = EMERGENCY_BRAKING_N if self._circuit.opened_by else 0.0
        # Left alone, it keeps the road under the car for as long as the car could use it.
        if self.watchdog.tripped and rollers.speed_kmh == 0 and not self._car.ready:
            rollers.simulating = False
        rollers.step(dt_s, None if self.empty else self._car)
        self.counter_offset_m += (self.speed_gain - 1) * rollers.speed_kmh / 3.6 * dt_s

    @property
    def _enabled(self) -> bool:
        return self.enable_held and not self.enable_broken

    def take_load(self, **load: float) -> None:
        self.load |= load
        f0, f1, f2, self.rollers.inertia_kg = self.load.values()
        self.rollers.coefficients = (f0, f1, f2)

    def restart(self) -> None:
        self.rollers.simulating, self.rollers.held_at_kmh = False, None
        self.take_load(f0_n=0, f1_n_per_kmh=0, f2_n_per_kmh2=0, inertia_kg=BASE_INERTIA_KG)
        self.counter_offset_m = -self.rollers.distance_m

    def signals(self) -> Signals:
        rollers, opened_by = self.rollers, self._circuit.opened_by
        noise = self._rng.gauss(0, 1) if rollers.speed_kmh > 0 else 0.0
        return {
            "speed_kmh": self.speed_gain * rollers.speed_kmh + SPEED_NOISE_KMH * noise + self.speed_error_kmh,
            "second_speed_kmh": self.speed_gain * rollers.speed_kmh * self.second_axle_share,
            "force_n": rollers.force_n + 2 * noise,
            "distance_m": round(rollers.distance_m + self.counter_offset_m, 2) % COUNTER_WRAP_M,
            "mode": "speed" if rollers.held_at_kmh is not None else "road" if rollers.simulating else "idle",
            **self.load,
            "brake_on": self.brake_on,
            "lift_up": self.lift_up,
            "local_enable": self._enabled,
            "engine_running": self._car.engine_running,
            "start_button": self.start_button,
            "abort_button": self.abort_button,
            "key_off_button": self.key_off_button,
            "watchdog_armed": self.watchdog.armed,
            "watchdog_tripped": self.watchdog.tripped,
            **{name: name in opened_by for name in SafetyCircuit.INPUTS},
            **self.frozen,
        }

    def command(self, name: str, value: float | bool | str | None) -> None:
        turning = self.rollers.speed_kmh > 0.5
        if name == "heartbeat":
            self.watchdog.beat(value)
        elif (name, value) == ("mode", "idle"):
            self.idled_while_turning |= turning and self.rollers.simulating
            self.rollers.simulating, self.rollers.held_at_kmh = False, None
        elif name == "mode" and value in ("road", "speed"):
            self._circuit.allow_start("the dyno")
            if self.watchdog.tripped or (value == "speed" and not self._enabled):
                raise RefusalError
            self._ramping_down, self.rollers.simulating = False, value == "road"
            self.rollers.held_at_kmh = self.speed_set_kmh if value == "speed" else None
        elif not isinstance(value, int | float):
            raise RefusalError
        elif name == "speed_set_kmh" and 0 <= value <= 200:
            self.speed_set_kmh = value
        elif name in LOAD_KEYS:
            jolts = turning and self.rollers.simulating and value != self.load[name]
            if name == "inertia_kg" and (jolts or not 100 <= value <= 10_000):
                raise RefusalError
            self.take_load(**{name: value})
        else:
            raise RefusalError
