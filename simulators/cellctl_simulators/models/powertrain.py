"""What the car knows of any powertrain."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from cellctl_simulators.models.battery import Battery
from cellctl_simulators.models.exhaust import Exhaust
from cellctl_simulators.models.pedals import Controls


class Powertrain(ABC):
    """What drives the wheels.

    `force_n` is signed. `blended_n` is the braking that it has taken over from the friction brakes.
    """

    batteries: Mapping[str, Battery]

    def __init__(self) -> None:
        self.force_n = 0.0
        self.blended_n = 0.0
        self.engine_running = False
        self.exhaust = Exhaust()
        self.fuel_j = 0.0
        self.hydrogen_kg = 0.0

    @abstractmethod
    def step(self, dt_s: float, speed_kmh: float, controls: Controls, ready: bool, live: bool, brake_n: float) -> None:
        """Advance by one step. It is `live` from key-on unless it has stalled, and `ready` to drive a moment later."""
