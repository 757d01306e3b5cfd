"""How a practised driver follows a trace: what he aims at, what he believes, and what his feet do."""

import math
import random
from collections import deque
from itertools import pairwise

from cellctl.model.vehicle import Vehicle, need
from cellctl_simulators.models.curve import Curve
from cellctl_simulators.models.pedals import RESPONSE_S, Pedals

DISPLAY_LAG_S = 0.04
GLANCE_S = 0.15  # he reads the slope of the trace over twice this time
CORRECTION_PER_S = 1.5
STOPPING_KMH_S = 2.0 * 3.6
MOST_DRIFT_IN_BRAKING_KMH_S = 0.5
HOLDING_BRAKE = 0.4


class Aim:
    """The speed that he means to drive: the trace, a little late.

    Being late gives a person's speed error but keeps the height of every hill, and so the inertial work.
    """

    def __init__(self, trace: Curve, rng: random.Random) -> None:
        self.trace = trace
        pieces = zip(pairwise(trace.xs), pairwise(trace.ys), strict=True)
        squares = sum((v1 - v0) ** 2 / (t1 - t0) for (t0, t1), (v0, v1) in pieces if t1 > t0)
        briskness_kmh_s = math.sqrt(squares / max(trace.xs[-1], 1.0))
        # A brisk trace holds his attention; on a gentle one he dawdles.
        self._late_s = rng.uniform(0.49, 0.64) / max(briskness_kmh_s, 1.3)
        self._eagerness = rng.uniform(1.001, 1.004)
        self._moods = [(math.tau / rng.uniform(30, 90), rng.uniform(0, math.tau)) for _ in range(2)]

    def at(self, time_s: float) -> tuple[float, float]:
        """Return the speed to have now, and the km/h per second to ask for now so that the car gives it in time."""
        (rate_a, phase_a), (rate_b, phase_b) = self._moods
        late_s = self._late_s * (1 + 0.25 * math.sin(rate_a * time_s + phase_a))
        scale = self._eagerness + 0.002 * math.sin(rate_b * time_s + phase_b)
        ahead_s = time_s + RESPONSE_S
        rise_kmh = self._late(ahead_s + GLANCE_S, late_s) - self._late(ahead_s - GLANCE_S, late_s)
        return scale * self._late(time_s, late_s), scale * rise_kmh / (2 * GLANCE_S)

    def _late(self, time_s: float, late_s: float) -> float:
        speed_kmh = self.trace.at(time_s - late_s)
        # He catches up as he slows to a stop, so as to stand when the trace does.
        return min(speed_kmh, 1.3 * self.trace.at(time_s)) if speed_kmh < 20 else speed_kmh


class Footwork:
    """How the driver works the pedals.

    He reckons the speed from what his feet did, and corrects that by what he saw a moment ago.
    """

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        self._pedals = Pedals(vehicle)
        mass_kg = need(vehicle.test_mass_kg, "test_mass_kg") + vehicle.rotating_kg()
        self._n_per_kmh_s = mass_kg / 3.6 * rng.uniform(0.97, 1.03)
        misjudged = rng.uniform(0.92, 1.08)
        self._road_load = [f * misjudged for f in need(vehicle.road_load, "road_load").coefficients]
        self._reaction_s = rng.uniform(0.25, 0.35)
        self._clock_s = 0.0
        self._reckoned_kmh = 0.0
        self._reckoned_kmh_s = 0.0
        self._sightings: deque[tuple[float, float]] = deque()  # when it sinks in, and how far off the reckoning was
        self._noticed_s = -math.inf
        self._offset_kmh = 0.0
        self._drift_kmh_s = 0.0

    @property
    def speed_kmh(self) -> float:
        """The speed that he believes he has."""
        return max(self._reckoned_kmh + self._offset_kmh + self._drift_kmh_s * self._reaction_s, 0.0)

    def see(self, speed_kmh: float) -> None:
        reckoned_kmh = self._reckoned_kmh - self._reckoned_kmh_s * DISPLAY_LAG_S
        self._sightings.append((self._clock_s + self._reaction_s, speed_kmh - reckoned_kmh))

    def follow(self, dt_s: float, aim_kmh: float, aim_kmh_s: float) -> tuple[float, float]:
        """Return the accelerator and the brake for this aim."""
        if aim_kmh_s < -1:  # a car that has run out of power still has its brakes
            self._drift_kmh_s = max(self._drift_kmh_s, -MOST_DRIFT_IN_BRAKING_KMH_S)
        speed_kmh = self.speed_kmh
        released_n, floored_n = self._pedals.accelerator_range_n(speed_kmh)
        wanted_kmh_s = aim_kmh_s + CORRECTION_PER_S * (aim_kmh - speed_kmh) - self._drift_kmh_s
        road_n = self._road_n(speed_kmh)
        force_n = min(max(road_n + wanted_kmh_s * self._n_per_kmh_s, released_n - self._pedals.full_brake_n), floored_n)
        self._reckon(dt_s, (force_n - road_n) / self._n_per_kmh_s)
        if force_n > released_n:
            return (force_n - released_n) / (floored_n - released_n), 0.0
        return 0.0, (released_n - force_n) / self._pedals.full_brake_n

    def stop(self, dt_s: float) -> tuple[float, float]:
        """Brake firmly, and harder at the last to hold the car."""
        speed_kmh = self.speed_kmh
        self._drift_kmh_s = 0.0
        self._reckon(dt_s, -STOPPING_KMH_S if speed_kmh > 0 else 0.0)
        if speed_kmh < 3:
            return 0.0, HOLDING_BRAKE
        slowing_n = self._road_n(speed_kmh) - self._pedals.accelerator_range_n(speed_kmh)[0]
        return 0.0, max((STOPPING_KMH_S * self._n_per_kmh_s - slowing_n) / self._pedals.full_brake_n, 0.1)

    def release(self, dt_s: float) -> tuple[float, float]:
        self._reckon(dt_s, 0.0)
        return 0.0, 0.0

    def _road_n(self, speed_kmh: float) -> float:
        f0, f1, f2 = self._road_load
        return f0 + (f1 + f2 * speed_kmh) * speed_kmh

    def _reckon(self, dt_s: float, asked_kmh_s: float) -> None:
        self._clock_s += dt_s
        self._reckoned_kmh_s += (asked_kmh_s - self._reckoned_kmh_s) * dt_s / (RESPONSE_S + dt_s)
        if self._reckoned_kmh_s < 0 and self.speed_kmh == 0:
            self._reckoned_kmh_s = 0.0  # brakes do not drive a car backwards
        self._reckoned_kmh += self._reckoned_kmh_s * dt_s
        self._offset_kmh += self._drift_kmh_s * dt_s
        while self._sightings and self._sightings[0][0] <= self._clock_s:
            surprise_kmh = self._sightings.popleft()[1] - self._offset_kmh
            if self._clock_s - self._noticed_s > 0.5:
                self._offset_kmh += surprise_kmh  # gathered over a silence, so it says little about the drift
            else:
                self._offset_kmh += 0.3 * surprise_kmh
                self._drift_kmh_s += 0.5 * surprise_kmh
            self._noticed_s = self._clock_s
