"""A combustion engine on a Willans line, and the gearbox that shifts for it."""

import random

from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models.curve import Curve

# An ordinary full-load curve: shares of the way from idle to rated speed, and of rated power.
USUAL_FULL_LOAD = ((0.0, 0.1), (0.25, 0.42), (0.5, 0.74), (0.75, 0.95), (0.9, 1.0), (1.05, 1.0), (1.2, 0.85))
WARM_UP_J_PER_L = 3e6  # fuel energy, for each litre of engine
SHIFT_PAUSE_S = 1.5


class Engine:
    """A combustion engine. Whatever the vehicle file leaves out is that of an ordinary engine of its power."""

    def __init__(self, vehicle: Vehicle, diesel: bool, rng: random.Random) -> None:
        given = vehicle.engine
        self.rated_w = 1000 * need(vehicle.rated_power_kw, "rated_power_kw")
        self.idle_rpm = given.idle_speed_rpm or 800.0
        self.rated_rpm = given.rated_speed_rpm or (4000.0 if diesel else 5500.0)
        self.displacement_l = 0.4 + self.rated_w / 75_000
        if given.full_load:
            points = [(point[0], 1000 * point[1]) for point in given.full_load]
        else:
            span_rpm = self.rated_rpm - self.idle_rpm
            points = [(self.idle_rpm + way * span_rpm, share * self.rated_w) for way, share in USUAL_FULL_LOAD]
        points.append((1.05 * max(points[-1][0], self.rated_rpm), 0.0))  # the rev limiter
        self.full_load_w = Curve(*zip(*points, strict=True))
        self._efficiency = (0.43 if diesel else 0.385) * rng.uniform(0.996, 1.004)
        self._coldness = 1.0

    def friction_w(self, rpm: float) -> float:
        """Return the loss by rubbing and pumping, from a mean effective pressure over two turns.

        Cold oil adds to it.
        """
        pressure_kpa = (110 + 0.02 * rpm) * (1 + 0.7 * self._coldness)
        return pressure_kpa * self.displacement_l * rpm / 120

    def burn(self, dt_s: float, rpm: float, shaft_w: float) -> float:
        """Return the fuel power, in W, that gives `shaft_w`. It warms the engine."""
        fuel_w = max(shaft_w + self.friction_w(rpm), 0.0) / self._efficiency
        self._coldness /= 1 + fuel_w * dt_s / (WARM_UP_J_PER_L * self.displacement_l)
        return fuel_w


class Gearbox:
    """Takes the driver's gear, or else the highest that has power in hand."""

    def __init__(self, vehicle: Vehicle, engine: Engine) -> None:
        self._engine = engine
        self._ratios = (vehicle.gearbox and vehicle.gearbox.rpm_per_kmh) or _usual_ratios(vehicle, engine)
        self._ratio = self._ratios[0]
        self._lowest_rpm = engine.idle_rpm + 0.11 * (engine.rated_rpm - engine.idle_rpm)
        self._since_shift_s = 0.0

    def step(self, dt_s: float, speed_kmh: float, wanted_n: float, gear: int | None = None) -> tuple[float, float]:
        """Return the engine's speed, and the turns per minute for each km/h in the gear now engaged."""
        self._since_shift_s += dt_s
        wanted_w = wanted_n * speed_kmh / 3.6
        if gear is not None:
            self._ratio = self._ratios[min(gear, len(self._ratios)) - 1] if gear else self._ratio
        elif self._since_shift_s > 0.1:
            lacking = wanted_w > 0.9 * self._engine.full_load_w.at(self._ratio * speed_kmh)
            if lacking or self._since_shift_s > SHIFT_PAUSE_S:
                self._ratio = self._best_ratio(speed_kmh, wanted_w)
                self._since_shift_s = 0.0
        # Pulling away, the clutch slips and lets the engine run up to where it has torque.
        slipping_rpm = self._engine.idle_rpm
        if self._ratio in self._ratios[: 1 if gear is None else 2] and wanted_n > 0:
            rated_n = self._engine.rated_w * 3.6 * self._ratio / self._engine.rated_rpm
            slipping_rpm += 0.5 * (self._engine.rated_rpm - slipping_rpm) * min(wanted_n / rated_n, 1.0)
        return max(self._ratio * speed_kmh, slipping_rpm), self._ratio

    def _best_ratio(self, speed_kmh: float, wanted_w: float) -> float:
        power_w = self._engine.full_load_w.at
        usable = [ratio for ratio in self._ratios if ratio * speed_kmh >= self._lowest_rpm] or self._ratios[:1]
        for ratio in reversed(usable):
            if 0.8 * power_w(ratio * speed_kmh) > max(wanted_w, 0.0):
                return ratio
        return max(reversed(usable), key=lambda ratio: power_w(ratio * speed_kmh))


def _usual_ratios(vehicle: Vehicle, engine: Engine) -> list[float]:
    """Return six gears, closer towards the top, which is an overdrive beyond the speed that the power allows."""
    road_load = need(vehicle.road_load, "road_load")
    top_kmh = next((kmh for kmh in range(40, 250) if road_load.force_n(kmh) * kmh / 3.6 > engine.rated_w), 250)
    return [engine.rated_rpm / (share * top_kmh) for share in (0.21, 0.37, 0.56, 0.76, 0.97, 1.2)]
