"""The engine and gearbox as gear selection sees them (2)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import RoadLoad, Vehicle, need
from cellctl.regulations.gears import GearRules
from cellctl.regulations.rounding import round_half_up

SAFETY_MARGIN = 0.10
HIGHEST_EXTRA_MARGIN = 0.5
TRIED_SPEEDS_KMH = np.arange(1, 5001) / 10


@dataclass(frozen=True, eq=False)
class Drivetrain:
    rpm_per_kmh: Floats
    idle_rpm: float
    limiter_rpm: float  # infinite if there is none
    curve_rpm: Floats
    full_load_kw: Floats
    available_kw: Floats  # less the safety margins (3.4)
    road_load: RoadLoad
    test_mass_kg: float

    @classmethod
    def of(cls, vehicle: Vehicle, rules: GearRules) -> Self:
        points = need(vehicle.engine.full_load, "engine.full_load")
        curve_rpm, full_load_kw, margin = np.array([[*point, 0.0][:3] for point in points]).T
        if rules.limits_safety_margin and margin.max() > HIGHEST_EXTRA_MARGIN:
            raise VehicleKeyError(
                f"engine.full_load: a safety margin of {margin.max():g} is too high. "
                f"It may be at most {HIGHEST_EXTRA_MARGIN:g}"
            )
        drivetrain = cls(
            rpm_per_kmh=np.array(need(need(vehicle.gearbox, "gearbox").rpm_per_kmh, "gearbox.rpm_per_kmh")),
            idle_rpm=round_half_up(need(vehicle.engine.idle_speed_rpm, "engine.idle_speed_rpm"), -1),
            limiter_rpm=vehicle.engine.limiter_rpm or np.inf,
            curve_rpm=curve_rpm,
            full_load_kw=full_load_kw,
            available_kw=full_load_kw * (1 - (SAFETY_MARGIN + margin)),
            road_load=need(vehicle.road_load, "road_load"),
            test_mass_kg=need(vehicle.test_mass_kg, "test_mass_kg"),
        )
        drivetrain._check()
        return drivetrain

    def _check(self) -> None:
        if self.rated_rpm <= self.idle_rpm:
            raise VehicleKeyError(
                f"engine.full_load: the power peaks at {self.rated_rpm:g} rpm, and must do so above "
                f"engine.idle_speed_rpm, {self.idle_rpm:g}. Each row is [rpm, kW]"
            )
        if self.limiter_rpm <= self.min_drive_rpm:
            raise VehicleKeyError(
                f"engine.limiter_rpm: {self.limiter_rpm:g} is too low. It must be above the lowest engine speed for "
                f"driving, {self.min_drive_rpm:.0f} rpm"
            )

    @property
    def rated_rpm(self) -> float:
        """Return n_rated, the lowest speed with the highest power (2(b))."""
        return float(self.curve_rpm[self.full_load_kw.argmax()])

    @property
    def min_drive_rpm(self) -> float:
        """Return n_min_drive_set, unrounded (2(k))."""
        return self.idle_rpm + 0.125 * (self.rated_rpm - self.idle_rpm)

    def engine_rpm(self, speed_kmh: Floats) -> Floats:
        """Return the engine's speeds, a row for each gear (3.2).

        The rounding only sheds binary noise, which would decide a tie with a limit.
        """
        return np.round(np.outer(self.rpm_per_kmh, speed_kmh), 8)

    def required_kw(self, speed_kmh: Floats, acceleration_m_per_s2: Floats | float = 0.0) -> Floats:
        """Return the power that overcomes the road load and accelerates the vehicle (3.1)."""
        f0, f1, f2 = self.road_load.coefficients
        force_n = f0 + f1 * speed_kmh + f2 * speed_kmh**2 + 1.03 * acceleration_m_per_s2 * self.test_mass_kg
        return force_n * speed_kmh / 3600

    def available_at_kw(self, engine_rpm: Floats) -> Floats:
        """Return the available power (3.4); below the curve, that of its first point."""
        return np.interp(engine_rpm, self.curve_rpm, self.available_kw)

    def top_speeds_kmh(self) -> list[float]:
        """Return for each gear the highest speed, in steps of 0.1 km/h, at which power is left over (2(i))."""
        rpm = self.engine_rpm(TRIED_SPEEDS_KMH)
        power_kw = (1 - SAFETY_MARGIN) * np.interp(rpm, self.curve_rpm, self.full_load_kw, left=0, right=0)
        held = (power_kw > np.maximum(self.required_kw(TRIED_SPEEDS_KMH), 0)) & (rpm <= self.limiter_rpm)
        return [float(TRIED_SPEEDS_KMH[row].max(initial=0)) for row in held]
