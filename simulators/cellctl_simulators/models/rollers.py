"""The dyno's rollers with a car on them."""

from cellctl_simulators.models.car import Car

BASE_INERTIA_KG = 900.0
PARASITIC_LOSSES = (8.0, 0.08, 0.0)  # bearings and windage, which road simulation makes up for


class Rollers:
    """`coefficients` and `inertia_kg` act only while `simulating`; `braking_n` always does."""

    def __init__(self) -> None:
        self.speed_kmh = 0.0
        self.distance_m = 0.0
        self.force_n = 0.0
        self.coefficients: tuple[float, float, float] = (0.0, 0.0, 0.0)
        self.inertia_kg = BASE_INERTIA_KG
        self.simulating = False
        self.braking_n = 0.0

    def step(self, dt_s: float, car: Car) -> None:
        """Move under the forces of a car that has already been stepped."""
        before_kmh = self.speed_kmh
        f0, f1, f2 = self.coefficients if self.simulating else PARASITIC_LOSSES
        inertia_kg = self.inertia_kg if self.simulating else BASE_INERTIA_KG
        resisting_n = f0 + (f1 + f2 * before_kmh) * before_kmh + self.braking_n
        net_n = car.drive_force_n - car.drag_n - resisting_n
        if before_kmh == 0 and car.drive_force_n <= car.drag_n:
            net_n = 0.0  # a negative f0 must not set standing rollers turning
        self.speed_kmh = max(before_kmh + 3.6 * net_n / (inertia_kg + car.rotating_kg) * dt_s, 0.0)
        self.distance_m += (before_kmh + self.speed_kmh) / 7.2 * dt_s
        # The load cell gives the force at the rollers' surface: road load and inertia together.
        acceleration_m_s2 = (self.speed_kmh - before_kmh) / 3.6 / dt_s
        self.force_n = resisting_n + inertia_kg * acceleration_m_s2 if self.speed_kmh > 0 else 0.0
