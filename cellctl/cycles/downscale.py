"""Downscaling for vehicles that lack the power to follow the cycle (Sub-Annex 1, 8)."""

from dataclasses import dataclass, replace

import numpy as np

from cellctl.cycles.cycle import Cycle
from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations.rounding import round_half_up

APPLIED_ABOVE = 0.010


@dataclass(frozen=True)
class Downscaling:
    # 8.2: the stretch that is changed, and where it peaks
    start_s: int
    peak_s: int
    end_s: int
    # 8.3: the point that takes the most power, and the line that gives the factor
    speed_kmh: float
    acceleration_m_per_s2: float
    r0: float
    a1: float
    b1: float


_CLASS_3 = Downscaling(1533, 1724, 1763, 111.9, 0.50, r0=0.867, a1=0.588, b1=-0.510)
RULES = {
    "wltc-1": Downscaling(651, 848, 907, 61.4, 0.22, r0=0.978, a1=0.680, b1=-0.665),
    "wltc-2": Downscaling(1520, 1725, 1743, 109.9, 0.36, r0=0.866, a1=0.606, b1=-0.525),
    "wltc-3a": _CLASS_3,
    "wltc-3b": _CLASS_3,
}


def _rule(name: str) -> Downscaling:
    if name not in RULES:
        raise InputError(f"cycle: {name!r} cannot be downscaled; only {', '.join(RULES)} can")
    return RULES[name]


def required_power_kw(vehicle: Vehicle, name: str) -> float:
    """Return Preq,max, the most power that the cycle takes (8.3)."""
    rule = _rule(name)
    road_n = need(vehicle.road_load, "road_load").force_n(rule.speed_kmh)
    inertia_n = 1.03 * need(vehicle.test_mass_kg, "test_mass_kg") * rule.acceleration_m_per_s2
    return (road_n + inertia_n) * rule.speed_kmh / 3600


def downscale_factor(vehicle: Vehicle, name: str) -> float:
    """Return the downscaling factor fdsc (8.3), or 0 where it is too small to be applied."""
    rule = _rule(name)
    r_max = required_power_kw(vehicle, name) / need(vehicle.rated_power_kw, "rated_power_kw")
    factor = round_half_up(rule.a1 * r_max + rule.b1, 3) if r_max >= rule.r0 else 0.0
    if factor >= 1:
        raise InputError(
            f"rated_power_kw: {vehicle.rated_power_kw:g} kW gives a downscaling factor of {factor:g}, and it must be "
            "below 1. Check the power, test_mass_kg and road_load"
        )
    return factor if factor > APPLIED_ABOVE else 0.0


def has_downscaled_stretch(cycle: Cycle) -> bool:
    """Say whether the cycle includes the stretch that is downscaled. Without Extra High, classes 2 and 3 do not."""
    return cycle.duration_s >= _rule(cycle.name).end_s


def downscaled(cycle: Cycle, factor: float, *, rounded: bool = True) -> Cycle:
    """Downscale the cycle by the recursions of 8.2.

    The text asks for no rounding; the JRC's reference rounds to 0.1 km/h. A factor of up to 0.010 is not applied (8.3),
    even if it is given rather than calculated.
    """
    if not 0 <= factor < 1:
        raise InputError(f"downscale: {factor:g} is not a factor from 0 to below 1, such as 0.05")
    if factor <= APPLIED_ABOVE or not has_downscaled_stretch(cycle):
        return cycle
    rule = _rule(cycle.name)
    start, peak, end = rule.start_s, rule.peak_s, rule.end_s
    v = cycle.speed_kmh
    w = v.copy()
    for i in range(start, peak):
        w[i + 1] = w[i] + (v[i + 1] - v[i]) / 3.6 * (1 - factor) * 3.6
    f_corr = (w[peak] - v[end]) / (v[peak] - v[end])
    for i in range(peak + 1, end):
        w[i] = w[i - 1] + (v[i] - v[i - 1]) / 3.6 * f_corr * 3.6
    if rounded:
        # In binary, after the steps above in this order: so an exact half falls the way it does in the reference.
        w[start:end] = np.floor(w[start:end] * 10 + 0.5) / 10
    return replace(cycle, speed_kmh=w, downscale_factor=factor)
