"""The decisions that are made both live and afterwards, so that the two cannot differ."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cellctl.cycles.applicable import cycle_class, cycle_to_drive
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.library import named_cycle
from cellctl.regulations import Edition
from cellctl.regulations.electrified import (
    BREAK_OFF_REEC,
    BREAK_OFF_S,
    BREAKS,
    CONSTANT_SPEED_KMH,
    CONSTANT_SPEED_RAMP_S,
    END_SEGMENT_SHARE,
    INERTIA_FACTOR,
    RECHARGE_DELAY_LIMIT_S,
    SHORTENED_FROM_CYCLES,
    SOAK_LIMIT_S,
    STOP_AFTER_BREAK_OFF_S,
)
from cellctl.results.explaining.recording import described, formula
from cellctl.vehicle import Vehicle, need

__all__ = [
    "BREAK_OFF_REEC",
    "BREAK_OFF_S",
    "CONSTANT_SPEED",
    "CONSTANT_SPEED_KMH",
    "CONSTANT_SPEED_RAMP_S",
    "END_SEGMENT_SHARE",
    "RECHARGE_DELAY_LIMIT_S",
    "SOAK_LIMIT_S",
    "STOP_AFTER_BREAK_OFF_S",
    "Method",
    "break_budget_s",
    "city_cycle",
    "cycle_energy_wh",
    "range_method",
    "reec",
]

Method = Literal["consecutive", "shortened"]
CONSTANT_SPEED = "constant-speed"  # the name of such a segment in a hand-off


def cycle_energy_wh(target_kmh_10hz: ArrayLike, vehicle: Vehicle) -> float:
    """The cycle energy demand, in steps of 1 s of the target trace (Sub-Annex 7, 5)."""
    f0, f1, f2 = need(vehicle.road_load, "road_load").coefficients
    inertia_kg = INERTIA_FACTOR * need(vehicle.test_mass_kg, "test_mass_kg")
    speed_kmh = np.asarray(target_kmh_10hz, dtype=np.float64)[::SAMPLE_RATE_HZ]
    mean_kmh = (speed_kmh[1:] + speed_kmh[:-1]) / 2
    force_n = f0 + f1 * mean_kmh + f2 * mean_kmh**2 + inertia_kg * np.diff(speed_kmh) / 3.6
    energy_wh = float(np.sum(np.maximum(force_n, 0) * mean_kmh / 3.6)) / 3600
    words = "the sum of max(f0 + f1 * v + f2 * v ^ 2 + inertia_kg * a, 0) * distance, over each second of target_kmh"
    inputs = {"target_kmh": target_kmh_10hz, "road_load": vehicle.road_load, "inertia_kg": inertia_kg}
    return described(energy_wh, "cycle_energy_wh", "7, 5", words, **inputs)


@formula("8, 3.2.4.5.2")
def reec(change_wh: float, cycle_energy_wh: float) -> float:
    """The relative electric energy change of one cycle (3.2.4.5.2)."""
    return abs(change_wh) / cycle_energy_wh


def break_budget_s(distance_km: float) -> float | None:
    """All breaks together (Table A8/4). None where the manufacturer's recommendation applies."""
    return next((budget_s for up_to_km, budget_s in BREAKS if distance_km <= up_to_km), None)


def range_method(estimated_range_km: float, cycle: Cycle) -> Method:
    """Table A8/3. A city cycle is always driven consecutively."""
    lengths = SHORTENED_FROM_CYCLES.get(cycle.phases[-1].name)
    return "shortened" if lengths and estimated_range_km >= lengths * cycle.distance_km else "consecutive"


def city_cycle(vehicle: Vehicle, edition: Edition) -> Cycle:
    """Low and Medium of the vehicle's class, capped at its top speed (1.4.2.2)."""
    return cycle_to_drive(named_cycle(f"{cycle_class(vehicle, edition)}-city"), vehicle, edition)
