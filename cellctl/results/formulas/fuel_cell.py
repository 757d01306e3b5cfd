"""The hydrogen that a fuel cell used (Sub-Annex 8, Appendix 7)."""

import numpy as np

from cellctl.model.handoff import Hydrogen, TankState
from cellctl.model.recording import formula, named
from cellctl.model.words import listed, quantity_of
from cellctl.regulations.hydrogen import COMPRESSIBILITY, GAS_CONSTANT_J_PER_MOL_K, MOLAR_MASS_KG, PRESSURES_BAR

KEYS = {
    "weighing": ("before_kg", "after_kg"),
    "pressure": ("tank_volume_l", "before", "after"),
    "flow": ("flow_kg",),
}


@formula("7, Table A7/2", "Z, interpolated linearly at pressure_bar and temperature_k")
def compressibility(pressure_bar: float, temperature_k: float) -> float:
    """Return Z, interpolated linearly in Table A7/2."""
    by_temperature = [np.interp(pressure_bar, PRESSURES_BAR, row) for row in COMPRESSIBILITY.values()]
    return float(np.interp(temperature_k, list(COMPRESSIBILITY), by_temperature))


@formula("8, Appendix 7, 1.2, by the gas law")
def tank_kg(state: TankState, volume_l: float) -> float:
    """Return the hydrogen in the tank: m = p V M / (Z R T)."""
    temperature_k = state.temperature_c + 273.15
    z = compressibility(state.pressure_kpa / 100, temperature_k)
    return state.pressure_kpa * volume_l * MOLAR_MASS_KG / (z * GAS_CONSTANT_J_PER_MOL_K * temperature_k)


def why_unknown(hydrogen: Hydrogen | None) -> str | None:
    if hydrogen is None:
        return "no hydrogen reading is given"
    if lacking := [key for key in KEYS[hydrogen.method] if getattr(hydrogen, key) is None]:
        return f"the {hydrogen.method} method needs the {listed([quantity_of(key) for key in lacking])}"
    pressures_bar = [state.pressure_kpa / 100 for state in (hydrogen.before, hydrogen.after) if state]
    if hydrogen.method == "pressure" and max(pressures_bar) > PRESSURES_BAR[-1]:
        return f"the table of compressibility ends at {PRESSURES_BAR[-1]} bar"
    return None


def used_kg(hydrogen: Hydrogen | None) -> float | None:
    if why_unknown(hydrogen):
        return None
    match hydrogen:
        case Hydrogen(method="weighing", before_kg=float(before_kg), after_kg=float(after_kg)):
            return before_kg - after_kg
        case Hydrogen(method="pressure", tank_volume_l=float(litres), before=TankState() as a, after=TankState() as b):
            return tank_kg(a, litres) - tank_kg(b, litres)
    return hydrogen.flow_kg if hydrogen else None


def consumption_kg_per_100km(hydrogen: Hydrogen | None, distance_km: float | None) -> float | None:
    """Return FC, not corrected for the energy balance (2.2.6)."""
    mass_kg = used_kg(hydrogen)
    return (
        None
        if mass_kg is None or distance_km is None
        else named(100 * mass_kg / distance_km, "fuel_kg_per_100km", "8, Appendix 7, 2.2.6")
    )
