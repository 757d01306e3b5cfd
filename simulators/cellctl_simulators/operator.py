"""The operator in the simulated cell, who does by hand what a prompt asks."""

import re
from collections.abc import Mapping
from typing import Any

from cellctl.model.procedures import procedure_named
from cellctl_simulators.models.analysers import AnalyserBench
from cellctl_simulators.models.car import Car
from cellctl_simulators.models.cvs import CvsPlc
from cellctl_simulators.models.dyno import DynoPlc

CHECKLIST = (
    "restraints",
    "cell-clear",
    "towing-allowed",
    "neutral",
    "no-vehicle",
    "extraction",
    "fan-by-hand",
    "dyno-by-hand",
)
HOLDING_CUES = ("hold-enable", "motoring", "coast", "ramp-down")
PROPANE_G_PER_S = 0.015
TANK_KG, TANK_L, TANK_C = 4.0, 500, 23.0
HYDROGEN_J_PER_KG_K, COVOLUME = 4124.5, 0.00769  # m³/kg
GAS_SETTINGS = {
    "oxygen-on": ("span_share", 0.9),
    "oxygen-off": ("span_share", 1.0),
    "ozone-on": ("no2_share", 0.8),
    "ozone-off": ("no2_share", 0.0),
}


class Operator:
    def __init__(self, car: Car, dyno: DynoPlc, cvs: CvsPlc, bench: AnalyserBench) -> None:
        self._car, self._dyno, self._cvs, self._bench = car, dyno, cvs, bench
        self.extracting = False  # by a hose of the cell's own
        self.cooling = False  # likewise, by a fan of its own
        self._plugged_in = self._mains_cut = False

    @property
    def mains_cut(self) -> bool:
        return self._mains_cut

    @mains_cut.setter
    def mains_cut(self, cut: bool) -> None:
        self._mains_cut, self._car.plugged_in = cut, self._plugged_in and not cut

    def _hydrogen_readings(self) -> dict[str, str]:
        """Return the answer to each question on hydrogen. The pressure is by the Abel-Noble equation of state."""
        density_kg_per_m3 = (TANK_KG - self._car.hydrogen_kg) / (TANK_L / 1000)
        pressure_pa = density_kg_per_m3 * HYDROGEN_J_PER_KG_K * (TANK_C + 273.15) / (1 - COVOLUME * density_kg_per_m3)
        return {
            "tank-mass": f"{self._car.tank_mass_kg:.4f}",
            "hydrogen-total": f"{self._car.hydrogen_kg:.4f}",
            "tank-pressure": f"{pressure_pa / 1000:.0f}",
            "tank-temperature": f"{TANK_C}",
            "tank-volume": f"{TANK_L}",
        }

    def see(self, state: Mapping[str, Any]) -> str | None:
        """Act on the state that the screen shows, and return the answer to its question, if it has one."""
        self._dyno.enable_held = state["cue"] in HOLDING_CUES
        name = state["prompt"]["name"] if state["prompt"] else ""
        if state["run"] is None:
            self._dyno.empty = False
        if state["ended"] or name == "propane-close":
            self._cvs.propane_g_per_s = 0.0
        # The plug stays in through a restart of the controller, until the car is wanted for something else.
        may_charge = state["procedure"] is None or procedure_named(state["procedure"]).recharges
        self._plugged_in = state["cue"] == "plug-in" or (self._plugged_in and may_charge)
        self._car.plugged_in = self._plugged_in and not self._mains_cut
        if name.startswith(("tank-", "hydrogen-")):
            return self._hydrogen_readings()[name]
        if name == "dyno-by-hand":
            numbers = map(float, re.findall(r" (-?\d+\.\d+) ", state["prompt"]["question"]))
            self._dyno.take_load(
                **dict(zip(("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2", "inertia_kg"), numbers, strict=True))
            )
            self._dyno.rollers.simulating = True
        if name in CHECKLIST:
            self.cooling |= name == "fan-by-hand"
            self.extracting |= name == "extraction"
            self._dyno.empty |= name == "no-vehicle"
            return "yes"
        if name == "unplugged":
            return "60"
        if name == "soak-end":
            return "end"
        if name == "propane-mass":
            return f"{self._cvs.injected_g:.2f}"
        if name == "propane-ready":
            self._cvs.injected_g = 0.0
        elif name == "propane-open":
            self._cvs.propane_g_per_s = PROPANE_G_PER_S
        elif name.startswith("divider-"):
            self._bench.span_share = int(name.removeprefix("divider-")) / 100
        elif name in GAS_SETTINGS:
            setattr(self._bench, *GAS_SETTINGS[name])
        elif name != "propane-close":
            return None
        return "done"
