"""The dyno's rollers with a car on them."""

from cellctl_simulators.models.car import Car

BASE_INERTIA_KG = 900.0
MOTOR_KMH_PER_S = 7.0
PARASITIC_LOSSES = (8.0, 0.08, 0.0)  # bearings and windage, which road simulation makes up for


class Rollers:
    """The dyno's rollers. `coefficients` and `inertia_kg` act only while `simulating`; `braking_n` always does."""

    def __init__(self) -> None:
        self.speed_kmh = 0.0
        self.distance_m = 0.0
        self.force_n = 0.0
        self.coefficients: tuple[float, float, float] = (0.0, 0.0, 0.0)
        self.inertia_kg = BASE_INERTIA_KG
        self.simulating = False
        self.braking_n = 0.0
        self.held_at_kmh: float | None = None  # while the dyno motors
        self.unknown_loss_n = 0.0  # beyond the stored loss curve, so nothing makes up for it
        self.inertia_error = 1.0

    def step(self, dt_s: float, car: Car | None) -> None:
        """Move under the forces of a car that has already been stepped, if one is on them."""
        before_kmh = self.speed_kmh
        f0, f1, f2 = self.coefficients if self.simulating else PARASITIC_LOSSES
        inertia_kg = self.inertia_kg * self.inertia_error if self.simulating else BASE_INERTIA_KG
        wheels_n, wheels_kg = (car.drive_force_n - car.drag_n, car.rotating_kg) if car else (0.0, 0.0)
        wheels_n -= self.unknown_loss_n
        net_n = wheels_n - (f0 + (f1 + f2 * before_kmh) * before_kmh + self.braking_n)
        change_kmh = 3.6 * net_n / (inertia_kg + wheels_kg) * dt_s
        if self.held_at_kmh is not None:
            change_kmh = min(max(self.held_at_kmh - before_kmh, -MOTOR_KMH_PER_S * dt_s), MOTOR_KMH_PER_S * dt_s)
        elif before_kmh == 0 and wheels_n <= 0:
            change_kmh = 0.0  # a negative f0 must not set standing rollers turning
        self.speed_kmh = max(before_kmh + change_kmh, 0.0)
        self.distance_m += (before_kmh + self.speed_kmh) / 7.2 * dt_s
        # The load cell gives the force at the rollers' surface: road load and inertia together.
        acceleration_m_s2 = (self.speed_kmh - before_kmh) / 3.6 / dt_s
        self.force_n = wheels_n - wheels_kg * acceleration_m_s2 if self.speed_kmh > 0 else 0.0
