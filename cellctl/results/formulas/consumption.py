"""Fuel consumption by carbon balance (Sub-Annex 7, 6)."""

from dataclasses import replace

from cellctl.model.recording import formula
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.fuels import h2ng
from cellctl.regulations.schema import FuelConstants


@formula("7, 6")
def fuel_consumption(fuel: FuelConstants, density: float, hc: float, co: float, co2: float) -> float:
    """Return FC for 100 km, from masses in g/km (6.5 to 6.11)."""
    return fuel.consumption_factor / density * (fuel.hc_carbon_share * hc + 0.429 * co + 0.273 * co2)


@formula("7, 6.14")
def fuel_efficiency(consumption_per_100km: float | None) -> float | None:
    """Return FE, the distance on one unit of fuel (R154 Annex B7, 6.14)."""
    return 100 / consumption_per_100km if consumption_per_100km and consumption_per_100km > 1e-9 else None


@formula("7, 6")
def lpg_correction(hydrogen_carbon_ratio: float) -> float:
    """Return cf, which applies at the manufacturer's request."""
    return 0.825 + 0.0693 * hydrogen_carbon_ratio


def fuel_of(vehicle: Vehicle, edition: Edition) -> FuelConstants | None:
    """Return the constants of the vehicle's fuel. None if the edition lacks it, or its blend is not stated."""
    fuel = vehicle.fuel
    if fuel is None or (constants := edition.fuels.get(fuel.type)) is None:
        return None
    if fuel.type == "h2ng":
        return h2ng(fuel.natural_gas_pct) if fuel.natural_gas_pct else None
    if fuel.hydrogen_carbon_ratio:
        factor = constants.consumption_factor * lpg_correction(fuel.hydrogen_carbon_ratio)
        return replace(constants, consumption_factor=factor)
    return constants


def consumption_keys(
    vehicle: Vehicle,
    edition: Edition,
    hc: float | None,
    co: float | None,
    co2: float | None,
    *,
    efficiency: bool = False,
) -> dict[str, float | None]:
    """Return consumption under the key that suits the fuel, or nothing where an input is unknown."""
    fuel = fuel_of(vehicle, edition)
    if fuel is None or vehicle.fuel is None:
        return {}
    density = fuel.reference_density or vehicle.fuel.density_kg_per_l
    if density is None or hc is None or co is None or co2 is None:
        return {}
    consumption = fuel_consumption(fuel, density, hc, co, co2)
    keys: dict[str, float | None] = {f"fuel_{fuel.unit}_per_100km": consumption}
    if efficiency:
        keys[f"fuel_km_per_{fuel.unit}"] = fuel_efficiency(consumption)
    return keys
