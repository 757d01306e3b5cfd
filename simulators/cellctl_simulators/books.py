"""The true grams, kilometres and watt-hours of each phase, kept by the simulator's own clock."""

from collections.abc import Mapping
from typing import Any

from cellctl_simulators.models.car import Car
from cellctl_simulators.models.rollers import Rollers

CO2_G_PER_MOL, CO_G_PER_MOL = 44.01, 28.01
KEYS = ("co2_g", "co_g", "distance_km", "battery_change_wh", "battery_throughput_wh")


class Books:
    """From the feed it takes only the phases' ends and the moment of the start."""

    def __init__(self) -> None:
        self.start_s: float | None = None
        self._ends_s: list[float] = []
        self._phases: list[dict[str, Any]] = []
        self._closed = False

    def see(self, topic: str, message: Mapping[str, Any], now_s: float) -> None:
        if topic == "trace":
            self.start_s, self._closed = None, False
            self._ends_s = [phase["end_s"] for phase in message["phases"]]
            self._phases = [{"name": phase["name"], **dict.fromkeys(KEYS, 0.0)} for phase in message["phases"]]
        elif topic == "speed" and self.start_s is None and message["time_s"] is not None:
            self.start_s = now_s - message["time_s"]
        elif topic == "state" and message["ended"] and self.start_s is not None:
            self._closed = True

    def step(self, dt_s: float, now_s: float, car: Car, rollers: Rollers) -> None:
        if self.start_s is None or self._closed:
            return
        middle_s = now_s - dt_s / 2 - self.start_s
        phase = next((p for p, end_s in zip(self._phases, self._ends_s, strict=True) if 0 < middle_s <= end_s), None)
        if phase is None:
            return
        phase["co2_g"] += car.exhaust.co2 * CO2_G_PER_MOL * dt_s
        phase["co_g"] += car.exhaust.co * CO_G_PER_MOL * dt_s
        phase["distance_km"] += rollers.speed_kmh * dt_s / 3600
        for battery in car.batteries.values():
            energy_wh = battery.voltage_v * battery.current_a * dt_s / 3600
            phase["battery_change_wh"] += energy_wh
            phase["battery_throughput_wh"] += abs(energy_wh)

    @property
    def truth(self) -> dict[str, Any]:
        return {**{key: sum(phase[key] for phase in self._phases) for key in KEYS}, "phases": self._phases}
