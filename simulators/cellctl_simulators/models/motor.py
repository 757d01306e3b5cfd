"""The traction motor with its inverter, and the energy that it needs for a cycle."""

from collections.abc import Iterable
from itertools import pairwise

from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models.battery import CONSUMERS_W, LOSS_AT_MAX_POWER

EFFICIENCY = 0.9
CONVERTER_EFFICIENCY = 0.92  # of the DC/DC converter
CRAWL_M_S = 1.0  # torque costs current even at rest
REGENERATION_M_S2 = 2.0
REGENERATED_SHARE = 0.85  # of the braking; the other axle has only friction
REGENERATION_FROM_KMH, REGENERATION_FULL_KMH = 4.0, 12.0


def driving_w_per_n(speed_kmh: float) -> float:
    return max(speed_kmh / 3.6, CRAWL_M_S) / EFFICIENCY


def braking_w_per_n(speed_kmh: float) -> float:
    return speed_kmh / 3.6 * EFFICIENCY


def regenerated_n(braking_n: float, speed_kmh: float, mass_kg: float) -> float:
    """Return the motor's part of `braking_n`, if the battery has room."""
    if speed_kmh <= REGENERATION_FROM_KMH:
        return 0.0
    fade = min((speed_kmh - REGENERATION_FROM_KMH) / (REGENERATION_FULL_KMH - REGENERATION_FROM_KMH), 1.0)
    return fade * min(REGENERATED_SHARE * braking_n, REGENERATION_M_S2 * mass_kg)


def consumption_wh_per_km(vehicle: Vehicle, speeds_kmh_1hz: Iterable[float]) -> float:
    """Return the charge that a perfect driver would use, worked out second by second as a maker would."""
    road_load, mass_kg = need(vehicle.road_load, "road_load"), need(vehicle.test_mass_kg, "test_mass_kg")
    inertia_kg, rated_w = mass_kg + vehicle.rotating_kg(), 1000 * need(vehicle.rated_power_kw, "rated_power_kw")
    energy_j = distance_km = 0.0
    for before_kmh, after_kmh in pairwise(map(float, speeds_kmh_1hz)):
        speed_kmh = (before_kmh + after_kmh) / 2
        force_n = road_load.force_n(speed_kmh) + inertia_kg * (after_kmh - before_kmh) / 3.6 if speed_kmh else 0.0
        power_w = CONSUMERS_W / CONVERTER_EFFICIENCY
        if force_n > 0:
            power_w += force_n * driving_w_per_n(speed_kmh)
        else:
            power_w -= regenerated_n(-force_n, speed_kmh, mass_kg) * braking_w_per_n(speed_kmh)
        energy_j += power_w + LOSS_AT_MAX_POWER * power_w**2 / rated_w
        distance_km += speed_kmh / 3600
    if distance_km <= 0:
        raise ValueError("a cycle that covers no distance has no consumption")
    return energy_j / 3600 / distance_km
