"""An invented car on an invented track. It obeys Newton, and knows nothing of cellctl."""

from dataclasses import dataclass

import numpy as np

SPEEDS_KMH = range(20, 131, 10)
TEST_MASS_KG, MASS_KG, ROTATING_KG, RADIUS_M = 1500, 1520, 42, 0.31
F0, F1, F2 = 120, 0.5, 0.03  # at the test mass, 20 °C and 100 kPa, in still air
MASSES = ("--mass-kg", MASS_KG, "--test-mass-kg", TEST_MASS_KG, "--rotating-mass-kg", ROTATING_KG)


def true_force_n(speed_kmh):
    return F0 + F1 * speed_kmh + F2 * speed_kmh**2


def worst_error_pct(curve, factor=1):
    found = [curve["f0_n"] + curve["f1_n_per_kmh"] * v + curve["f2_n_per_kmh2"] * v**2 for v in SPEEDS_KMH]
    return max(100 * abs(force / (factor * true_force_n(v)) - 1) for force, v in zip(found, SPEEDS_KMH, strict=True))


def write(path, heading, rows):
    cells = [[f"{each:.3f}" if isinstance(each, float) else str(each) for each in row] for row in rows]
    path.write_text("\n".join([heading, *map(",".join, cells)]) + "\n")
    return path


@dataclass
class Track:
    """Wind and slope are against direction a. Each run has its own wind, about the mean."""

    wind_m_per_s: float = 2.5
    cross_m_per_s: float = 0
    gust_m_per_s: float = 0  # the amplitude by which the cross wind swings
    slope_pct: float = 0.3
    temperature_c: float = 12
    pressure_kpa: float = 98
    noise_kmh: float = 0.05
    rate_hz: float = 5
    seed: int = 0

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)

    @property
    def options(self):
        wind = float(np.hypot(self.wind_m_per_s, self.cross_m_per_s))
        return (
            *MASSES,
            *("--temperature-c", self.temperature_c, "--pressure-kpa", self.pressure_kpa),
            *("--wind-m-per-s", wind, "--peak-wind-m-per-s", wind + 1, "--cross-wind-m-per-s", self.cross_m_per_s),
        )

    def runs(self, pairs):
        for pair in range(1, pairs + 1):
            for direction, sign in (("a", 1), ("b", -1)):
                yield pair, direction, sign, sign * 3.6 * (self.wind_m_per_s + self.random.normal(0, 0.05))

    def air(self, speed_kmh, sign, head_kmh):
        """Its speed and yaw, as the car meets it."""
        # A gust is tied to the speed, which stands in for the place on the track, and differs from run to run.
        gust_m_per_s = self.gust_m_per_s * np.sin(speed_kmh / 4 + 50 * head_kmh)
        along, across = speed_kmh + head_kmh, sign * 3.6 * (self.cross_m_per_s + gust_m_per_s)
        return float(np.hypot(along, across)), float(np.degrees(np.arctan2(across, along)))

    def force_n(self, speed_kmh, sign, head_kmh):
        air_kmh, yaw_deg = self.air(speed_kmh, sign, head_kmh)
        rolling_n = (F0 * MASS_KG / TEST_MASS_KG + F1 * speed_kmh) / (1 + 0.0086 * (self.temperature_c - 20))
        density = self.pressure_kpa / 100 * 293.15 / (self.temperature_c + 273.15)
        drag_n = F2 * density * air_kmh**2 * (1 + 4e-4 * yaw_deg**2)
        return rolling_n + drag_n + sign * MASS_KG * 9.81 * self.slope_pct / 100

    def coast(self, sign, head_kmh, top_kmh=142.0, bottom_kmh=12):
        """The true speeds, by the midpoint rule."""
        speeds_kmh, kmh_per_n = [top_kmh], 3.6 / (MASS_KG + ROTATING_KG) / self.rate_hz
        while (speed := speeds_kmh[-1]) > bottom_kmh:
            middle = speed - self.force_n(speed, sign, head_kmh) * kmh_per_n / 2
            speeds_kmh.append(speed - self.force_n(middle, sign, head_kmh) * kmh_per_n)
        return speeds_kmh

    def logged(self, speed_kmh):
        return speed_kmh + self.random.normal(0, self.noise_kmh)

    def session(self, pairs):
        """time_s, speed_kmh: a logger left running through the accelerations, the braking and the turns."""
        speeds_kmh = []
        for _, _, sign, head_kmh in self.runs(pairs):
            speeds_kmh += [*np.linspace(1, 142, 150), *[142] * 25, *self.coast(sign, head_kmh), *np.linspace(12, 1, 9)]
        return [(index / self.rate_hz, self.logged(speed)) for index, speed in enumerate(speeds_kmh)]

    def labelled(self, pairs, **limits):
        """pair, direction, time_s, speed_kmh, air_speed_kmh, yaw_deg."""
        return [
            (pair, direction, index / self.rate_hz, self.logged(speed), air + self.random.normal(0, 0.3), yaw)
            for pair, direction, sign, head_kmh in self.runs(pairs)
            for index, speed in enumerate(self.coast(sign, head_kmh, **limits))
            for air, yaw in [self.air(speed, sign, head_kmh)]
        ]

    def torques(self, pairs, drift_m_per_s2=0.0):
        """pair, direction, time_s, speed_kmh, torque_nm: 6 s at each speed."""
        return [
            (pair, direction, 20 * nth + tick / 10, speed, force_n * RADIUS_M + self.random.normal(0, 1))
            for pair, direction, sign, head_kmh in self.runs(pairs)
            for nth, reference in enumerate(reversed(SPEEDS_KMH))
            for tick in range(60)
            for speed in [reference + 3.6 * drift_m_per_s2 * (tick / 10 - 3)]
            for force_n in [self.force_n(speed, sign, head_kmh) + (MASS_KG + ROTATING_KG) * drift_m_per_s2]
        ]
