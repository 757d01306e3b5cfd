"""The operator in the simulated cell, who does by hand what a prompt asks."""

from collections.abc import Mapping
from typing import Any

from cellctl_simulators.models.analysers import AnalyserBench
from cellctl_simulators.models.cvs import CvsPlc
from cellctl_simulators.models.dyno import DynoPlc

CHECKLIST = ("restraints", "cell-clear", "towing-allowed", "neutral", "no-vehicle")
HOLDING_CUES = ("hold-enable", "motoring", "coast", "ramp-down")
PROPANE_G_PER_S = 0.015
GAS_SETTINGS = {
    "oxygen-on": ("span_share", 0.9),
    "oxygen-off": ("span_share", 1.0),
    "ozone-on": ("no2_share", 0.8),
    "ozone-off": ("no2_share", 0.0),
}


class Operator:
    def __init__(self, dyno: DynoPlc, cvs: CvsPlc, bench: AnalyserBench) -> None:
        self._dyno, self._cvs, self._bench = dyno, cvs, bench

    def see(self, state: Mapping[str, Any]) -> str | None:
        """What he would answer, if he is asked something."""
        self._dyno.enable_held = state["cue"] in HOLDING_CUES
        name = state["prompt"]["name"] if state["prompt"] else ""
        if state["run"] is None:
            self._dyno.empty = False
        if state["ended"] or name == "propane-close":
            self._cvs.propane_g_per_s = 0.0
        if name in CHECKLIST:
            self._dyno.empty |= name == "no-vehicle"
            return "yes"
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
