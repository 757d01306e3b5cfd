"""The cycle that a vehicle must drive (Sub-Annex 1, 2, 3, 8 and 9)."""

from dataclasses import replace

from cellctl.cycles import nedc
from cellctl.cycles.cap import capped
from cellctl.cycles.cycle import Cycle
from cellctl.cycles.downscale import downscale_factor, downscaled, has_downscaled_stretch
from cellctl.cycles.library import CHECKSUMS, CITY, first_phases, named_cycle
from cellctl.errors import InputError
from cellctl.model.procedures import ProcedureType
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition
from cellctl.regulations.families import NEDC, WLTP

# Paragraph 8 exempts hybrids. Here, a vehicle that names no powertrain counts as a combustion vehicle.
COMBUSTION = ("ice", None)
DOWNSCALED = (*COMBUSTION, "pev")


def power_to_mass_w_per_kg(vehicle: Vehicle, edition: Edition) -> float:
    """Return Pmr, the ratio of power to mass (2). Later editions leave out the driver."""
    mass_kg = need(vehicle.mass_in_running_order_kg, "mass_in_running_order_kg") - edition.class_mass_deduction_kg
    # Rounded so that binary noise cannot move a vehicle that is exactly on a boundary.
    return round(1000 * need(vehicle.rated_power_kw, "rated_power_kw") / mass_kg, 9)


def cycle_class(vehicle: Vehicle, edition: Edition) -> str:
    """Return the name of the vehicle's cycle."""
    return {WLTP: _wltc_class, NEDC: _nedc_variant}[edition.family](vehicle, edition)


def _nedc_variant(vehicle: Vehicle, edition: Edition) -> str:
    """Return the name of the vehicle's NEDC (UN R101, Annex 6, 1.1, Annex 7, 2 and Annex 8, 1.4).

    An electrified vehicle need not name a gearbox.
    """
    if vehicle.powertrain == "pev":
        return "nedc-electric"
    gearbox = need(vehicle.gearbox, "gearbox") if vehicle.powertrain in COMBUSTION else vehicle.gearbox
    return f"nedc-{gearbox.type if gearbox else 'automatic'}"


def _wltc_class(vehicle: Vehicle, edition: Edition) -> str:
    """Return the name of the vehicle's WLTC (2.1 to 2.3 and 3.3). Electrified vehicles are always class 3 (2.3.1)."""
    if vehicle.powertrain in COMBUSTION:
        ratio = power_to_mass_w_per_kg(vehicle, edition)
        if ratio <= 22:
            return "wltc-1"
        if ratio <= 34:
            return "wltc-2"
    return "wltc-3a" if need(vehicle.max_speed_kmh, "max_speed_kmh") < 120 else "wltc-3b"


def for_edition(cycle: Cycle, edition: Edition) -> Cycle:
    """Return a named WLTC without the closing phases that the edition omits. Any other cycle is left alone."""
    kept = [phase for phase in cycle.phases if phase.name not in edition.omitted_phases]
    if cycle.name not in CHECKSUMS or len(kept) == len(cycle.phases):
        return cycle
    short = first_phases(cycle, len(kept))
    return short if has_downscaled_stretch(short) else replace(short, downscale_factor=0.0)


def cycle_to_drive(
    cycle: Cycle | None,
    vehicle: Vehicle | None,
    edition: Edition,
    downscale: float | None = None,
    cap_kmh: float | None = None,
) -> Cycle:
    """Return the cycle as it is to be driven; without a cycle, that of the vehicle's class.

    A WLTC is fitted to the vehicle, unless a factor or a cap is given.
    """
    named = cycle is not None
    if cycle is None:
        if vehicle is None:
            raise InputError("name a cycle, or give --vehicle FILE for the one that applies to it")
        cycle = named_cycle(cycle_class(vehicle, edition))
    cycle = for_edition(cycle, edition)
    if vehicle and cycle.name in (*CHECKSUMS, *CITY):
        scalable = vehicle.powertrain in DOWNSCALED and cycle.name in CHECKSUMS and has_downscaled_stretch(cycle)
        if downscale is None and scalable and (vehicle.rated_power_kw or not named):
            downscale = downscale_factor(vehicle, cycle.name)
        cap_kmh = vehicle.max_speed_kmh if cap_kmh is None else cap_kmh
    if downscale:
        cycle = downscaled(cycle, downscale)
    return cycle if cap_kmh is None else capped(cycle, cap_kmh)


def applicable_cycle(vehicle: Vehicle, edition: Edition) -> Cycle:
    cycle = cycle_to_drive(None, vehicle, edition)
    if cycle.name in CHECKSUMS:
        need(vehicle.max_speed_kmh, "max_speed_kmh")  # without it, a cap might be missing
    return cycle


def compression_ignition(vehicle: Vehicle, edition: Edition) -> bool:
    fuel = edition.fuels.get(vehicle.fuel.type) if vehicle.fuel else None
    return fuel is not None and fuel.compression_ignition


def preconditioning_cycle(vehicle: Vehicle, edition: Edition) -> Cycle:
    """Return the preconditioning cycle, which under the WLTP is the test cycle.

    The NEDC's is in UN R83, Annex 4a, 6.3, and UN R101, Annex 8, 3.2.2.1 and 5.2.
    """
    cycle = applicable_cycle(vehicle, edition)
    if cycle.name not in nedc.VARIANTS or not vehicle.has_engine:
        return cycle
    if vehicle.powertrain == "novc-hev":
        return nedc.of_parts(cycle, ("urban", "extra_urban") * 2)
    need(vehicle.fuel, "fuel")
    first = "extra_urban" if compression_ignition(vehicle, edition) else "urban"
    return nedc.of_parts(cycle, (first, "extra_urban", "extra_urban"))


def cycle_for(procedure: ProcedureType, vehicle: Vehicle, edition: Edition) -> Cycle:
    """Return the cycle that makes this procedure a regulated one."""
    return (preconditioning_cycle if procedure.cycle == "preconditioning" else applicable_cycle)(vehicle, edition)
