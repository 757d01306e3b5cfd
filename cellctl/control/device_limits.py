"""How often each device is read, how long a reading counts, and what it can plausibly be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cellctl.model.words import quantity_of, unit_of
from cellctl.regulations import house_limits


@dataclass(frozen=True)
class Limits:
    period_s: float
    fresh_s: float  # a sample leaves out a reading that is further than this from its deadline
    age_s: float  # past this, supervision acts. It allows 2 s of silence and the recovery from it
    plausible: Mapping[str, tuple[float, float]]
    in_every_sample: bool = True  # so a link that is too slow for that is refused

    def implausible(self, reading: Any, by_key: bool = False) -> str | None:
        """Describe the reading's first implausible value, or return None. A driver's author needs its key."""
        for name, (low, high) in self.plausible.items():
            value = getattr(reading, name)
            if value is not None and not low <= value <= high:
                subject, unit = (name, "") if by_key else (f"its {quantity_of(name)}", unit_of(name))
                return f"{subject} is {value:g} {unit}".rstrip() + f", outside the plausible {low:g} to {high:g}"
        return None


_COUNTER = (-1e15, 1e15)
LIMITS = {
    "dyno": Limits(0.05, 0.15, 2.5, {"speed_kmh": (-5, 400), "force_n": (-50_000, 50_000), "distance_m": _COUNTER}),
    "fan": Limits(0.1, 0.25, 3.0, {"speed_pct": (-5, 120)}),
    "cvs": Limits(
        0.1,
        0.15,
        2.5,
        {"flow_m3_per_min": (-1, 200), "temperature_c": (-20, 250), "pressure_kpa": (30, 130), "volume_l": _COUNTER},
    ),
    "analyser": Limits(0.2, 1.0, 5.0, {}),
    "particle_counter": Limits(1.0, 1.5, 5.0, {"per_cm3": (0, 1e8), "reduction_factor": (1, 1e6)}),
    "ambient": Limits(
        0.5,
        1.25,
        house_limits.AMBIENT_GAP_S,
        {"temperature_c": (-40, 60), "relative_humidity_pct": (0, 100), "pressure_kpa": (55, 115)},
    ),
    "channels": Limits(0.1, 0.35, 5.0, {}, in_every_sample=False),
    "mains": Limits(1.0, 2.5, 10.0, {"power_w": (-1000, 400_000), "energy_wh": _COUNTER}),
    "batteries": Limits(
        0.1,
        0.25,
        house_limits.BRIEF_GAP_S,
        {"current_a": (-3000, 3000), "voltage_v": (-1, 1500), "charge_ah": _COUNTER, "energy_wh": _COUNTER},
    ),
}
