"""The cycle that a vehicle must drive (Sub-Annex 1, 2, 3, 8 and 9)."""

from dataclasses import replace

from cellctl.cycles.cap import capped
from cellctl.cycles.cycle import Cycle
from cellctl.cycles.downscale import downscale_factor, downscaled, has_downscaled_stretch
from cellctl.cycles.library import NAMES, named_cycle
from cellctl.regulations import Edition
from cellctl.vehicle import Vehicle, need

# Paragraph 8 exempts hybrids. Here, a vehicle that names no powertrain counts as a combustion vehicle.
COMBUSTION = ("ice", None)
DOWNSCALED = (*COMBUSTION, "pev")


def power_to_mass_w_per_kg(vehicle: Vehicle, edition: Edition) -> float:
    """Pmr (2). Later editions leave out the driver."""
    mass_kg = need(vehicle.mass_in_running_order_kg, "mass_in_running_order_kg") - edition.class_mass_deduction_kg
    # Rounded so that binary noise cannot move a vehicle that is exactly on a boundary.
    return round(1000 * need(vehicle.rated_power_kw, "rated_power_kw") / mass_kg, 9)


def cycle_class(vehicle: Vehicle, edition: Edition) -> str:
    """2.1 to 2.3 and 3.3. Electrified vehicles are always class 3 (2.3.1)."""
    if vehicle.powertrain in COMBUSTION:
        ratio = power_to_mass_w_per_kg(vehicle, edition)
        if ratio <= 22:
            return "wltc-1"
        if ratio <= 34:
            return "wltc-2"
    return "wltc-3a" if need(vehicle.max_speed_kmh, "max_speed_kmh") < 120 else "wltc-3b"


def for_edition(cycle: Cycle, edition: Edition) -> Cycle:
    """A named WLTC without the closing phases that the edition omits. Any other cycle is left alone."""
    kept = tuple(phase for phase in cycle.phases if phase.name not in edition.omitted_phases)
    if cycle.name not in NAMES or kept == cycle.phases:
        return cycle
    inside = cycle.time_s <= kept[-1].end_s
    short = replace(cycle, time_s=cycle.time_s[inside], speed_kmh=cycle.speed_kmh[inside], phases=kept)
    return short if has_downscaled_stretch(short) else replace(short, downscale_factor=0.0)


def applicable_cycle(vehicle: Vehicle, edition: Edition) -> Cycle:
    cycle = for_edition(named_cycle(cycle_class(vehicle, edition)), edition)
    if vehicle.powertrain in DOWNSCALED and has_downscaled_stretch(cycle):
        cycle = downscaled(cycle, downscale_factor(vehicle, cycle.name))
    return capped(cycle, need(vehicle.max_speed_kmh, "max_speed_kmh"))
