"""The true grams, kilometres and watt-hours of each phase, kept by the simulator's own clock."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

from cellctl_simulators.models.car import Car
from cellctl_simulators.models.gases import TRACE_GASES
from cellctl_simulators.models.particles import FilterHolder
from cellctl_simulators.models.rollers import Rollers

CO2_G_PER_MOL, CO_G_PER_MOL = 44.01, 28.01
NO2_G_PER_MOL = 46.006  # NOx is weighed as NO2
KEYS = (
    "co2_g",
    "co_g",
    "thc_mol",
    "nox_g",
    "pm_mg",
    "pn",
    "hydrogen_kg",
    "distance_km",
    "battery_change_wh",
    "battery_throughput_wh",
    *(f"{name}_g" for name in TRACE_GASES),
)


class Books:
    """The true masses, distances and energies of each phase.

    From the feed it takes only the phases' ends, the moment of each start, and when the driver is told to stop.
    """

    def __init__(self, holder: FilterHolder) -> None:
        self._holder = holder
        self.start_s: float | None = None  # of the first cycle
        self._cycles: dict[int, list[dict[str, Any]]] = {}
        self._number = 0
        self._ends_s: list[float] = []
        self._cycle_start_s: float | None = None
        self._closed = False
        self._hydrogen_kg = 0.0

    def see(self, topic: str, message: Mapping[str, Any], now_s: float) -> None:
        if topic == "trace":
            self._ends_s = [phase["end_s"] for phase in message["phases"]]
            if message["number"] != self._number:  # else it is only planned anew
                self._number, self._cycle_start_s, self._closed = message["number"], None, False
                phases = [{"name": phase["name"], **dict.fromkeys(KEYS, 0.0)} for phase in message["phases"]]
                self._cycles[self._number] = phases
        elif topic == "speed" and self._cycle_start_s is None and message["time_s"] is not None:
            self._cycle_start_s = now_s - message["time_s"]
            self.start_s = self._cycle_start_s if self.start_s is None else self.start_s
        elif topic == "state" and message["run"] is None and self._number:
            self.start_s, self._cycles, self._number, self._closed = None, {}, 0, True
        elif topic == "state" and (message["ended"] or message["cue"] == "stop") and self._cycle_start_s is not None:
            self._closed = True

    def step(self, dt_s: float, now_s: float, car: Car, rollers: Rollers) -> None:
        hydrogen_kg, self._hydrogen_kg = car.hydrogen_kg - self._hydrogen_kg, car.hydrogen_kg
        if self._cycle_start_s is None or self._closed:
            return
        middle_s = now_s - dt_s / 2 - self._cycle_start_s
        if not 0 < middle_s <= self._ends_s[-1]:
            return
        phase, exhaust = self._cycles[self._number][bisect_left(self._ends_s, middle_s)], car.exhaust
        phase["co2_g"] += exhaust.co2 * CO2_G_PER_MOL * dt_s
        phase["co_g"] += exhaust.co * CO_G_PER_MOL * dt_s
        phase["thc_mol"] += exhaust.thc * dt_s
        phase["nox_g"] += exhaust.nox * NO2_G_PER_MOL * dt_s
        for name, gas in TRACE_GASES.items():
            phase[f"{name}_g"] += exhaust.mol_per_s(name) * gas.g_per_mol * dt_s
        phase["pm_mg"] += exhaust.pm_mg * dt_s
        phase["pn"] += exhaust.pn * dt_s
        phase["hydrogen_kg"] += hydrogen_kg
        phase["distance_km"] += rollers.speed_kmh * dt_s / 3600
        for battery in car.batteries.values():
            energy_wh = battery.voltage_v * battery.current_a * dt_s / 3600
            phase["battery_change_wh"] += energy_wh
            phase["battery_throughput_wh"] += abs(energy_wh)

    @property
    def truth(self) -> dict[str, Any]:
        phases = [phase for cycle in self._cycles.values() for phase in cycle if any(phase[key] for key in KEYS)]
        totals = {key: sum(phase[key] for phase in phases) for key in KEYS}
        driven = max((number for number, of_cycle in self._cycles.items() if of_cycle[0]["distance_km"]), default=0)
        return {**totals, "phases": phases, "weighings": self._holder.weighings(driven)}
