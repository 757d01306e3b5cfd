"""Checks on what people typed in. Planning and `amend` refuse by the same rules."""

from cellctl.model.check import Check, Rule, within
from cellctl.model.evidence import Preparation
from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import house_limits


def density_limits_kg_per_l(vehicle: Vehicle) -> tuple[float, float] | None:
    """Return what the fuel's density can be. None where no figure rests on it, as for a gas."""
    return house_limits.FUEL_DENSITY_KG_PER_L.get(vehicle.fuel.type) if vehicle.fuel and vehicle.has_engine else None


def wrong_density(vehicle: Vehicle) -> str | None:
    """Say why the vehicle's fuel density is not that of its fuel."""
    fuel, limits = vehicle.fuel, density_limits_kg_per_l(vehicle)
    if not (fuel and limits and fuel.density_kg_per_l) or limits[0] <= fuel.density_kg_per_l <= limits[1]:
        return None
    return (
        f"{fuel.density_kg_per_l:g} kg/l is not the density of {fuel.type.upper()}, which is {limits[0]:g} to "
        f"{limits[1]:g} kg/l at 15 °C. Take it from the fuel's certificate, and check the fuel's type"
    )


def swapped_soak(preparation: Preparation) -> str | None:
    low_c, high_c = preparation.soak_min_c, preparation.soak_max_c
    if low_c is None or high_c is None or low_c <= high_c:
        return None
    return f"its lowest temperature, {low_c:g} °C, is above its highest, {high_c:g} °C. Are they swapped?"


def entered_checks(handoff: Handoff) -> list[Check]:
    """Check the fuel's density where a figure rests on it, and list a soak that cannot have been."""
    vehicle, ours, checks = handoff.vehicle, house_limits.PARAGRAPH, []
    density, limits = vehicle.fuel and vehicle.fuel.density_kg_per_l, density_limits_kg_per_l(vehicle)
    if handoff.fills_bags and density and limits:
        check = within("fuel-density", "Fuel density", [density], limits, "kg/l", ours)
        wrong = wrong_density(vehicle)
        checks.append(check.model_copy(update={"message": f"Fuel density: {wrong}"}) if wrong else check)
    if swapped := swapped_soak(handoff.evidence.preparation):
        rule = Rule(id="soak-extremes", subject="Soak", limit="lowest not above highest", paragraph=ours)
        checks.append(rule.says("fail", swapped))
    return checks
