"""The decisions that are made both live and afterwards, so that the two cannot differ."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cellctl.cycles.applicable import cycle_class, cycle_to_drive
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.library import named_cycle
from cellctl.model.procedures import ProcedureType
from cellctl.model.recording import described, formula
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition
from cellctl.regulations.electrified import INERTIA_FACTOR
from cellctl.regulations.electrified_rules import WLTP, BreakOff, ElectrifiedRules, HourlyTolerance, rules_of

Method = Literal["consecutive", "shortened"]
CONSTANT_SPEED = "constant-speed"  # the name of such a segment in a hand-off


def cycle_energy_wh(target_kmh_10hz: ArrayLike, vehicle: Vehicle) -> float:
    """Return the cycle energy demand, in steps of 1 s of the target trace (Sub-Annex 7, 5)."""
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
    """Return the relative electric energy change of one cycle."""
    return abs(change_wh) / cycle_energy_wh


@formula("Annex 8, 3.2.3.2.2")
def discharged_share(change_ah: float, capacity_ah: float) -> float:
    return round(-change_ah / capacity_ah, 12)  # so that exactly 3 % is not more than 3 %


def traction_battery(vehicle: Vehicle) -> str | None:
    """Return the name of the battery with the highest voltage."""
    return max(vehicle.batteries, key=lambda name: vehicle.batteries[name].nominal_voltage_v, default=None)


def has_conditions(vehicle: Vehicle, edition: Edition) -> bool:
    """Say whether it is a plug-in hybrid that is tested under conditions A and B."""
    return vehicle.powertrain == "ovc-hev" and edition.family.has_conditions_a_b


def break_off_of(cycle_name: str, rules: ElectrifiedRules) -> BreakOff:
    return rules.constant_break_off if cycle_name == CONSTANT_SPEED else rules.cycle_break_off


def hourly_tolerance(procedure: ProcedureType, vehicle: Vehicle, edition: Edition) -> HourlyTolerance | None:
    """Return the tolerance by the hour, or None where that of the edition's Type 1 test applies."""
    return rules_of(edition).tolerance if procedure.measures_range or vehicle.powertrain == "pev" else None


def break_budget_s(distance_km: float, rules: ElectrifiedRules = WLTP) -> float | None:
    """Return the time for all breaks together (Table A8/4), or None where the manufacturer recommends it."""
    return next((budget_s for up_to_km, budget_s in rules.breaks if distance_km <= up_to_km), None)


def range_method(estimated_range_km: float, cycle: Cycle, rules: ElectrifiedRules = WLTP) -> Method:
    """Choose the procedure that a range calls for (Table A8/3). A city cycle is always driven consecutively."""
    lengths = rules.shortened_from_cycles.get(cycle.phases[-1].name)
    return "shortened" if lengths and estimated_range_km >= lengths * cycle.distance_km else "consecutive"


def charge_due_s(since_unplugged_s: float | None, rules: ElectrifiedRules) -> float | None:
    """Return how long a recharge is metered. Only a consumption test knows the time since unplugging."""
    return rules.charge_s if since_unplugged_s is None else rules.unplugged_to_end_s - since_unplugged_s


def city_cycle(vehicle: Vehicle, edition: Edition) -> Cycle:
    """Return Low and Medium of the vehicle's class, capped at its top speed (1.4.2.2)."""
    return cycle_to_drive(named_cycle(f"{cycle_class(vehicle, edition)}-city"), vehicle, edition)
