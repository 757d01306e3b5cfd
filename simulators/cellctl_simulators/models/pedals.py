"""The driver's controls, and the force that each position of the pedals asks for."""

from dataclasses import dataclass

from cellctl.model.vehicle import Vehicle, need

FULL_ACCELERATOR_M_S2 = 4.0
FULL_BRAKE_M_S2 = 8.0
COASTING_M_S2 = 0.15
RESPONSE_S = 0.12  # torque and brake pressure follow the pedals with this lag


@dataclass
class Controls:
    """What the driver works. The pedals go from 0, released, to 1."""

    accelerator: float = 0.0
    brake: float = 0.0
    key_on: bool = False
    gear: int | None = None  # None leaves it to the gearbox; 0 is neutral
    clutch_down: bool = False


class Pedals:
    """What the pedals promise. The engine may give less."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._mass_kg = need(vehicle.test_mass_kg, "test_mass_kg")
        self._rated_w = 1000 * need(vehicle.rated_power_kw, "rated_power_kw")
        self.full_brake_n = FULL_BRAKE_M_S2 * self._mass_kg

    def accelerator_range_n(self, speed_kmh: float) -> tuple[float, float]:
        """Return the force with the accelerator released and floored. Engine braking ends as the clutch opens."""
        coupled = 1.0 if speed_kmh > 20 else speed_kmh / 10 - 1 if speed_kmh > 10 else 0.0
        floored_n = min(FULL_ACCELERATOR_M_S2 * self._mass_kg, self._rated_w * 3.6 / (speed_kmh + 0.01))
        return -COASTING_M_S2 * self._mass_kg * coupled, floored_n
