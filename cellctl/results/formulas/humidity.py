"""Humidity, and its effect on NOx (Sub-Annex 7, 3.2.1.2)."""

import math

from cellctl.model.recording import formula
from cellctl.model.traced import lifted

TRIPLE_POINT_K = 273.16
log10, power = lifted(math.log10), lifted(math.pow)


@formula("7, 3.2.1.2, with Goff's formula")
def saturation_pressure_kpa(temperature_c: float) -> float:
    """Return Pd over water. The regulation names no formula; this is Goff's of 1957, as the WMO adopted it."""
    t = (temperature_c + 273.15) / TRIPLE_POINT_K
    exponent = (
        10.79574 * (1 - 1 / t)
        - 5.02800 * log10(t)
        + 1.50475e-4 * (1 - power(10, -8.2969 * (t - 1)))
        + 0.42873e-3 * (power(10, 4.76955 * (1 - 1 / t)) - 1)
        - 0.21386
    )
    return power(10, exponent)


@formula("7, 3.2.1.2")
def specific_humidity_g_per_kg(temperature_c: float, pressure_kpa: float, relative_humidity_pct: float) -> float:
    """Return H, in grams of water for each kilogram of dry air."""
    pd_kpa = saturation_pressure_kpa(temperature_c)
    return 6.211 * relative_humidity_pct * pd_kpa / (pressure_kpa - pd_kpa * relative_humidity_pct * 1e-2)


@formula("7, 3.2.1.2")
def nox_humidity_factor(humidity_g_per_kg: float) -> float | None:
    """Return KH, or None from 41 g/kg on, where the equation has its pole."""
    denominator = 1 - 0.0329 * (humidity_g_per_kg - 10.71)
    return 1 / denominator if denominator > 0 else None
